package stream

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
)

const (
	idHeader = "tacho-id"
	// Past this many bytes the outbox is sent at once, so that one input with a
	// great many outputs cannot fill the memory.
	outboxBytes = 128 << 10
	// A new owner remembers this many ids per topic. Only a rebuild meets more,
	// and then repeats the rest.
	maxRememberedIDs = 500_000
)

// Outbox takes the outputs of a partition. Those of one topic all go to one of
// its partitions, in order.
type Outbox struct {
	client  *Client
	ctx     context.Context
	outlets []*outlet
	bytes   []byte // of the waiting messages
	headers []Header
	failed  error
}

// outlet is one output partition.
type outlet struct {
	topic     string
	partition int
	waiting   []Message
	// position is past every output that this worker has sent, or found sent.
	position int64
	// published holds the offsets of what earlier owners sent and did not commit.
	published map[digest]int64
}

// digest stands for an id, in 128 bits so that two ids never share one.
type digest [2]uint64

var digestSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func digestOf(id []byte) digest {
	return digest{maphash.Bytes(digestSeeds[0], id), maphash.Bytes(digestSeeds[1], id)}
}

func openOutbox(ctx context.Context, client *Client, topics []string, source int, positions map[string]int64) (*Outbox, error) {
	out := &Outbox{client: client}
	for _, topic := range topics {
		bounds, err := client.Bounds(ctx, topic)
		if err != nil {
			return nil, err
		}
		o := &outlet{topic: topic, partition: source % len(bounds), position: positions[topic], published: map[digest]int64{}}
		if err := o.recall(ctx, client, bounds[o.partition]); err != nil {
			return nil, fmt.Errorf("reading what was published since the last commit: %w", err)
		}
		out.outlets = append(out.outlets, o)
	}
	return out, nil
}

var errRememberedEnough = errors.New("remembered enough")

// recall reads the ids that were published after the last commit.
func (o *outlet) recall(ctx context.Context, client *Client, held Bounds) error {
	from := o.position
	if from <= held.First || from > held.End {
		from, o.position = -1, held.First
	}
	err := client.read(ctx, o.topic, o.partition, from, held, func(batch Batch) error {
		for i := range batch.Messages {
			if id := batch.Messages[i].Header(idHeader); id != nil {
				key := digestOf(id)
				if _, repeat := o.published[key]; !repeat {
					o.published[key] = batch.Messages[i].Offset
				}
			}
		}
		if len(o.published) >= maxRememberedIDs {
			return errRememberedEnough
		}
		return nil
	})
	if errors.Is(err, errRememberedEnough) {
		return nil
	}
	return err
}

// Send queues an output for one of the job's topics. It copies key and value.
// The id must be the same whenever the input is processed again.
func (out *Outbox) Send(topic, id string, key, value []byte) {
	if out.failed != nil {
		return
	}
	for _, o := range out.outlets {
		if o.topic != topic {
			continue
		}
		header := Header{Name: idHeader, Value: out.keep([]byte(id))}
		if offset, sent := o.published[digestOf(header.Value)]; sent {
			o.position = max(o.position, offset+1)
		} else {
			out.headers = append(out.headers, header)
			o.waiting = append(o.waiting, Message{Key: out.keep(key), Value: out.keep(value), Headers: out.headers[len(out.headers)-1:]})
		}
		if len(out.bytes) > outboxBytes {
			out.failed = out.flush()
		}
		return
	}
	out.failed = fmt.Errorf("%s is not among the job's outputs", topic)
}

// keep returns a copy that lasts until the next flush.
func (out *Outbox) keep(data []byte) []byte {
	if len(data) == 0 {
		return data // absent differs from empty
	}
	out.bytes = append(out.bytes, data...)
	return out.bytes[len(out.bytes)-len(data):]
}

// flush returns once Kafka has acknowledged all that was queued.
func (out *Outbox) flush() error {
	if out.failed != nil {
		return out.failed
	}
	for _, o := range out.outlets {
		if len(o.waiting) == 0 {
			continue
		}
		next, err := out.client.PublishTo(out.ctx, o.topic, o.partition, o.waiting)
		if err != nil {
			return err
		}
		clear(o.waiting)
		o.waiting, o.position = o.waiting[:0], next
	}
	clear(out.headers)
	if out.bytes, out.headers = out.bytes[:0], out.headers[:0]; cap(out.bytes) > 2*outboxBytes {
		out.bytes = nil
	}
	return nil
}

// forgetPublished is for a worker that has caught up: no earlier owner got further.
func (out *Outbox) forgetPublished() {
	for _, o := range out.outlets {
		o.published = nil
	}
}

func (out *Outbox) positions() map[string]int64 {
	positions := make(map[string]int64, len(out.outlets))
	for _, o := range out.outlets {
		positions[o.topic] = o.position
	}
	return positions
}
