package demo

import (
	"testing"
	"time"

	"tachostream/internal/service"
	"tachostream/internal/sim"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
)

// With the store closed, the fleet fails at the point where it would wait for the workers.
func TestTheFleetGetsOnlySoFarAheadOfTheWorkers(t *testing.T) {
	const vehicles = 1000
	start := time.Date(2025, time.March, 3, 8, 0, 0, 0, time.UTC)
	fleet, err := sim.New(sim.Config{Vehicles: vehicles, Start: start})
	if err != nil {
		t.Fatal(err)
	}
	servers, names := service.Servers{Kafka: testservers.KafkaClient(t), Shards: testservers.Shards(t)}, topics.New(testservers.Prefix(t))
	if _, err := names.Ensure(t.Context(), servers.Kafka, topics.Layout{Partitions: partitions}); err != nil {
		t.Fatal(err)
	}
	servers.Shards.Close()
	err = drive(t.Context(), fleet, Config{}, servers, names)
	if sent := vehicles * fleet.Now().Sub(start).Seconds(); err == nil || sent < mostAhead || sent > mostAhead+60*vehicles {
		t.Errorf("it sent %v records, and ended with %v", sent, err)
	}
}
