package main

import (
	"strings"
	"testing"

	"tachostream/internal/testservers"
)

func TestAMissingTopicGetsItsRemedy(t *testing.T) {
	for topic, want := range map[string]string{
		"dtg.offenses": "did you mean dtg.offences?", "dtg.offences": "check --prefix", "gossip": "lists the topics",
		"dtg.offences.pseudonymous": "--pseudonym-key-file",
	} {
		if _, got := callTacho(t, exitFailed, "tail", topic, "--kafka", testservers.Kafka(t), "--prefix", testservers.Prefix(t)); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q in it", topic, got, want)
		}
	}
}
