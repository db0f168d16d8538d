package forecaster

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/message"
	"tachostream/internal/weather"
	"tachostream/stream"
)

const (
	reportInterval = 2 * time.Second
	reportsKept    = 5 * 365 * 24 * time.Hour
	// rejectedTable holds, by topic and partition, the offset after the last bad
	// report, since each new forecaster reads the topics from their start.
	rejectedTable = "rejected"
)

// reports is what the accident and weather topics have said.
type reports struct {
	accidents accidents.Ledger
	weather   weather.Ledger
	offsets   map[string][]int64
	messages  int // read so far
	readAt    time.Time
	warned    bool
}

func (r *reports) applyAccidents(m *stream.Message, location *time.Location) error {
	all, err := accidents.Decode(m.Key, m.Value, location)
	for _, one := range all {
		// Markers only widen, so one mistyped year would settle every hour to come.
		if time.Until(one.CompleteUntil) > 48*time.Hour {
			err = errors.Join(err, fmt.Errorf("complete_until %s lies in the future; give the time up to which all accidents have been sent", one.CompleteUntil.Format(time.RFC3339)))
			continue
		}
		r.accidents.Apply(one)
	}
	return err
}

func (r *reports) applyWeather(m *stream.Message, location *time.Location) error {
	all, err := weather.Decode(m.Value, location)
	for _, one := range all {
		r.weather.Apply(one)
	}
	return err
}

// read reads both topics to their ends, and passes on the messages that are bad.
func (r *reports) read(ctx context.Context, c *Config, bad func(context.Context, *stream.Message, error) error) error {
	if r.offsets == nil {
		r.offsets = map[string][]int64{}
	}
	for topic, apply := range map[string]func(*stream.Message, *time.Location) error{
		c.Topics.Accidents: r.applyAccidents, c.Topics.Weather: r.applyWeather,
	} {
		visit := func(m *stream.Message) error {
			r.messages++
			if cause := apply(m, c.Location); cause != nil && bad != nil {
				return bad(ctx, m, cause)
			}
			return nil
		}
		var err error
		r.offsets[topic], err = c.Kafka.Scan(ctx, topic, r.offsets[topic], visit)
		if errors.As(err, new(*stream.OffsetError)) {
			c.Log.Error("reports are missing from their topic; reading what is left", "cause", err)
			r.offsets[topic], err = c.Kafka.Scan(ctx, topic, nil, visit)
		}
		if err != nil {
			return err
		}
	}
	r.readAt = time.Now()
	return nil
}

// forget bounds the memory of a service that runs for years.
func (r *reports) forget(now time.Time) {
	r.accidents.Forget(now.Add(-reportsKept))
	r.weather.Forget(now.Add(-reportsKept))
}

func (f *forecaster) readReports(ctx context.Context) error {
	r := &f.reports
	if err := r.read(ctx, &f.Config, f.reject); err != nil {
		return err
	}
	if _, until := r.accidents.Complete(); until.IsZero() && f.AccidentDelay == 0 && r.accidents.Len() > 0 && !r.warned {
		r.warned = true
		f.Log.Warn("accidents are not used until a marker says up to when the feed is complete; send one, or set --accident-delay")
	}
	return nil
}

func (f *forecaster) reject(ctx context.Context, m *stream.Message, cause error) error {
	const reason = "bad_report"
	store, field := f.Shards.Named(shardName), fmt.Sprint(m.Topic, "/", m.Partition)
	stored, err := store.Get(ctx, rejectedTable, field)
	if err != nil {
		return err
	}
	if next, _ := strconv.ParseInt(stored[0], 10, 64); m.Offset < next {
		return nil
	}
	reject := message.NewReject(message.LogOrigin(m.Topic, m.Partition, m.Offset, 0), time.UnixMilli(m.Time), reason, cause, m.Value)
	if err := f.Kafka.Publish(ctx, []stream.Message{{Topic: f.Topics.Rejects, Key: []byte(reject.ID), Value: reject.JSON()}}); err != nil {
		return err
	}
	f.Metrics.Rejects.WithLabelValues(reason).Inc()
	f.Log.Warn("a report was rejected", "topic", m.Topic, "offset", m.Offset, "error", cause)
	return store.Put(ctx, rejectedTable, field, strconv.FormatInt(m.Offset+1, 10))
}
