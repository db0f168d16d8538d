//go:build integration

package e2e

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"tachostream/internal/testservers"
)

// outsideClient runs a client on librdkafka. TACHO_TEST_PYTHON names a Python
// that has the package confluent-kafka.
func outsideClient(t *testing.T, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	python := cmp.Or(os.Getenv("TACHO_TEST_PYTHON"), "python3")
	cmd := exec.CommandContext(ctx, python, append([]string{"testdata/outside_client.py"}, args...)...)
	var log strings.Builder
	cmd.Stderr = &log
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s (set TACHO_TEST_PYTHON to one with confluent-kafka): %v\n%s", python, err, &log)
	}
	return string(output)
}

func checkOutsideClient(t *testing.T, fleet *smallFleet, service *process, brokers string) {
	outsideClient(t, "send", brokers, fleet.names.Records, fleet.recordsPath)
	fleet.checkOutputs(service, func(topic string) string { return outsideClient(t, "read", brokers, topic) })
	if rejects := outsideClient(t, "read", brokers, fleet.names.Rejects); rejects != "" {
		t.Errorf("rejects: %.500s", rejects)
	}
	tailed := strings.Split(strings.TrimSpace(tacho(t, "tail", fleet.names.Records, "--exit", "--kafka", brokers)), "\n")
	if !slices.Equal(slices.Sorted(slices.Values(tailed)), slices.Sorted(slices.Values(fleet.records))) {
		t.Errorf("tail printed %d lines that are not the %d committed records", len(tailed), len(fleet.records))
	}
	service.stop()
}

func TestAnOutsideClientWithEveryCodecAndAbortedTransactions(t *testing.T) {
	t.Parallel()
	fleet := newSmallFleet(t)
	checkOutsideClient(t, fleet, fleet.serve(nil, "--kafka", testservers.Kafka(t), "--redis", testservers.Redis(t)), testservers.Kafka(t))
}

func TestAnOutsideClientWithTheEmbeddedBroker(t *testing.T) {
	t.Parallel()
	fleet, broker := newSmallFleet(t), fmt.Sprint("127.0.0.1:", testservers.FreePort(t))
	checkOutsideClient(t, fleet, fleet.serve(nil, "--data-dir", t.TempDir(), "--embedded-kafka", broker), broker)
}
