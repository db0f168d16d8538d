package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"tachostream/detect"
	"tachostream/internal/fleet"
	"tachostream/internal/shard"
	"tachostream/stream"
)

// A partition's tables by vehicle key. Trails change seldom, so they are kept
// apart from the state that every record changes.
const (
	vehiclesTable = "vehicles"
	trailsTable   = "trails"
)

// Up to this many changed vehicles, each commit brings their scorecards up to date.
// With more, a card follows each offence, trip and quarter of an hour.
const fewVehicles = 200

// Open takes a partition over, with the state of its last commit.
func (c *Config) Open(ctx context.Context, claim *stream.Claim) (stream.Processor, stream.Checkpoint, error) {
	began := time.Now()
	owner, err := c.Shards.Partition(claim.Partition).Claim(ctx)
	if err != nil {
		return nil, stream.Checkpoint{}, err
	}
	p := newPartition(c, claim, owner)
	last, err := readNote(owner.Shard, owner.Last)
	if err == nil {
		err = p.restore(ctx, last)
	}
	if err != nil {
		return nil, stream.Checkpoint{}, err
	}
	if claim.Mirrored > last.Offset {
		c.Metrics.Rebuilds.Inc()
	}
	c.Metrics.TakeoverSeconds.Observe(time.Since(began).Seconds())
	return p, stream.Checkpoint{Offset: last.Offset, Outputs: last.Outputs}, nil
}

