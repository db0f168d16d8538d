package stream_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"tachostream/internal/testservers"
	"tachostream/stream"
)

func mustSucceed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bounded ends a call that would otherwise hang the test.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func createTopic(t testing.TB, client *stream.Client, topic stream.Topic) string {
	t.Helper()
	topic.Name = testservers.Prefix(t) + "topic" + topic.Name
	mustSucceed(t, client.EnsureTopics(bounded(t), topic))
	return topic.Name
}

// numbered returns messages whose values count up from first.
func numbered(topic string, first, count int) []stream.Message {
	messages := make([]stream.Message, count)
	for i := range messages {
		messages[i] = stream.Message{Topic: topic, Key: fmt.Appendf(nil, "key%d", i%50), Value: fmt.Append(nil, first+i)}
	}
	return messages
}

func publishNumbers(t testing.TB, client *stream.Client, topic string, partition, first, count int) {
	t.Helper()
	_, err := client.PublishTo(bounded(t), topic, partition, numbered(topic, first, count))
	mustSucceed(t, err)
}

func scanValues(t testing.TB, client *stream.Client, topic string, from ...int64) (values []string, next []int64) {
	t.Helper()
	next, err := client.Scan(bounded(t), topic, from, func(m *stream.Message) error {
		values = append(values, string(m.Value))
		return nil
	})
	mustSucceed(t, err)
	return values, next
}

func wantNumbers(t testing.TB, got []string, first, count int) {
	t.Helper()
	for i, value := range got {
		if value != fmt.Sprint(first+i) {
			t.Fatalf("message %d is %.40q, want %d", i, value, first+i)
		}
	}
	if len(got) != count {
		t.Fatalf("got %d messages, want %d", len(got), count)
	}
}

// otherClient is a Kafka client that shares no code with ours.
func otherClient(t testing.TB, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(strings.Split(testservers.Kafka(t), ",")...))...)
	mustSucceed(t, err)
	t.Cleanup(client.Close)
	return client
}

func TestAnotherClientReadsWhatIsPublishedFromJavasPartitions(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{Partitions: 7})
	sent := numbered(topic, 0, 500)
	sent[3].Headers = []stream.Header{{Name: "a", Value: []byte("b")}, {Name: "absent"}}
	sent[4].Time = time.Now().Add(-time.Hour).UnixMilli()
	mustSucceed(t, client.Publish(bounded(t), sent))

	java := kgo.StickyKeyPartitioner(nil).ForTopic(topic)
	consumer := otherClient(t, kgo.ConsumeTopics(topic))
	latest := map[int32]int{}
	for seen := 0; seen < len(sent); {
		fetches := consumer.PollFetches(bounded(t))
		mustSucceed(t, fetches.Err())
		for _, record := range fetches.Records() {
			seen++
			var number int
			_, _ = fmt.Sscan(string(record.Value), &number)
			if want := java.Partition(record, 7); int(record.Partition) != want || !bytes.Equal(record.Key, sent[number].Key) {
				t.Fatalf("message %d has key %s and partition %d, want %s and %d", number, record.Key, record.Partition, sent[number].Key, want)
			}
			if number < latest[record.Partition] {
				t.Fatalf("message %d came after %d", number, latest[record.Partition])
			}
			latest[record.Partition] = number
			if number == 3 && (len(record.Headers) != 2 || string(record.Headers[0].Value) != "b" || record.Headers[1].Value != nil) {
				t.Errorf("headers: %v", record.Headers)
			}
			if number == 4 && record.Timestamp.UnixMilli() != sent[4].Time {
				t.Errorf("time: %v", record.Timestamp)
			}
		}
	}
}

func TestAbsentAndEmptyStayApart(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{})
	headers := []stream.Header{{Name: "h", Value: []byte("first")}, {Name: "h", Value: []byte("last")}}
	next, err := client.PublishTo(bounded(t), topic, 0, []stream.Message{{}, {Key: []byte{}, Value: []byte{}, Headers: headers}})
	if err != nil || next != 2 {
		t.Fatalf("PublishTo = %d, %v", next, err)
	}
	batch, err := client.NewReader(topic, 0, 0).Fetch(bounded(t), time.Second)
	if err != nil || len(batch.Messages) != 2 || batch.Next != 2 || batch.End != 2 {
		t.Fatalf("Fetch = %+v, %v", batch, err)
	}
	absent, empty := batch.Messages[0], batch.Messages[1]
	if absent.Key != nil || absent.Value != nil || absent.Header("h") != nil ||
		empty.Key == nil || empty.Value == nil || string(empty.Header("h")) != "last" {
		t.Errorf("got %+v", batch.Messages)
	}
}

func TestPublishSplitsWhatIsLargeAndRefusesWhatCannotBeSplit(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{})
	messages := numbered(topic, 0, 20_000)
	for i := range messages {
		messages[i].Key = bytes.Repeat([]byte("k"), 150)
	}
	mustSucceed(t, client.Publish(bounded(t), messages))
	err := client.Publish(bounded(t), []stream.Message{{Topic: topic, Value: make([]byte, 2<<20)}})
	if !errors.Is(err, stream.ErrTooLarge) {
		t.Errorf("a message of 2 MiB gave %v", err)
	}
	if _, err := client.PublishTo(bounded(t), topic, 1, messages[:1]); err == nil || !strings.Contains(err.Error(), "no partition 1") {
		t.Errorf("a missing partition gave %v", err)
	}
	values, _ := scanValues(t, client, topic)
	wantNumbers(t, values, 0, len(messages))
}

