package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"tachostream/internal/fleet"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// ErrNoDeployment is the error for a Redis that no service has used with this prefix.
var ErrNoDeployment = errors.New("this Redis holds no deployment; check --prefix, or start 'tacho run'")

// Erase orders an erasure and waits until every partition has committed it. It
// returns the number of scorecards that there were before.
func Erase(ctx context.Context, kafka *stream.Client, shards *shard.Store, names topics.Names, erasure fleet.Erasure) (cards int, err error) {
	partitions, err := storedPartitions(ctx, shards)
	if err != nil {
		return 0, err
	}
	if partitions == 0 {
		return 0, ErrNoDeployment
	}
	reader := fleet.Reader{Shards: shards, Partitions: partitions}
	days, err := reader.Days(ctx)
	if err != nil {
		return 0, err
	}
	for _, day := range days {
		tallies, err := reader.Tallies(ctx, day, erasure.Covers)
		if err != nil {
			return 0, err
		}
		cards += len(tallies)
	}
	ends, err := fleet.Erase(ctx, kafka, names, erasure)
	if err != nil {
		return 0, err
	}
	for poll := time.Tick(100 * time.Millisecond); ; <-poll {
		heads, err := shards.PartitionHeads(ctx, len(ends))
		if err != nil {
			return 0, fmt.Errorf("the erasure is in the log, and takes effect when 'tacho run' reads it, which it has not yet: %w", err)
		}
		if slices.EqualFunc(heads, ends, func(head shard.Head, end int64) bool { return head.Offset >= end }) {
			return cards, nil
		}
	}
}
