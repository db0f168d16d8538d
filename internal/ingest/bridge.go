package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/outbox"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

// Bridge copies a foreign topic, of Traccar's positions or of records, to the
// records topic under the right keys, until ctx ends. With a fleet, all records
// become that fleet's. It waits for a topic that does not exist yet, and
// bridges of one topic share its partitions.
//
// An offset is stored only after Kafka has acknowledged all before it, so a
// crash repeats records and loses none. The workers count repeats once.
func Bridge(ctx context.Context, config Config, topic, fleet string) error {
	config = config.withDefaults()
	for _, own := range config.Topics.Specs(topics.Layout{}) {
		if own.Name == topic {
			return fmt.Errorf("%s is one of Tachostream's own topics, so it cannot be bridged; name the topic that your producer writes to", topic)
		}
	}
	if err := wire.Check(&detect.Record{FleetID: fleet, VehicleID: "any"}); err != nil {
		return fmt.Errorf("bridging %s: %w", topic, err)
	}
	return config.Client.Consume(ctx, config.Topics.Group+".bridge."+topic, topic, func(ctx context.Context, claim *stream.Claim) error {
		b := &bridge{
			Config: config, topic: topic, fleet: fleet, claim: claim, next: claim.Mirrored, stored: claim.Mirrored,
			decoder: wire.NewDecoder(config.Location), out: config.newOutbox(),
		}
		defer b.storeOffset()
		return b.run(ctx)
	})
}

// bridge copies one partition.
type bridge struct {
	Config
	topic, fleet string
	claim        *stream.Claim
	decoder      *wire.Decoder
	out          *outbox.Outbox
	next, stored int64 // offsets; -1 before there is one
}

const storeEvery = time.Second

func (b *bridge) run(ctx context.Context) error {
	reader := b.Client.NewReader(b.topic, b.claim.Partition, max(b.next, 0))
	for storedAt := time.Now(); ; {
		batch, err := reader.Fetch(ctx, storeEvery)
		if gone, ok := errors.AsType[*stream.OffsetError](err); ok {
			if b.next >= 0 {
				b.Logger.Warn("the bridged topic has expired or been made anew, so the bridge goes on from its first message", "error", gone)
			}
			b.next = gone.First
			reader = b.Client.NewReader(b.topic, b.claim.Partition, b.next)
			continue
		}
		if err == nil {
			err = b.copy(ctx, batch.Messages)
		}
		if err != nil {
			return err
		}
		if b.next = batch.Next; time.Since(storedAt) >= storeEvery {
			b.storeOffset()
			storedAt = time.Now()
		}
	}
}

func (b *bridge) copy(ctx context.Context, messages []stream.Message) (failed error) {
	for i := range messages {
		m, item := &messages[i], 0
		reject := func(cause error, raw []byte) {
			origin := message.LogOrigin(b.topic, m.Partition, m.Offset, item)
			arrival := time.UnixMilli(min(max(m.Time, 0), time.Now().UnixMilli())) // the producer chose it
			b.out.AddMessage(b.reject(message.NewReject(origin, arrival, reasonOf(cause), cause, raw)))
		}
		if why := m.Header(stream.UnreadableHeader); why != nil {
			reject(&wire.Error{Reason: reasonUnreadable, Cause: string(why), Remedy: "check the producer"}, nil)
			continue
		}
		err := b.decoder.Decode(m.Value, func(r *detect.Record, raw []byte, err error) {
			if item++; failed != nil {
				return
			}
			if err == nil {
				err = assignFleet(r, b.fleet)
			}
			if err == nil {
				b.out.Add(r)
			} else {
				reject(err, raw)
			}
			if b.out.Full() {
				failed = b.out.Flush(ctx)
			}
		})
		if err != nil {
			reject(err, m.Value)
		}
		if failed != nil {
			return failed
		}
	}
	return b.out.Flush(ctx)
}

// storeOffset may fail without harm: more is then copied twice after a restart.
func (b *bridge) storeOffset() {
	if b.next == b.stored {
		return
	}
	if err := b.claim.Mirror(b.next); err != nil {
		b.Logger.Warn("the bridge could not store its offset", "topic", b.topic, "partition", b.claim.Partition, "error", err)
		return
	}
	b.stored = b.next
}
