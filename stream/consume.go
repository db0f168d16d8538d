package stream

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/heartbeat"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"
)

const (
	// A heartbeat's answer is how a member hears of a rebalance.
	maxHeartbeatInterval = 500 * time.Millisecond
	// Mirroring and leaving also happen at shutdown, and must not hold it up.
	courtesyTimeout = time.Second
	rejoinPause     = 100 * time.Millisecond
)

// ErrRejoin, wrapped in the error of a partition's work, makes the member stop
// all its work and ask the group again which partitions it has.
var ErrRejoin = errors.New("rejoin the group")

// Claim is a partition that the group has given to this member. It is not a
// lock: a member that was paused may still hold a claim that has moved on.
type Claim struct {
	Partition int
	// Partitions is how many the topic had when they were shared out.
	Partitions int
	// Mirrored is the offset that the group held at that time, or -1.
	Mirrored int64

	session session
}

// Mirror stores an offset with the group, for tools that show lag. It tries
// once, for at most a second, and still works while the claim is being revoked.
func (c *Claim) Mirror(offset int64) error {
	ctx, cancel := context.WithTimeout(context.Background(), courtesyTimeout)
	defer cancel()
	s := c.session
	response, err := askCoordinator[*offsetcommit.Response](ctx, s.member, 0, &offsetcommit.Request{
		GroupID: s.group, GenerationID: s.generation, MemberID: s.id, RetentionTimeMs: -1,
		Topics: []offsetcommit.RequestTopic{{Name: s.topic, Partitions: []offsetcommit.RequestPartition{
			{PartitionIndex: int32(c.Partition), CommittedOffset: offset, CommittedLeaderEpoch: -1},
		}}},
	})
	if err == nil {
		for _, topic := range response.Topics {
			for _, partition := range topic.Partitions {
				err = errors.Join(err, s.check(partition.ErrorCode))
			}
		}
	}
	if err != nil {
		return fmt.Errorf("mirroring the offset of partition %d to group %s: %w", c.Partition, s.group, err)
	}
	return nil
}

// Consume joins a group and runs work, in a goroutine of its own, for each
// partition of the topic that the group gives it. It waits for a topic that
// does not exist yet.
//
// The context of work ends when the group rebalances, when the member loses
// touch with it for a session timeout, or when ctx ends; a rebalance waits up
// to 30 s for work to return. Work that returns nil, or its context's error,
// disturbs nothing. Any other error but ErrRejoin ends Consume with it.
//
// When ctx ends, Consume waits for all work, leaves the group and returns nil.
func (c *Client) Consume(ctx context.Context, group, topic string, work func(ctx context.Context, claim *Claim) error) error {
	m := &member{client: c, group: group, topic: topic}
	var s session
	defer func() { m.leave(context.WithoutCancel(ctx), s.id) }()
	for {
		var claims []*Claim
		err := c.retry(ctx, "join group", func() (err error) {
			s, claims, err = m.join(ctx, s.id)
			return err
		})
		select {
		case <-ctx.Done():
			return nil
		default:
		}
		if err != nil {
			return fmt.Errorf("joining group %s: %w", group, err)
		}
		if err := s.run(ctx, claims, work); err != nil {
			return err
		}
	}
}

// run works on the claims until the session ends, and returns only fatal errors.
func (s session) run(ctx context.Context, claims []*Claim, work func(context.Context, *Claim) error) error {
	partitions := make([]int, len(claims))
	for i, claim := range claims {
		partitions[i] = claim.Partition
	}
	log := s.client.log.With("group", s.group, "generation", s.generation)
	log.Info("partitions assigned", "partitions", partitions)

	workCtx, revoke := context.WithCancelCause(ctx)
	defer revoke(nil)
	// Heartbeats outlast the work, or a slow last commit would lose the partition.
	beatCtx, stopBeating := context.WithCancel(context.WithoutCancel(ctx))
	var workers, watchers sync.WaitGroup
	watchers.Go(func() { s.beat(beatCtx, revoke) })
	watchers.Go(func() { s.watchPartitions(workCtx, revoke) })
	failures := make(chan error, len(claims))
	for _, claim := range claims {
		workers.Go(func() {
			err := work(workCtx, claim)
			if err == nil || workCtx.Err() != nil && (errors.Is(err, workCtx.Err()) || errors.Is(err, context.Cause(workCtx))) {
				return
			}
			if !errors.Is(err, ErrRejoin) {
				failures <- err
			}
			revoke(err)
		})
	}
	<-workCtx.Done()
	workers.Wait()
	stopBeating()
	watchers.Wait()
	if len(failures) > 0 {
		return <-failures
	}
	if ctx.Err() == nil {
		log.Info("partitions revoked", "reason", context.Cause(workCtx).Error())
	}
	if errors.Is(context.Cause(workCtx), ErrRejoin) {
		sleep(ctx, rejoinPause)
	}
	return nil
}

// beat keeps the membership alive, and revokes the claims when it is not.
func (s session) beat(ctx context.Context, revoke func(error)) {
	timeout := s.client.config.SessionTimeout
	for heard := time.Now(); sleep(ctx, min(timeout/4, maxHeartbeatInterval)); {
		sent := time.Now()
		attempt, cancel := context.WithTimeout(ctx, timeout/2)
		response, err := askCoordinator[*heartbeat.Response](attempt, s.member, 0,
			&heartbeat.Request{GroupID: s.group, GenerationID: s.generation, MemberID: s.id})
		cancel()
		if err == nil {
			err = s.check(response.ErrorCode)
		}
		switch {
		case err == nil:
			heard = sent
		case errors.Is(err, kafka.RebalanceInProgress):
			revoke(errors.New("the group is rebalancing"))
		case !curable(err):
			revoke(err)
		case time.Since(heard) > timeout:
			revoke(fmt.Errorf("no answer from the group for %s: %w", timeout, err))
		}
	}
}

func (s session) watchPartitions(ctx context.Context, revoke func(error)) {
	for sleep(ctx, min(partitionCheckInterval, s.client.config.SessionTimeout)) {
		if fresh, err := s.client.freshLayout(ctx, s.topic); err == nil && len(fresh.leaders) != s.partitions {
			revoke(fmt.Errorf("the topic went from %d partitions to %d", s.partitions, len(fresh.leaders)))
		}
	}
}
