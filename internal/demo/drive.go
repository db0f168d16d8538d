package demo

import (
	"context"
	"encoding/json"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/outbox"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// The first hour and its grace period go as fast as they can, for an early forecast.
const headStart = time.Hour + 3*time.Minute

// drive sends the fleet's records, and each hour's weather and accidents, until ctx ends.
func drive(ctx context.Context, fleet *sim.Fleet, config Config, kafka *stream.Client, names topics.Names) error {
	out := outbox.New(kafka, outbox.Config{Topic: names.Records, Partitions: partitions, Protobuf: true})
	for start := fleet.Now(); ; {
		now, pace := fleet.Now(), config.Pace
		if now.Sub(start) < headStart {
			pace = 0
		} else if time.Since(now) < time.Minute {
			pace = 1 // records from the future would be rejected
		}
		if _, err := fleet.Run(ctx, time.Minute, pace, out); err != nil {
			return err
		}
		if end := fleet.Now(); end.Minute() == 0 {
			if err := report(out, names, config.Seed, end.Add(-time.Hour)); err != nil {
				return err
			}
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
