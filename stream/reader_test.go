package stream_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"tachostream/internal/testservers"
	"tachostream/stream"
)

var codecs = map[string]kgo.CompressionCodec{
	"none": kgo.NoCompression(), "gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(),
	"lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
}

func numberedRecords(topic string, first, count int) []*kgo.Record {
	records := make([]*kgo.Record, count)
	for i := range records {
		records[i] = &kgo.Record{Topic: topic, Key: bytes.Repeat([]byte("k"), 100), Value: fmt.Append(nil, first+i)}
	}
	return records
}

func TestEveryCodecIsReadFromTheMiddleOfABatch(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	for name, codec := range codecs {
		topic := createTopic(t, client, stream.Topic{Name: name})
		producer := otherClient(t, kgo.ProducerBatchCompression(codec), kgo.ProducerLinger(time.Second), kgo.ProducerBatchMaxBytes(300_000))
		mustSucceed(t, producer.ProduceSync(bounded(t), numberedRecords(topic, 0, 9000)...).FirstErr())
		values, _ := scanValues(t, client, topic, 17)
		wantNumbers(t, values, 17, 9000-17)
	}
}

func TestOnlyCommittedRecordsAreRead(t *testing.T) {
	t.Parallel()
	ctx, client := bounded(t), testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{})
	one, two := otherClient(t, kgo.TransactionalID(topic+"1")), otherClient(t, kgo.TransactionalID(topic+"2"))
	write := func(producer *kgo.Client, first int) {
		mustSucceed(t, producer.ProduceSync(ctx, numberedRecords(topic, first, 2)...).FirstErr())
	}
	begin := func(producer *kgo.Client, first int) {
		mustSucceed(t, producer.BeginTransaction())
		write(producer, first)
	}
	begin(one, 900)
	begin(two, 0)
	write(one, 900)
	publishNumbers(t, client, topic, 0, 2, 2)
	mustSucceed(t, two.EndTransaction(ctx, kgo.TryCommit))
	if values, next := scanValues(t, client, topic); len(values) != 0 || next[0] != 0 {
		t.Fatalf("read %v up to %v past an open transaction", values, next)
	}
	mustSucceed(t, one.EndTransaction(ctx, kgo.TryAbort))
	begin(one, 4)
	mustSucceed(t, one.EndTransaction(ctx, kgo.TryCommit))
	begin(two, 900)
	mustSucceed(t, two.EndTransaction(ctx, kgo.TryAbort))

	const end = 12 + 4 // records and markers
	for start := int64(0); start < end; start++ {
		var offsets []int64
		reader := client.NewReader(topic, 0, start)
		for next := start; next < end; {
			batch, err := reader.Fetch(ctx, time.Second)
			mustSucceed(t, err)
			for _, message := range batch.Messages {
				offsets = append(offsets, message.Offset)
			}
			next = batch.Next
		}
		want := slices.DeleteFunc([]int64{2, 3, 6, 7, 10, 11}, func(offset int64) bool { return offset < start })
		if !slices.Equal(offsets, want) {
			t.Errorf("from %d read offsets %v, want %v", start, offsets, want)
		}
	}
}

func TestAMissingOffsetIsAnErrorNotASkip(t *testing.T) {
	t.Parallel()
	ctx, client := bounded(t), testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{})
	publishNumbers(t, client, topic, 0, 0, 10)
	request := kmsg.DeleteRecordsRequest{TimeoutMillis: 10_000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: 4}}},
	}}
	response, err := request.RequestWith(ctx, otherClient(t))
	mustSucceed(t, err)
	mustSucceed(t, kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode))

	for offset, expired := range map[int64]bool{3: true, 11: false} {
		_, err := client.NewReader(topic, 0, offset).Fetch(ctx, 0)
		var missing *stream.OffsetError
		if !errors.As(err, &missing) || missing.Expired() != expired || missing.Bounds != (stream.Bounds{First: 4, End: 10}) {
			t.Errorf("offset %d gave %v", offset, err)
		}
	}
	values, _ := scanValues(t, client, topic)
	wantNumbers(t, values, 4, 6)
}

func TestAnIdleFetchEndsWithItsContext(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{})
	reader := client.NewReader(topic, 0, 0)
	if batch, err := reader.Fetch(bounded(t), time.Millisecond); err != nil || len(batch.Messages) != 0 || batch.Next != 0 {
		t.Fatalf("Fetch = %+v, %v", batch, err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := reader.Fetch(ctx, time.Minute); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("Fetch gave %v", err)
	}
	publishNumbers(t, client, topic, 0, 0, 3)
	if batch, err := reader.Fetch(bounded(t), time.Minute); err != nil || len(batch.Messages) != 3 {
		t.Fatalf("after the interruption, Fetch = %+v, %v", batch, err)
	}
}

func TestABatchThatExpandsTooFarIsReportedAndPassed(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{AppendTime: true})
	publishNumbers(t, client, topic, 0, 0, 1)
	producer := otherClient(t, kgo.ProducerBatchCompression(kgo.ZstdCompression()), kgo.ProducerBatchMaxBytes(50<<20))
	mustSucceed(t, producer.ProduceSync(bounded(t), &kgo.Record{Topic: topic, Value: make([]byte, 33<<20)}).FirstErr())
	publishNumbers(t, client, topic, 0, 2, 1)
	var got []string
	_, err := client.Scan(bounded(t), topic, nil, func(m *stream.Message) error {
		got = append(got, string(m.Value)+string(m.Header(stream.UnreadableHeader)))
		return nil
	})
	if err != nil || len(got) != 3 || got[0] != "0" || !strings.Contains(got[1], "more than 32 MiB") || got[2] != "2" {
		t.Fatalf("got %.100q, %v", got, err)
	}
}

func TestAnAbortedTransactionLongerThanAFetchStaysHidden(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{Partitions: 1})
	producer := otherClient(t, kgo.TransactionalID(topic), kgo.ProducerBatchCompression(kgo.NoCompression()))
	mustSucceed(t, producer.BeginTransaction())
	for range 30 {
		mustSucceed(t, producer.ProduceSync(bounded(t), &kgo.Record{Topic: topic, Value: make([]byte, 100<<10)}).FirstErr())
	}
	mustSucceed(t, producer.EndTransaction(bounded(t), kgo.TryAbort))
	publishNumbers(t, client, topic, 0, 0, 3)
	// A real broker writes the transaction's marker a little later.
	var values []string
	for ctx := bounded(t); len(values) == 0 && ctx.Err() == nil; {
		values, _ = scanValues(t, client, topic)
	}
	wantNumbers(t, values, 0, 3)
}
