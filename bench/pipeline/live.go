//go:build linux

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"tachostream/detect"
	"tachostream/internal/outbox"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const (
	sendsPerSecond = 100
	// The first seconds of a trip wait out the reorder window, and here all trips begin at once.
	liveWarmUp = 6 * time.Second
)

// live feeds a service in real time, to measure latency and then a takeover.
func (b *bench) live(ctx context.Context) error {
	vehicles, names := b.scaled(100_000), topics.New(b.unique("live")+".")
	if _, err := names.Ensure(ctx, b.kafka, topics.Layout{Partitions: partitions}); err != nil {
		return err
	}
	redis, err := b.startRedis()
	if err != nil {
		return err
	}
	defer redis.remove()
	survivor, err := b.startTacho(ctx, names, redis, "live")
	if err != nil {
		return err
	}
	defer survivor.kill()
	if err := survivor.await(ctx, partitions, 0); err != nil {
		return err
	}

	feeding, stopFeeding := context.WithCancelCause(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer stopFeeding(nil)
	received := map[string]time.Time{}
	background.Go(func() { stopFeeding(b.feed(feeding, names.Records, vehicles)) })
	background.Go(func() {
		_, err := b.kafka.Follow(feeding, names.Offences, nil, func(m *stream.Message) error {
			var o struct{ ID string }
			err := json.Unmarshal(m.Value, &o)
			received[o.ID] = cmp.Or(received[o.ID], time.Now())
			return err
		})
		stopFeeding(err)
	})
	from := time.Now().Add(liveWarmUp)
	// The extra second keeps the rebalance from touching the last offences.
	if err := pause(feeding, liveWarmUp+b.liveTime+time.Second); err != nil {
		return err
	}
	commits := fmt.Sprintf("A commit of one partition wrote %s bytes in %.0f ms on average, its first included.",
		thousands(survivor.mean("tacho_commit_bytes")), 1000*survivor.mean("tacho_commit_duration_seconds"))
	takeover, err := b.crash(feeding, names, redis, survivor, int64(vehicles))
	if err != nil {
		return err
	}
	stopFeeding(nil)
	background.Wait()

	judge := &referee{from: from.UnixMilli(), to: from.Add(b.liveTime).UnixMilli(), received: received, waits: map[string][]float64{}}
	if err := judge.replay(ctx, b.kafka, names.Records); err != nil {
		return err
	}
	fmt.Printf("\n### Live: %s vehicles for %s, %s records a second\n\n", thousands(float64(vehicles)), b.liveTime,
		thousands(float64(judge.records)/b.liveTime.Seconds()))
	judge.print()
	fmt.Println(commits)
	fmt.Println(takeover)
	return nil
}

// feed sends each vehicle's record of each second, spread evenly over that second.
func (b *bench) feed(ctx context.Context, topic string, vehicles int) error {
	fleet, err := sim.New(sim.Config{Vehicles: vehicles, Seed: 1, Start: time.Now()})
	out := outbox.New(b.kafka, outbox.Config{Topic: topic, Partitions: partitions, PerMessage: 1})
	perSend := max(1, vehicles/sendsPerSecond)
	for second := time.Now(); err == nil; second = second.Add(time.Second) {
		added := 0
		send := func() {
			due := second.Add(time.Second * time.Duration(added) / time.Duration(vehicles))
			// A slow acknowledgement makes the next send larger, and not the feed slower.
			if time.Since(due) < time.Second/sendsPerSecond || out.Full() {
				err = cmp.Or(err, pause(ctx, time.Until(due)), out.Flush(ctx))
			}
		}
		fleet.Step(func(r *detect.Record) {
			out.Add(r)
			if added++; added%perSend == 0 {
				send()
			}
		})
		send()
	}
	return err
}

// await waits until the worker reads so many partitions, and lags by no more than so much.
func (w *worker) await(ctx context.Context, partitions int, mostLag int64) error {
	for deadline := time.Now().Add(3 * time.Minute); !w.hasExited() && time.Now().Before(deadline); {
		lags, sum := w.lags(), int64(0)
		for _, lag := range lags {
			sum += lag
		}
		if len(lags) == partitions && sum <= mostLag {
			return nil
		}
		if err := pause(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
	w.kill()
	return fmt.Errorf("tacho did not catch up on %d partitions:\n%s", partitions, &w.log)
}

// crash adds a second worker, kills it, and times the first one's recovery.
func (b *bench) crash(ctx context.Context, names topics.Names, redis *redisServer, survivor *worker, perSecond int64) (string, error) {
	victim, err := b.startTacho(ctx, names, redis, "live")
	if err != nil {
		return "", err
	}
	defer victim.kill()
	caughtUp := perSecond / 10
	if err := cmp.Or(victim.await(ctx, partitions/2, caughtUp), survivor.await(ctx, partitions/2, caughtUp)); err != nil {
		return "", err
	}
	victim.kill()
	killed := time.Now()
	if err := survivor.await(ctx, partitions, math.MaxInt64); err != nil {
		return "", err
	}
	reading := time.Since(killed)
	err = survivor.await(ctx, partitions, caughtUp)
	return fmt.Sprintf("After kill -9 of one of two workers, the other read all its partitions after %.1f s (the session timeout is 10 s) and had caught up after %.1f s.",
		reading.Seconds(), time.Since(killed).Seconds()), err
}

// referee runs the log through a detector of its own, to learn which message
// decided each offence.
type referee struct {
	from, to int64 // append times to consider
	received map[string]time.Time

	arrival, recordTime int64 // of the message in hand
	records, lost       int
	latencies           []float64            // ms
	waits               map[string][]float64 // by kind: seconds from the last hit to the deciding record
}

func (r *referee) replay(ctx context.Context, kafka *stream.Client, topic string) error {
	decoder, detectors := wire.NewDecoder(time.UTC), map[int]*detect.Detector{}
	_, err := kafka.Scan(ctx, topic, nil, func(m *stream.Message) (failed error) {
		if m.Time >= r.to {
			return nil
		}
		if detectors[m.Partition] == nil {
			detectors[m.Partition] = detect.New(detect.Config{Live: true}, r)
		}
		r.arrival, r.recordTime = m.Time, 0
		if detectors[m.Partition].Advance(m.Time); topics.IsControl(m) {
			return nil
		}
		if m.Time >= r.from {
			r.records++
		}
		err := decoder.Decode(m.Value, func(record *detect.Record, _ []byte, err error) {
			if failed = err; err == nil {
				r.recordTime = record.Time
				failed = detectors[m.Partition].Add(record, m.Time)
			}
		})
		return cmp.Or(err, failed)
	})
	if err == nil && (r.lost > 0 || len(r.latencies) == 0) {
		return fmt.Errorf("%d offences were published and %d were not", len(r.latencies), r.lost)
	}
	return err
}

func (r *referee) Offence(o *detect.Offence) {
	if r.arrival < r.from {
		return
	}
	at, published := r.received[o.ID.String()]
	if !published {
		r.lost++
		return
	}
	r.latencies = append(r.latencies, float64(at.UnixMilli()-r.arrival))
	if r.recordTime != 0 {
		r.waits[o.Kind.String()] = append(r.waits[o.Kind.String()], float64(r.recordTime-o.End)/1000)
	}
}

func (*referee) Sample(*detect.Sample)   {}
func (*referee) Trip(*detect.Trip)       {}
func (*referee) Warning(*detect.Warning) {}

func (r *referee) print() {
	slices.Sort(r.latencies)
	fmt.Printf("From the broker's storing the deciding record to a consumer's having the offence, over %s offences: "+
		"half within %.0f ms, 99%% within %.0f ms, all within %.0f ms.\n\n", thousands(float64(len(r.latencies))),
		percentile(r.latencies, 0.5), percentile(r.latencies, 0.99), percentile(r.latencies, 1))
	fmt.Println("| Kind | Offences | From its last hit to the deciding record: median | Longest |\n|---|--:|--:|--:|")
	for _, kind := range slices.Sorted(maps.Keys(r.waits)) {
		waits := slices.Sorted(slices.Values(r.waits[kind]))
		fmt.Printf("| %s | %d | %.0f s | %.0f s |\n", kind, len(waits), percentile(waits, 0.5), percentile(waits, 1))
	}
	fmt.Println()
}
