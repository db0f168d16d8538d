package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"
)

const (
	fetchWait = 250 * time.Millisecond
	// A worker that is behind gathers outputs for this long. One that is not sends them at once.
	lingerWhenBehind = 100 * time.Millisecond
	// A worker with nothing to commit still does so now and then: that is how it
	// learns that it was replaced, or that the store has lost its data.
	idleCommitInterval = 5 * time.Second
	maxCommitInterval  = 30 * time.Second
	// Commits are spaced to take at most one part in commitShare of the time.
	commitShare = 10
	// Few commits at once bound the memory that their buffers take.
	concurrentCommits = 2
	// drainTimeout is the time for a last publish and commit, once told to stop.
	drainTimeout = 3500 * time.Millisecond
)

// ErrLogLost is wrapped by the error for offsets that a job needs and that its
// input no longer holds.
var ErrLogLost = errors.New("records are missing from the log")

// Checkpoint is a worker's place in its input and outputs. A Processor stores
// it together with its own state.
type Checkpoint struct {
	// Offset is the next one to read.
	Offset int64
	// Outputs holds an offset for each output topic. What lies before it came
	// from input before Offset.
	Outputs map[string]int64
}

// Processor is the logic and the state of one partition. Its outputs must
// follow from its state and its messages alone. One goroutine calls it.
type Processor interface {
	// Process handles the next messages, which are valid only during the call. How
	// they are grouped into calls must make no difference.
	Process(messages []Message, out *Outbox)
	// Pause comes between fetches, with the number of messages left to read. It
	// may ask for a commit now, and for a message to be appended to the partition:
	// that is how the passing of time gets into the log.
	Pause(lag int64) (commit bool, tick *Message)
	// Commit stores the state and the checkpoint, both or neither. If another
	// worker has taken over, its error must wrap ErrRejoin.
	Commit(ctx context.Context, checkpoint Checkpoint) error
	// Close comes last, when the partition is given up.
	Close()
}

// Job is work on a topic, shared among the members of a group.
type Job struct {
	Group   string
	Input   string
	Outputs []string
	// Open takes a partition over and returns its state as last committed. For a
	// partition with no state, the checkpoint is zero.
	Open func(ctx context.Context, claim *Claim) (Processor, Checkpoint, error)
	// CommitInterval is the least time between commits. It stretches, up to 30 s,
	// when commits are slow.
	CommitInterval time.Duration
	// AcceptLoss goes on at the first offset that is left, in place of ErrLogLost.
	AcceptLoss bool
}

// Run works on the job until ctx ends, then commits and leaves the group.
//
// Outputs are acknowledged before the commit that covers them, so none is lost.
// A new owner reads what was published after the last commit, and does not
// publish it again.
func (c *Client) Run(ctx context.Context, job Job) error {
	shared := &crew{client: c, job: job, commitSlots: make(chan struct{}, concurrentCommits)}
	return c.Consume(ctx, job.Group, job.Input, shared.work)
}

// crew is what the workers of one job in one process share.
type crew struct {
	client      *Client
	job         Job
	commitSlots chan struct{}
	size        atomic.Int64
}

type worker struct {
	*crew
	claim     *Claim
	log       *slog.Logger
	processor Processor
	out       *Outbox

	next        int64
	flushedAt   time.Time
	committed   int64
	committedAt time.Time
	commitCost  time.Duration
}

func (c *crew) work(ctx context.Context, claim *Claim) error {
	c.size.Add(1)
	defer c.size.Add(-1)
	began := time.Now()
	processor, checkpoint, err := c.job.Open(ctx, claim)
	if err != nil {
		return err
	}
	defer processor.Close()
	w := &worker{
		crew: c, claim: claim, processor: processor,
		log:  c.client.log.With("topic", c.job.Input, "partition", claim.Partition),
		next: checkpoint.Offset, committed: checkpoint.Offset, committedAt: time.Now(),
	}
	if claim.Mirrored > checkpoint.Offset {
		w.log.Error("the store has lost commits; rebuilding from the log", "from", checkpoint.Offset, "to", claim.Mirrored)
	}
	if w.out, err = openOutbox(ctx, c.client, c.job.Outputs, claim.Partition, checkpoint.Outputs); err != nil {
		return err
	}
	w.log.Debug("partition taken over", "offset", w.next, "took", time.Since(began))

	// What was read is published and committed even after ctx has ended.
	drain, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(drainTimeout, cancel) })()
	w.out.ctx = drain
	err = w.consume(ctx, drain)
	if err == nil && w.next != w.committed {
		err = w.commit(drain)
	}
	if err != nil && drain.Err() != nil {
		w.log.Warn("stopped without a last commit; the next owner reads these records again", "from", w.committed, "error", err)
		return nil
	}
	return err
}

// consume returns nil when ctx has ended.
func (w *worker) consume(ctx, drain context.Context) error {
	reader := w.client.NewReader(w.job.Input, w.claim.Partition, w.next)
	for {
		batch, err := reader.Fetch(ctx, fetchWait)
		var missing *OffsetError
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // a fetch that was cut short has handed over nothing
		case errors.As(err, &missing):
			if err := w.skipMissing(missing); err != nil {
				return err
			}
			reader = w.client.NewReader(w.job.Input, w.claim.Partition, w.next)
			continue
		case err != nil:
			return err
		}
		if err := w.process(batch); err != nil {
			return err
		}
		urgent, tick := w.processor.Pause(batch.End - batch.Next)
		if urgent || w.commitDue() {
			if err := w.commit(drain); err != nil {
				return err
			}
		}
		if tick != nil {
			if _, err := w.client.PublishTo(ctx, w.job.Input, w.claim.Partition, []Message{*tick}); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
}

func (w *worker) process(batch Batch) error {
	w.processor.Process(batch.Messages, w.out)
	w.next = batch.Next
	if batch.Next == batch.End {
		w.out.forgetPublished()
	} else if time.Since(w.flushedAt) < lingerWhenBehind {
		return w.out.failed
	}
	w.flushedAt = time.Now()
	return w.out.flush()
}

func (w *worker) skipMissing(missing *OffsetError) error {
	// Nothing was ever read here, so nothing that was counted can be missing.
	isNew := w.next == 0 && w.claim.Mirrored <= 0
	if !isNew && !w.job.AcceptLoss {
		return fmt.Errorf("%w: %w", ErrLogLost, missing)
	}
	w.log.Error("going on without records that the log no longer holds", "cause", missing.Error())
	w.next = missing.First
	return nil
}

func (w *worker) commitDue() bool {
	interval := max(w.job.CommitInterval, min(w.commitCost*commitShare*time.Duration(w.size.Load()), maxCommitInterval))
	if w.next == w.committed {
		interval = idleCommitInterval
	}
	return time.Since(w.committedAt) >= interval
}

func (w *worker) commit(ctx context.Context) error {
	if err := w.out.flush(); err != nil {
		return err
	}
	select {
	case w.commitSlots <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	began := time.Now()
	err := w.processor.Commit(ctx, Checkpoint{Offset: w.next, Outputs: w.out.positions()})
	<-w.commitSlots
	if err != nil {
		return err
	}
	// One slow commit, as in an outage, at most doubles the estimate.
	w.commitCost = min(time.Since(began), 2*w.commitCost+w.job.CommitInterval/commitShare)
	if w.next != w.committed {
		if err := w.claim.Mirror(w.next); err != nil {
			w.log.Debug("the group's offset stays behind", "error", err)
		}
	}
	w.committed, w.committedAt = w.next, time.Now()
	return nil
}
