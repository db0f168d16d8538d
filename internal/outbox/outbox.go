// Package outbox packs records into Kafka messages, so that each record reaches
// its vehicle's partition, in order.
package outbox

import (
	"context"

	"tachostream/detect"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const (
	// fullMessage keeps a message well under Kafka's default limit of 1 MB.
	fullMessage = 128 << 10
	// fullOutbox is enough to make one round trip to the brokers cheap.
	fullOutbox = 4 << 20
)

// Config says where records go and how they are packed.
type Config struct {
	Topic      string
	Partitions int // that the topic has
	// PerMessage is the most records in one message. Zero means as many as fit.
	PerMessage int
	// Protobuf picks Protobuf batches, which round values, over JSON Lines.
	Protobuf bool
}

// Outbox collects records until they are flushed. It is for one goroutine.
type Outbox struct {
	client   *stream.Client
	config   Config
	open     []openMessage // by partition
	messages []stream.Message
	storage  []byte // of the messages' keys and values
	key      []byte
	size     int
}

// openMessage holds records of one partition. It takes the key of the first,
// which is therefore a key of that partition.
type openMessage struct {
	key, value []byte
	records    int
}

// New returns an empty outbox.
func New(client *stream.Client, config Config) *Outbox {
	return &Outbox{client: client, config: config, open: make([]openMessage, config.Partitions)}
}

// Add takes a copy of a record, which should pass wire.Check.
func (o *Outbox) Add(r *detect.Record) {
	o.key = wire.AppendKey(o.key[:0], r)
	m := &o.open[stream.PartitionOf(o.key, len(o.open))]
	before := len(m.value)
	if m.records == 0 {
		m.key = append(m.key[:0], o.key...)
	}
	switch {
	case o.config.Protobuf:
		m.value = wire.AppendProtobuf(m.value, r)
	case m.records == 0:
		m.value = wire.AppendJSON(m.value, r)
	default:
		m.value = wire.AppendJSON(append(m.value, '\n'), r)
	}
	o.size += len(m.value) - before
	if m.records++; m.records == o.config.PerMessage || len(m.value) >= fullMessage {
		o.close(m)
	}
}

// AddMessage adds a message of any topic, such as a reject, to the next flush.
func (o *Outbox) AddMessage(m stream.Message) {
	o.messages = append(o.messages, m)
	o.size += len(m.Value)
}

func (o *Outbox) close(m *openMessage) {
	o.messages = append(o.messages, stream.Message{Topic: o.config.Topic, Key: o.store(m.key), Value: o.store(m.value)})
	m.value, m.records = m.value[:0], 0
}

func (o *Outbox) store(b []byte) []byte {
	o.storage = append(o.storage, b...)
	return o.storage[len(o.storage)-len(b):]
}

// Full reports whether it is time to flush.
func (o *Outbox) Full() bool { return o.size >= fullOutbox }

// Flush empties the outbox, and returns once Kafka has acknowledged all that it
// held. After an error some of that may have been stored.
func (o *Outbox) Flush(ctx context.Context) error {
	for i := range o.open {
		if o.open[i].records > 0 {
			o.close(&o.open[i])
		}
	}
	if err := o.client.Publish(ctx, o.messages); err != nil {
		o.messages, o.storage, o.size = nil, nil, 0
		return err
	}
	o.messages, o.storage, o.size = o.messages[:0], o.storage[:0], 0
	return nil
}
