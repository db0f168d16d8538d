package stream_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"tachostream/internal/testservers"
	"tachostream/stream"
)

// holders runs members of one group and watches who holds each partition.
type holders struct {
	t     *testing.T
	topic string
	mutex sync.Mutex
	held  map[int]string
	stint map[int]int64 // how many claims each partition has had
}

func newHolders(t *testing.T, topic string) *holders {
	return &holders{t: t, topic: topic, held: map[int]string{}, stint: map[int]int64{}}
}

func (h *holders) join(client *stream.Client, name string) (leave func()) {
	ctx, cancel := context.WithCancel(h.t.Context())
	done := make(chan error)
	go func() {
		done <- client.Consume(ctx, h.topic+".group", h.topic, func(ctx context.Context, claim *stream.Claim) error {
			return h.hold(ctx, name, claim)
		})
	}()
	leave = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			h.t.Errorf("%s: %v", name, err)
		}
	})
	h.t.Cleanup(leave)
	return leave
}

func (h *holders) hold(ctx context.Context, name string, claim *stream.Claim) error {
	h.mutex.Lock()
	if other := h.held[claim.Partition]; other != "" {
		h.t.Errorf("%s got partition %d while %s still worked on it", name, claim.Partition, other)
	}
	h.held[claim.Partition] = name
	h.stint[claim.Partition]++
	h.mutex.Unlock()
	<-ctx.Done()
	time.Sleep(50 * time.Millisecond) // a last commit, which the rebalance must wait for
	h.mutex.Lock()
	defer h.mutex.Unlock()
	delete(h.held, claim.Partition)
	return ctx.Err()
}

// await waits until each member holds so many partitions.
func (h *holders) await(want map[string]int) {
	h.t.Helper()
	for ctx := bounded(h.t); ; time.Sleep(5 * time.Millisecond) {
		got := map[string]int{}
		h.mutex.Lock()
		for _, name := range h.held {
			got[name]++
		}
		h.mutex.Unlock()
		if maps.Equal(got, want) {
			return
		}
		if ctx.Err() != nil {
			h.t.Fatalf("partitions held: %v, want %v", got, want)
		}
	}
}

func patientClient(t *testing.T) *stream.Client {
	// With this timeout, only leaving properly can free a partition within a test.
	return connectTo(t, stream.Config{SessionTimeout: 3 * time.Minute}, testservers.Kafka(t))
}

func TestPartitionsMoveOnlyAfterTheirWorkHasReturned(t *testing.T) {
	t.Parallel()
	client := patientClient(t)
	h := newHolders(t, createTopic(t, client, stream.Topic{Partitions: 4}))
	leave := h.join(client, "a")
	h.await(map[string]int{"a": 4})
	h.join(patientClient(t), "b")
	h.await(map[string]int{"a": 2, "b": 2})
	leave()
	h.await(map[string]int{"b": 4})
}

func TestAGroupWaitsForItsTopicAndNoticesItGrow(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	h := newHolders(t, testservers.Prefix(t)+"topic")
	h.join(client, "a")
	time.Sleep(100 * time.Millisecond) // the test holds either way, but proves more if the member comes first
	createTopic(t, client, stream.Topic{Partitions: 2})
	h.await(map[string]int{"a": 2})
	request := kmsg.CreatePartitionsRequest{TimeoutMillis: 10_000, Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: h.topic, Count: 3}}}
	response, err := request.RequestWith(bounded(t), otherClient(t))
	mustSucceed(t, err)
	mustSucceed(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	h.await(map[string]int{"a": 3})
}

func TestWorkCanFinishRejoinOrFail(t *testing.T) {
	t.Parallel()
	client := testservers.KafkaClient(t)
	topic := createTopic(t, client, stream.Topic{Partitions: 2})
	broken := errors.New("broken")
	var mirrored []int64
	err := client.Consume(bounded(t), topic, topic, func(ctx context.Context, claim *stream.Claim) error {
		if claim.Partition == 0 {
			return nil
		}
		select {
		case <-ctx.Done():
			return errors.New("revoked because another partition's work finished")
		case <-time.After(50 * time.Millisecond):
		}
		if mirrored = append(mirrored, claim.Mirrored); len(mirrored) == 2 || claim.Partitions != 2 {
			return broken
		}
		if err := claim.Mirror(42); err != nil {
			return err
		}
		return fmt.Errorf("fenced: %w", stream.ErrRejoin)
	})
	if !errors.Is(err, broken) || fmt.Sprint(mirrored) != "[-1 42]" {
		t.Fatalf("Consume = %v, with mirrored offsets %v", err, mirrored)
	}
}
