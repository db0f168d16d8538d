//go:build integration

package e2e

import (
	"strings"
	"testing"

	"tachostream/internal/embedded"
	"tachostream/internal/testservers"
	"tachostream/stream"
)

func TestTheEmbeddedModeIsExactThroughKills(t *testing.T) {
	t.Parallel()
	fleet, dir := newSmallFleet(t), t.TempDir()
	service := fleet.serve(nil, "--data-dir", dir)
	wantRefusal(t, "in use by another process", nil, "run", "--data-dir", dir, "--listen", "127.0.0.1:0")
	connect := func() *stream.Client {
		addresses, err := embedded.Recorded(dir)
		check(t, err)
		client, err := stream.Connect(t.Context(), stream.Config{Brokers: []string{addresses.Kafka}, Logger: testservers.Logger(t)})
		check(t, err)
		t.Cleanup(func() { client.Close() })
		return client
	}
	const parts = 4
	for part := range parts {
		kafka := connect()
		fleet.send(kafka, fleet.records[part*len(fleet.records)/parts:(part+1)*len(fleet.records)/parts])
		if part == 1 {
			service.stop() // so that later kills fall back on a snapshot, not on nothing
		}
		service.kill()
		service = fleet.serve(nil, "--data-dir", dir)
	}
	check(t, fleet.names.WriteEnd(t.Context(), connect()))
	read := func(topic string) string { return tacho(t, "tail", topic, "--exit", "--data-dir", dir) }
	fleet.checkOutputs(service, read)
	if published := strings.Count(read(fleet.names.Offences), "\n"); published != len(fleet.offenceIDs) {
		t.Errorf("%d messages for %d offences", published, len(fleet.offenceIDs))
	}
	service.stop()
}
