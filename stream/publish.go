package stream

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"
	"github.com/segmentio/kafka-go/protocol/rawproduce"
)

const (
	// A broker cuts the last batch of a fetch short and sends it again, so
	// batches are kept well below the size of a fetch.
	batchBytes   = 128 << 10
	requestBytes = 4 << 20
	// A broker hangs up on a request of 100 MB without saying why.
	maxMessageBytes = 32 << 20
	allReplicas     = -1
)

// ErrTooLarge is wrapped by the error for a single message that its topic does
// not take: by Kafka's default, one of more than 1 MiB.
var ErrTooLarge = errors.New("message too large")

// queue holds what is still to be sent to one partition.
type queue struct {
	topic     string
	partition int
	messages  []*Message
	limit     int   // bytes in a batch
	sending   int   // how many messages the request in flight holds
	sentBytes int   // and their size
	next      int64 // the offset after the last message acknowledged
}

// Publish sends each message to its Topic, in the partition of its key, and
// returns once every in-sync replica has them all. Messages of one partition
// keep their order. When an acknowledgement is lost they are sent again, so
// they may be stored twice; after an error, some may have been stored.
func (c *Client) Publish(ctx context.Context, messages []Message) error {
	var queues []*queue
	byTopic := map[string][]*queue{}
	for i := range messages {
		message := &messages[i]
		partitions := byTopic[message.Topic]
		if partitions == nil {
			err := c.retry(ctx, "publish", func() error {
				known, err := c.layout(ctx, message.Topic, 0)
				partitions = make([]*queue, len(known.leaders))
				return err
			})
			if err != nil {
				return fmt.Errorf("publishing: %w", err)
			}
			byTopic[message.Topic] = partitions
		}
		partition := PartitionOf(message.Key, len(partitions))
		if partitions[partition] == nil {
			partitions[partition] = &queue{topic: message.Topic, partition: partition, limit: batchBytes}
			queues = append(queues, partitions[partition])
		}
		partitions[partition].messages = append(partitions[partition].messages, message)
	}
	return c.drain(ctx, queues)
}

// PublishTo is Publish to one partition, whatever the messages' topics and
// keys. It returns the offset after the last message, or -1 if there is none.
func (c *Client) PublishTo(ctx context.Context, topic string, partition int, messages []Message) (nextOffset int64, err error) {
	if len(messages) == 0 {
		return -1, nil
	}
	only := &queue{topic: topic, partition: partition, limit: batchBytes, messages: make([]*Message, len(messages))}
	for i := range messages {
		only.messages[i] = &messages[i]
	}
	if err := c.drain(ctx, []*queue{only}); err != nil {
		return -1, err
	}
	return only.next, nil
}

// drain keeps one batch of each partition in flight, so a retry cannot overtake.
func (c *Client) drain(ctx context.Context, queues []*queue) error {
	for len(queues) > 0 {
		err := c.retry(ctx, "publish", func() error {
			err := c.sendRound(ctx, queues)
			queues = slices.DeleteFunc(queues, func(q *queue) bool { return len(q.messages) == 0 })
			if err != nil {
				for _, q := range queues {
					c.doubt(q.topic)
				}
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("publishing: %w", err)
		}
	}
	return nil
}

// sendRound sends one request to each leader.
func (c *Client) sendRound(ctx context.Context, queues []*queue) error {
	led := map[string][]*queue{}
	for _, q := range queues {
		leader, err := c.leader(ctx, q.topic, q.partition)
		if err != nil {
			return err
		}
		led[leader] = append(led[leader], q)
	}
	results := make(chan error, len(led))
	for leader, queues := range led {
		if len(led) == 1 {
			return c.send(ctx, leader, queues)
		}
		go func() { results <- c.send(ctx, leader, queues) }()
	}
	var failed error
	for range led {
		failed = graver(failed, <-results)
	}
	return failed
}

// graver prefers an error that is final, so that retries cannot hide it.
func graver(a, b error) error {
	if a == nil || b != nil && !curable(b) {
		return b
	}
	return a
}

var encodeBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *Client) send(ctx context.Context, leader string, queues []*queue) error {
	pooled := encodeBuffers.Get().(*[]byte)
	defer encodeBuffers.Put(pooled)
	buffer, now := (*pooled)[:0], time.Now().UnixMilli()
	request := &rawproduce.Request{Acks: allReplicas, Timeout: c.brokerTimeout()}
	for i, q := range queues {
		if len(buffer) >= requestBytes {
			queues = queues[:i]
			break
		}
		start := len(buffer)
		buffer, q.sending = appendBatch(append(buffer, 0, 0, 0, 0), q.messages, q.limit, now)
		q.sentBytes = len(buffer) - start - 4
		if q.sentBytes > maxMessageBytes {
			return q.tooLarge()
		}
		binary.BigEndian.PutUint32(buffer[start:], uint32(q.sentBytes))
		at := slices.IndexFunc(request.Topics, func(t rawproduce.RequestTopic) bool { return t.Topic == q.topic })
		if at < 0 {
			at = len(request.Topics)
			request.Topics = append(request.Topics, rawproduce.RequestTopic{Topic: q.topic})
		}
		request.Topics[at].Partitions = append(request.Topics[at].Partitions, rawproduce.RequestPartition{
			Partition: int32(q.partition),
			RecordSet: protocol.RawRecordSet{Reader: bytes.NewReader(buffer[start:])},
		})
	}
	*pooled = buffer
	response, err := ask[*produce.Response](ctx, c, leader, 0, request)
	if err != nil {
		return err
	}
	for _, q := range queues {
		err = graver(err, q.settle(response))
	}
	return err
}

// settle takes the broker's answer for the batch in flight.
func (q *queue) settle(response *produce.Response) error {
	for _, topic := range response.Topics {
		for _, result := range topic.Partitions {
			if topic.Topic != q.topic || int(result.Partition) != q.partition {
				continue
			}
			switch kafka.Error(result.ErrorCode) {
			case 0:
				q.messages, q.next = q.messages[q.sending:], result.BaseOffset+int64(q.sending)
			case kafka.MessageSizeTooLarge, kafka.RecordListTooLarge:
				if q.sending == 1 {
					return q.tooLarge()
				}
				q.limit = q.sentBytes / 2
			case kafka.InvalidMessage:
				// Nominally passing, but also the answer to a missing key on a compacted topic.
				return permanent{q.refused(result)}
			default:
				return q.refused(result)
			}
			return nil
		}
	}
	return fmt.Errorf("no answer for partition %d of %s", q.partition, q.topic)
}

func (q *queue) refused(result produce.ResponsePartition) error {
	return fmt.Errorf("partition %d of %s: %w", q.partition, q.topic, brokerError(result.ErrorCode, result.ErrorMessage))
}

func (q *queue) tooLarge() error {
	return permanent{fmt.Errorf("%w: %d bytes for topic %s; send less in one message, or raise the topic's max.message.bytes",
		ErrTooLarge, q.sentBytes, q.topic)}
}
