//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/segmentio/kafka-go"

	"tachostream/detect"
	"tachostream/internal/outbox"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
)

// load is a topic of simulated records. It is as long as either records or
// duration asks; fill sets both to what they came to.
type load struct {
	vehicles int
	records  int
	duration time.Duration
	protobuf bool

	names    topics.Names
	ends     []int64 // by partition
	messages int64
	finish   time.Time
	lastSeen map[vehicleName]int64 // for JSON loads
}

type vehicleName struct{ fleet, id string }

func (l *load) String() string {
	encoding := "one JSON record a message"
	if l.protobuf {
		encoding = "Protobuf batches"
	}
	return fmt.Sprintf("%s vehicles for %s: %s records, %s", thousands(float64(l.vehicles)), l.duration, thousands(float64(l.records)), encoding)
}

func (b *bench) fill(ctx context.Context, l *load) error {
	start := time.Date(2025, 3, 3, 8, 0, 0, 0, time.FixedZone("KST", 9*3600))
	fleet, err := sim.New(sim.Config{Vehicles: l.vehicles, Seed: 1, Start: start})
	if err != nil {
		return err
	}
	l.names, l.lastSeen = topics.New(b.unique("load")+"."), map[vehicleName]int64{}
	if _, err := l.names.Ensure(ctx, b.kafka, topics.Layout{Partitions: partitions}); err != nil {
		return err
	}
	config := outbox.Config{Topic: l.names.Records, Partitions: partitions, PerMessage: 1}
	if l.protobuf {
		config.Protobuf, config.PerMessage = true, 0
	}
	out, sent := outbox.New(b.kafka, config), 0
	for err == nil && (sent < l.records || fleet.Now().Sub(start) < l.duration) {
		fleet.Step(func(r *detect.Record) {
			out.Add(r)
			if sent++; !l.protobuf {
				l.lastSeen[vehicleName{r.FleetID, r.VehicleID}] = r.Time
			}
			if out.Full() {
				err = cmp.Or(err, out.Flush(ctx))
			}
		})
	}
	if err := cmp.Or(err, out.Flush(ctx)); err != nil {
		return err
	}
	l.records, l.duration, l.finish = sent, fleet.Now().Sub(start), fleet.Now()
	bounds, err := b.kafka.Bounds(ctx, l.names.Records)
	for _, held := range bounds {
		l.ends, l.messages = append(l.ends, held.End), l.messages+held.End
	}
	log.Printf("filled: %s", l)
	return err
}

// forget removes all that a run of tacho left in Kafka. Finding its own outputs
// there, the next run would not publish them again.
func (b *bench) forget(ctx context.Context, names topics.Names) error {
	var outputs []string
	for _, spec := range names.Specs(topics.Layout{})[1:] {
		outputs = append(outputs, spec.Name)
	}
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	admin := &kafka.Client{Addr: kafka.TCP(b.broker), Transport: transport, Timeout: time.Minute}
	if _, err := admin.DeleteGroups(ctx, &kafka.DeleteGroupsRequest{GroupIDs: []string{names.Group}}); err != nil {
		return err
	}
	deleted, err := admin.DeleteTopics(ctx, &kafka.DeleteTopicsRequest{Topics: outputs})
	if err != nil {
		return err
	}
	for _, failure := range deleted.Errors {
		err = errors.Join(err, failure)
	}
	return err
}
