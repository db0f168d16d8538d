//go:build integration

package stream_test

import (
	"testing"

	"tachostream/internal/testservers"
)

func TestARealBrokersCrashIsRiddenOut(t *testing.T) {
	t.Parallel()
	broker := testservers.StartKafka(t)
	checkRestart(t, broker.Address, broker.Kill, broker.Start)
}
