package stream

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"time"
)

const (
	scanWait = 500 * time.Millisecond
	// How often Follow and Consume look for added partitions.
	partitionCheckInterval = 5 * time.Second
)

// Scan visits a topic's messages up to its present end, one partition after
// another. A message is valid only during its visit.
//
// from holds the offset to start at by partition; one that it leaves out, or
// gives as negative, is read from its first message. next is where to resume,
// also after an error: a message whose visit failed comes again.
func (c *Client) Scan(ctx context.Context, topic string, from []int64, visit func(*Message) error) (next []int64, err error) {
	bounds, err := c.Bounds(ctx, topic)
	if err != nil {
		return from, err
	}
	next = padOffsets(slices.Clone(from), len(bounds))
	for partition, held := range bounds {
		if next[partition] > held.End {
			return next, &OffsetError{Topic: topic, Partition: partition, Offset: next[partition], Bounds: held}
		}
		err := c.read(ctx, topic, partition, next[partition], held, func(batch Batch) error {
			return visitBatch(batch, held.End, &next[partition], visit)
		})
		if err != nil {
			return next, err
		}
		next[partition] = held.End
	}
	return next, nil
}

// Follow is Scan without an end: it reads all partitions side by side, added
// ones included, until ctx ends or a visit fails. Visits never overlap.
func (c *Client) Follow(ctx context.Context, topic string, from []int64, visit func(*Message) error) (next []int64, err error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var mutex sync.Mutex // guards next and visit
	var readers sync.WaitGroup
	next = slices.Clone(from)
	follow := func(partition int, offset, first int64) {
		fail(c.read(ctx, topic, partition, offset, Bounds{first, math.MaxInt64}, func(batch Batch) error {
			mutex.Lock()
			defer mutex.Unlock()
			err := ctx.Err()
			if err == nil {
				err = visitBatch(batch, math.MaxInt64, &next[partition], visit)
			}
			if err != nil {
				fail(err) // before another partition gets its turn
			}
			return err
		}))
	}
	for followed := 0; ctx.Err() == nil; sleep(ctx, partitionCheckInterval) {
		bounds, err := c.Bounds(ctx, topic)
		if err != nil {
			fail(err)
		}
		mutex.Lock()
		next = padOffsets(next, len(bounds))
		for ; followed < len(bounds); followed++ {
			partition, offset := followed, next[followed]
			readers.Go(func() { follow(partition, offset, bounds[partition].First) })
		}
		mutex.Unlock()
	}
	readers.Wait()
	return next, context.Cause(ctx)
}

func padOffsets(offsets []int64, partitions int) []int64 {
	for len(offsets) < partitions {
		offsets = append(offsets, -1)
	}
	return offsets
}

// read passes on a partition's batches from offset, or if that is negative from
// the start of span, until the end of span.
func (c *Client) read(ctx context.Context, topic string, partition int, offset int64, span Bounds, take func(Batch) error) error {
	fromStart := offset < 0
	if fromStart {
		offset = span.First
	}
	reader := c.NewReader(topic, partition, offset)
	for offset < span.End {
		batch, err := reader.Fetch(ctx, scanWait)
		var missing *OffsetError
		if fromStart && errors.As(err, &missing) && missing.Expired() {
			// Retention has moved the start since it was looked up.
			offset = missing.First
			reader = c.NewReader(topic, partition, offset)
			continue
		}
		if err == nil {
			err = take(batch)
		}
		if err != nil {
			return err
		}
		offset, fromStart = batch.Next, false
	}
	return nil
}

func visitBatch(batch Batch, end int64, next *int64, visit func(*Message) error) error {
	for i := range batch.Messages {
		message := &batch.Messages[i]
		if message.Offset >= end {
			break
		}
		*next = message.Offset
		if err := visit(message); err != nil {
			return err
		}
	}
	*next = min(batch.Next, end)
	return nil
}
