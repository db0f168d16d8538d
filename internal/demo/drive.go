package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/outbox"
	"tachostream/internal/service"
	"tachostream/internal/shard"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const (
	// The first hour and its grace period go as fast as they can, for an early forecast.
	headStart = time.Hour + 3*time.Minute
	// The fleet waits while this many records are uncommitted, since the log is kept only briefly.
	mostAhead = 500_000
)

// drive sends the fleet's records, and each hour's weather and accidents, until ctx ends.
func drive(ctx context.Context, fleet *sim.Fleet, config Config, servers service.Servers, names topics.Names) error {
	var sent, committed int64
	out := outbox.New(servers.Kafka, outbox.Config{Topic: names.Records, Partitions: partitions, Protobuf: true})
	for start := fleet.Now(); ; {
		now, pace := fleet.Now(), config.Pace
		if now.Sub(start) < headStart {
			pace = 0
		} else if time.Since(now) < time.Minute {
			pace = 1 // records from the future would be rejected
		}
		records, err := fleet.Run(ctx, time.Minute, pace, out)
		if sent += records; err == nil && sent-committed > mostAhead {
			committed, err = awaitCommitted(ctx, servers.Shards, sent-mostAhead)
		}
		if err != nil {
			return err
		}
		if end := fleet.Now(); end.Minute() == 0 {
			if err := report(out, names, config.Seed, end.Add(-time.Hour)); err != nil {
				return err
			}
		}
	}
}

// awaitCommitted returns the number of records in the books, once it has reached least.
func awaitCommitted(ctx context.Context, shards *shard.Store, least int64) (int64, error) {
	for poll := time.Tick(100 * time.Millisecond); ; <-poll {
		status, err := service.ReadStatus(ctx, shards)
		if err = cmp.Or(ctx.Err(), err); err != nil || status.Books.In >= least {
			return status.Books.In, err
		}
	}
}

// report adds what an authority would say of an hour that has just ended.
func report(out *outbox.Outbox, names topics.Names, seed uint64, hour time.Time) error {
	add := func(topic string, key []byte, message any) error {
		value, err := json.Marshal(message)
		out.AddMessage(stream.Message{Topic: topic, Key: key, Value: value})
		return err
	}
	var all []accidents.Message
	for _, a := range sim.AccidentsAt(seed, hour) {
		all = append(all, accidents.Message{Accident: a})
	}
	for _, message := range append(all, accidents.Message{CompleteFrom: hour, CompleteUntil: hour.Add(time.Hour)}) {
		if err := add(names.Accidents, message.Key(), message); err != nil {
			return err
		}
	}
	observed := sim.WeatherAt(seed, hour)
	return add(names.Weather, observed.Key(), observed)
}