func TestAppendTimeReplacesTheProducersClock(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{AppendTime: true})
	before := time.Now()
	for _, codec := range codecs {
		var records []*kgo.Record
		for hours := range 3 {
			records = append(records, &kgo.Record{Topic: topic, Value: make([]byte, 500), Timestamp: before.Add(time.Duration(hours-9) * time.Hour)})
		}
		mustSucceed(t, otherClient(t, kgo.ProducerBatchCompression(codec)).ProduceSync(bounded(t), records...).FirstErr())
	}
	count := 0
	_, err := client.Scan(bounded(t), topic, nil, func(m *stream.Message) error {
		if count++; len(m.Value) != 500 || m.Time < before.UnixMilli() || m.Time > time.Now().UnixMilli() {
			return fmt.Errorf("offset %d has %d bytes and time %v", m.Offset, len(m.Value), time.UnixMilli(m.Time))
		}
		return nil
	})
	if err != nil || count != 3*len(codecs) {
		t.Fatalf("%d messages, %v", count, err)
	}
}

func TestAnExistingTopicIsSwitchedToAppendTimeAndItsRetentionChecked(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	client, err := stream.Connect(bounded(t), stream.Config{
		Brokers: strings.Split(testservers.Kafka(t), ","), Logger: slog.New(slog.NewTextHandler(&log, nil)),
	})
	mustSucceed(t, err)
	defer client.Close()
	topic := createTopic(t, client, stream.Topic{Partitions: 2, Retention: 5 * time.Hour})
	createTopic(t, client, stream.Topic{Partitions: 2, Retention: 5 * time.Hour})
	if strings.Contains(log.String(), "retention") {
		t.Errorf("warned without cause: %s", &log)
	}
	createTopic(t, client, stream.Topic{Partitions: 5, Retention: 6 * time.Hour, AppendTime: true})
	if !strings.Contains(log.String(), "retention=5h0m0s needed=6h0m0s") {
		t.Errorf("no warning in: %s", &log)
	}
	// A real broker applies a setting a moment after it has accepted it.
	ctx, old := bounded(t), time.Now().Add(-time.Hour).UnixMilli()
	for stamped := false; !stamped; {
		next, err := client.PublishTo(ctx, topic, 0, []stream.Message{{Time: old}})
		mustSucceed(t, err)
		batch, err := client.NewReader(topic, 0, next-1).Fetch(ctx, time.Second)
		mustSucceed(t, err)
		stamped = batch.Messages[0].Time > old
	}
	if bounds, err := client.Bounds(ctx, topic); err != nil || len(bounds) != 2 {
		t.Errorf("Bounds = %v, %v", bounds, err)
	}
}

func TestScanResumes(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{Partitions: 3})
	publishNumbers(t, client, topic, 0, 0, 4)
	publishNumbers(t, client, topic, 2, 4, 6)
	stop := errors.New("stop")
	next, err := client.Scan(bounded(t), topic, nil, func(m *stream.Message) error {
		if string(m.Value) == "7" {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || !slices.Equal(next, []int64{4, 0, 3}) {
		t.Fatalf("Scan = %v, %v", next, err)
	}
	values, next := scanValues(t, client, topic, next...)
	wantNumbers(t, values, 7, 3)
	if !slices.Equal(next, []int64{4, 0, 6}) {
		t.Errorf("next = %v", next)
	}
	if _, err := client.Scan(bounded(t), topic, []int64{5}, nil); !errors.As(err, new(*stream.OffsetError)) {
		t.Errorf("an offset past the end gave %v", err)
	}
}

func TestFollowSeesWhatComesLater(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{Partitions: 3})
	publishNumbers(t, client, topic, 0, 0, 1)
	ctx, cancel := context.WithCancel(bounded(t))
	defer cancel()
	var values []string
	next, err := client.Follow(ctx, topic, nil, func(m *stream.Message) (err error) {
		if values = append(values, string(m.Value)); len(values) == 5 {
			cancel()
		} else {
			_, err = client.PublishTo(t.Context(), topic, len(values)%3, numbered(topic, len(values), 1))
		}
		return err
	})
	wantNumbers(t, values, 0, 5)
	if !errors.Is(err, context.Canceled) || !slices.Equal(next, []int64{2, 2, 1}) {
		t.Errorf("Follow = %v, %v", next, err)
	}
}

func TestAConfigNeverPrintsItsPassword(t *testing.T) {
	config := stream.Config{SASL: stream.SASL{Mechanism: "scram-sha-256", User: "ann", Password: "hunter2\x00"}, Brokers: []string{"127.0.0.1:0"}}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v", config, config)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "config", config)
	_, err := stream.Connect(t.Context(), config)
	if text := fmt.Sprint(&out, err); err == nil || strings.Contains(text, "hunter2") || !strings.Contains(text, "ann") {
		t.Error(text)
	}
}
