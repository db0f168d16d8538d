package roadranker

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"tachostream/internal/shard"
	"tachostream/predict/roadrisk"
	"tachostream/stream"
)

// The note in this shard's head is the latest message.
const shardName = "road-risks"

// Latest returns the newest ranking, or nil if there is none.
func Latest(ctx context.Context, shards *shard.Store) (ranking *roadrisk.Ranking, err error) {
	from := shards.Named(shardName)
	head, err := from.Head(ctx)
	if err != nil || head.Note == "" {
		return nil, err
	}
	if err := json.Unmarshal([]byte(head.Note), &ranking); err != nil {
		return nil, fmt.Errorf("%s: the head is damaged (%w); delete these keys to restore them from the topic", from, err)
	}
	return ranking, nil
}

// rankingLog stores each ranking, behind a fence, before it publishes it. So a
// step has one content, however often it is delivered.
type rankingLog struct {
	kafka *stream.Client
	topic string
	owner *shard.Owner
	last  time.Time
}

// timeOf is zero for what is no ranking.
func timeOf(message []byte) time.Time {
	var ranking roadrisk.Ranking
	if json.Unmarshal(message, &ranking) != nil || ranking.ModelID == "" {
		return time.Time{}
	}
	return ranking.Time
}

// claim publishes what the last writer only stored, and stores what Redis has lost.
func claim(ctx context.Context, kafka *stream.Client, topic string, shards *shard.Store) (*rankingLog, error) {
	owner, err := shards.Named(shardName).Claim(ctx)
	if err != nil {
		return nil, err
	}
	stored := []byte(owner.Last.Note)
	l := &rankingLog{kafka, topic, owner, timeOf(stored)}
	published, err := l.newestPublished(ctx)
	switch at := timeOf(published); {
	case err != nil:
		return nil, err
	case at.After(l.last):
		return l, l.store(ctx, published)
	case at.Before(l.last):
		return l, l.publish(ctx, stored)
	}
	return l, nil
}

func (l *rankingLog) newestPublished(ctx context.Context) (newest []byte, err error) {
	// A paused writer may have repeated an old step after the newest.
	const lastFew = 16
	bounds, err := l.kafka.Bounds(ctx, l.topic)
	if err != nil {
		return nil, err
	}
	offsets := make([]int64, len(bounds))
	for partition, b := range bounds {
		offsets[partition] = max(b.First, b.End-lastFew)
	}
	_, err = l.kafka.Scan(ctx, l.topic, offsets, func(m *stream.Message) error {
		if timeOf(m.Value).After(timeOf(newest)) {
			newest = bytes.Clone(m.Value)
		}
		return nil
	})
	if errors.As(err, new(*stream.OffsetError)) {
		return nil, fmt.Errorf("%w: %w", stream.ErrRejoin, err) // they expired just now
	}
	return newest, err
}

func (l *rankingLog) store(ctx context.Context, message []byte) error {
	_, err := l.owner.Commit(ctx, 0, message)
	if errors.Is(err, shard.ErrFenced) {
		return fmt.Errorf("%w: %w", stream.ErrRejoin, err)
	}
	l.last = timeOf(message)
	return err
}

func (l *rankingLog) publish(ctx context.Context, message []byte) error {
	return l.kafka.Publish(ctx, []stream.Message{{Topic: l.topic, Key: []byte("roads"), Value: message}})
}

func (l *rankingLog) append(ctx context.Context, ranking *roadrisk.Ranking) error {
	message, err := encode(ranking)
	if err == nil {
		err = l.store(ctx, message)
	}
	if err != nil {
		return err
	}
	return l.publish(ctx, message)
}

// encode fits a ranking into a Kafka message: first the lines go, and then the
// roads, from the least risky on.
func encode(ranking *roadrisk.Ranking) ([]byte, error) {
	const most = 512 << 10
	for drawn := len(ranking.Roads); ; {
		message, err := json.Marshal(ranking)
		if err != nil || len(message) <= most {
			return message, err
		}
		if drawn == 0 {
			ranking.Roads = ranking.Roads[:len(ranking.Roads)/2]
			continue
		}
		drawn /= 2
		for i := drawn; i < len(ranking.Roads); i++ {
			ranking.Roads[i].Lines = nil
		}
	}
}