func (p *partition) restore(ctx context.Context, last note) (err error) {
	if p.fleet, err = fleet.NewWriter(ctx, p.owner, p.Location); err != nil {
		return err
	}
	if last.Detector != nil {
		if err := p.detector.RestoreHeader(last.Detector); err != nil {
			return damaged(p.owner.Shard, err)
		}
	}
	p.progress, p.undecodable = last.Progress, last.Books.Undecodable
	p.unreadable = last.Books.In - p.detector.Books().In
	p.noteCommit(last.Status)

	restored := make(map[string]*vehicle, last.Vehicles)
	err = p.owner.Scan(ctx, vehiclesTable, func(key, state string) error {
		if restored[key] != nil {
			return nil
		}
		own := &vehicle{saved: true}
		window, err := own.meter.Restore([]byte(state))
		if err != nil {
			return damaged(p.owner.Shard, fmt.Errorf("vehicle %q: %w", key, err))
		}
		v, err := p.detector.Restore(key, window)
		if err != nil {
			return damaged(p.owner.Shard, err)
		}
		restored[key], v.Data = own, own
		p.strays.notice(v, p.number)
		return nil
	})
	if err != nil {
		return err
	}
	err = p.owner.Scan(ctx, trailsTable, func(key, state string) error {
		if own := restored[key]; own != nil {
			if err := own.trail.Restore(state); err != nil {
				return damaged(p.owner.Shard, fmt.Errorf("vehicle %q: %w", key, err))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The scans took many calls. Nothing may be published from a mixture of two states.
	if head, err := p.owner.Head(ctx); err != nil || head != p.owner.Last {
		return errors.Join(err, fmt.Errorf("%w: %w", stream.ErrRejoin, shard.ErrFenced))
	}
	if len(restored) != last.Vehicles {
		return damaged(p.owner.Shard, fmt.Errorf("%d vehicles were committed and %d are there (is maxmemory-policy noeviction?)", last.Vehicles, len(restored)))
	}
	return nil
}

// Commit implements stream.Processor.
func (p *partition) Commit(ctx context.Context, checkpoint stream.Checkpoint) error {
	began := time.Now()
	if err := p.counter.Stage(ctx, p.owner); err != nil {
		return err
	}
	clock := time.UnixMilli(p.detector.Clock())
	if err := p.speeds.Stage(ctx, p.owner, p.RoadNetwork, clock); err != nil {
		return err
	}
	p.stageVehicles()
	if err := p.fleet.Stage(ctx, clock.Add(-p.Retention), clock.Add(-p.OffenceRetention)); err != nil {
		return err
	}
	p.ordered = false
	status := p.status(checkpoint.Offset)
	encoded, err := json.Marshal(note{Status: status, Outputs: checkpoint.Outputs, Detector: p.detector.AppendHeader(nil)})
	if err != nil {
		return err
	}
	written, err := p.owner.Commit(ctx, checkpoint.Offset, encoded)
	if errors.Is(err, shard.ErrFenced) {
		p.Metrics.Fenced.Inc()
		p.log.Warn("a commit was refused; starting again from what Redis holds", "error", err)
		return fmt.Errorf("%w: %w", stream.ErrRejoin, err)
	}
	if err != nil {
		return err
	}
	p.Metrics.CommitSeconds.Observe(time.Since(began).Seconds())
	p.Metrics.CommitBytes.Observe(float64(written))
	p.countOutcomes(status.Books, p.committed.Books)
	p.noteCommit(status)
	return p.checkStrays(ctx)
}

func (p *partition) stageVehicles() {
	readMeters := p.detector.Changed()+len(p.edited) <= fewVehicles
	save := func(v *detect.Vehicle) {
		own := vehicleOf(v)
		if readMeters {
			p.fleet.Read(v, &own.meter)
		}
		p.value = v.AppendState(own.meter.Append(p.value[:0]))
		p.owner.Set(vehiclesTable, v.Key(), p.value)

		// A new vehicle also overwrites the trail of a forgotten one of its name.
		if trail, changed := own.trail.Changes(); changed || !own.saved {
			p.owner.Set(trailsTable, v.Key(), []byte(trail))
		}
		if !own.saved {
			own.saved = true
			p.strays.notice(v, p.number)
		}
	}
	for _, v := range p.edited {
		if p.detector.Vehicle(v.Fleet(), v.ID()) == v {
			save(v)
		}
	}
	p.edited = nil
	p.detector.Checkpoint(save, func(v *detect.Vehicle) {
		p.owner.Delete(vehiclesTable, v.Key())
		p.owner.Delete(trailsTable, v.Key())
		p.strays.forget(v, p.number)
	})
}

func (p *partition) status(offset int64) Status {
	books := p.detector.Books()
	p.progress.Clock = p.detector.Clock()
	_, p.progress.Several = p.detector.Latest()
	return Status{
		Offset: offset, Lag: p.lag, CommittedAt: time.Now().UTC(), Vehicles: p.detector.Len(), Progress: p.progress,
		Books: Books{
			In: books.In + p.unreadable, Rejected: books.Rejected + p.unreadable, Undecodable: p.undecodable,
			Counted: books.Counted, Idle: books.Idle, Thinned: books.Thinned, Duplicate: books.Duplicate, Pending: books.Pending,
			CorrectedWeeks: books.CorrectedWeeks, Backlog: books.Backlog,
		},
	}
}

func (p *partition) noteCommit(status Status) {
	p.committed = status
	clock := time.UnixMilli(status.Progress.Clock)
	if p.Detect.Horizon > 0 {
		// The spare hour covers samples that still wait in a reorder window.
		p.counter.Forget(clock.Add(-p.Detect.Horizon - time.Hour))
	}
	p.Metrics.Watermark.WithLabelValues(p.label).Set(float64(clock.Unix()))
	p.Metrics.Vehicles.WithLabelValues(p.label).Set(float64(status.Vehicles))
}

func (p *partition) countOutcomes(now, before Books) {
	for outcome, more := range map[string]int64{
		"counted": now.Counted - before.Counted, "idle": now.Idle - before.Idle, "thinned": now.Thinned - before.Thinned,
		"duplicate": now.Duplicate - before.Duplicate, "rejected": now.Rejected - before.Rejected,
	} {
		p.Metrics.Records.WithLabelValues(outcome).Add(float64(more))
	}
}
