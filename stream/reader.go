package stream

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

const (
	fetchVersion = 11
	// A broker sends more than fetchBytes only when a single batch is larger.
	fetchBytes       = 512 << 10
	maxResponseBytes = 256 << 20
	// Buffers that an unusual batch has grown past this size are not kept.
	keptBufferBytes = 4 << 20
)

// Batch is the result of a Fetch. It, and all that its messages point to, is
// valid until the reader's next Fetch.
type Batch struct {
	Messages []Message
	// Next is the offset to resume from. It also moves past what is never
	// delivered: aborted records, transaction markers and compacted gaps.
	Next int64
	// End is where the partition ended at the time. The reader has caught up
	// if Next has reached it.
	End int64
}

// OffsetError says that a partition does not hold the offset asked for.
type OffsetError struct {
	Topic     string
	Partition int
	Offset    int64
	Bounds    // what the partition does hold
}

// Expired tells an offset that retention has removed from one past the end.
func (e *OffsetError) Expired() bool { return e.Offset < e.First }

func (e *OffsetError) Error() string {
	if e.Expired() {
		return fmt.Sprintf("partition %d of %s: offsets %d to %d have been removed, by retention or by hand",
			e.Partition, e.Topic, e.Offset, e.First-1)
	}
	return fmt.Sprintf("partition %d of %s: offset %d is past the end, %d; the topic was recreated or has lost messages",
		e.Partition, e.Topic, e.Offset, e.End)
}

// Reader reads the committed messages of one partition in order. It is for one
// goroutine, and holds nothing that needs closing.
type Reader struct {
	client   *Client
	response []byte
	end      int64
	decoder  decoder
}

// NewReader returns a reader that starts at the offset.
func (c *Client) NewReader(topic string, partition int, offset int64) *Reader {
	return &Reader{client: c, decoder: decoder{topic: topic, partition: partition, next: offset, log: c.log}}
}

// Fetch returns the next messages as soon as there are any, or none after
// maxWait. While Kafka cannot be reached it keeps trying, until ctx ends.
// An offset that the partition does not hold gives an *OffsetError.
func (r *Reader) Fetch(ctx context.Context, maxWait time.Duration) (Batch, error) {
	d := &r.decoder
	err := ctx.Err()
	if err == nil && !d.pending() {
		err = r.client.retry(ctx, "fetch", func() error {
			err := r.request(ctx, maxWait)
			if err != nil {
				r.client.doubt(d.topic)
			}
			return err
		})
	}
	var messages []Message
	if err == nil {
		messages, err = d.decode()
	}
	return Batch{Messages: messages, Next: d.next, End: max(r.end, d.next)}, err
}

// request fetches once, and hands the record batches to the decoder.
func (r *Reader) request(ctx context.Context, maxWait time.Duration) error {
	d := &r.decoder
	leader, err := r.client.leader(ctx, d.topic, d.partition)
	if err != nil {
		return err
	}
	maxWait = min(max(maxWait, 0), time.Minute)
	request := &fetch.Request{
		ReplicaID:   -1,
		MaxWaitTime: int32((maxWait + time.Millisecond - 1).Milliseconds()),
		MinBytes:    1,
		// The partition's limit must be the one that ends a fetch: when this one does,
		// the embedded broker leaves out the list of aborted transactions.
		MaxBytes:       maxResponseBytes,
		IsolationLevel: readCommitted,
		SessionEpoch:   -1,
		Topics: []fetch.RequestTopic{{Topic: d.topic, Partitions: []fetch.RequestPartition{{
			Partition: int32(d.partition), CurrentLeaderEpoch: -1, FetchOffset: d.next, LogStartOffset: -1, PartitionMaxBytes: fetchBytes,
		}}}},
	}
	err = r.client.exchange(ctx, leader, maxWait, func(cn *conn) error {
		if err := protocol.WriteRequest(cn, fetchVersion, 0, clientID, request); err != nil {
			return err
		}
		return r.receive(cn)
	})
	if err != nil {
		return err
	}
	fetched, err := parseFetch(r.response)
	if errors.Is(err, kafka.OffsetOutOfRange) {
		return r.outOfRange(ctx)
	}
	if err != nil {
		return fmt.Errorf("fetching partition %d of %s: %w", d.partition, d.topic, err)
	}
	r.end = fetched.end
	d.load(fetched.batches, fetched.aborted)
	return nil
}

// receive reads a response whole, into the buffer that messages will point to.
func (r *Reader) receive(cn *conn) error {
	prefix, err := cn.Peek(4)
	if err != nil {
		return err
	}
	size := 4 + int64(binary.BigEndian.Uint32(prefix))
	if size > maxResponseBytes {
		return permanent{fmt.Errorf("a fetch response of %d bytes is over the limit of %d", size, maxResponseBytes)}
	}
	if room := int64(cap(r.response)); room < size || room > max(keptBufferBytes, 2*size) {
		r.response = make([]byte, max(size, min(2*size, fetchBytes+4096)))
	}
	r.response = r.response[:size]
	_, err = io.ReadFull(cn, r.response)
	return err
}

func (r *Reader) outOfRange(ctx context.Context) error {
	d := &r.decoder
	all, err := r.client.bounds(ctx, d.topic)
	if err != nil {
		return err
	}
	if d.partition >= len(all) || all[d.partition].First <= d.next && d.next <= all[d.partition].End {
		return errors.New("the partition changed during the fetch")
	}
	return permanent{&OffsetError{Topic: d.topic, Partition: d.partition, Offset: d.next, Bounds: all[d.partition]}}
}

// fetched is the answer for one partition.
type fetched struct {
	end     int64
	aborted []transaction
	batches []byte
}

// parseFetch reads a version 11 response about one partition, copying nothing.
func parseFetch(response []byte) (result fetched, err error) {
	short := false
	take := func(n int) []byte {
		if n < 0 || n > len(response) {
			short, response = true, nil
			return make([]byte, 8)
		}
		taken := response[:n]
		response = response[n:]
		return taken
	}
	read16 := func() int16 { return int16(binary.BigEndian.Uint16(take(2))) }
	read32 := func() int { return int(int32(binary.BigEndian.Uint32(take(4)))) }
	read64 := func() int64 { return int64(binary.BigEndian.Uint64(take(8))) }

	take(4 + 4 + 4) // size, correlation id, throttle time
	if err := brokerError(read16(), ""); err != nil {
		return result, err
	}
	take(4) // session
	if read32() == 0 && !short {
		return result, errors.New("the broker is throttling this client")
	}
	take(int(read16())) // topic
	take(4 + 4)         // partition count, partition
	if err := brokerError(read16(), ""); err != nil {
		return result, err
	}
	take(8) // high watermark
	result.end = read64()
	take(8) // log start
	for n := read32(); n > 0 && !short; n-- {
		result.aborted = append(result.aborted, transaction{producer: read64(), first: read64()})
	}
	take(4) // preferred replica
	result.batches = take(max(read32(), 0))
	if short {
		return fetched{}, errors.New("the response is cut short")
	}
	return result, nil
}
