package sim

import (
	"context"
	"io"
	"time"

	"tachostream/detect"
	"tachostream/internal/wire"
)

// Output takes a fleet's records. An *outbox.Outbox is one.
type Output interface {
	Add(*detect.Record)
	// Full reports whether it is time to flush.
	Full() bool
	Flush(context.Context) error
}

// Run drives for a duration of simulated time, or until ctx ends if that is
// zero, and returns the number of records. A pace of 1 is real time, 60 is a
// minute each second, and 0 is as fast as the output takes it.
func (f *Fleet) Run(ctx context.Context, duration time.Duration, pace float64, out Output) (records int64, err error) {
	add := func(r *detect.Record) {
		if err != nil {
			return
		}
		out.Add(r)
		if records++; out.Full() {
			err = out.Flush(ctx)
		}
	}
	began := time.Now()
	for driven := time.Duration(0); err == nil && (duration == 0 || driven < duration); driven += time.Second {
		if pace > 0 {
			err = flushAndWait(ctx, out, began.Add(time.Duration(min(float64(driven)/pace, 1e18))))
		}
		if err == nil {
			err = ctx.Err()
		}
		if err == nil {
			f.Step(add)
		}
	}
	if f.Flush(add); err == nil {
		err = out.Flush(ctx)
	}
	return records, err
}

// flushAndWait does nothing if the moment has passed, so that a fleet that has
// fallen behind catches up in large flushes.
func flushAndWait(ctx context.Context, out Output, until time.Time) error {
	if time.Until(until) <= 0 {
		return nil
	}
	if err := out.Flush(ctx); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Until(until)):
		return nil
	}
}

// Printer is an Output that writes JSON Lines, or one long Protobuf batch.
type Printer struct {
	To       io.Writer
	Protobuf bool
	pending  []byte
}

// Add implements Output.
func (p *Printer) Add(r *detect.Record) {
	if p.Protobuf {
		// Protobuf messages laid end to end are one message.
		p.pending = wire.AppendProtobuf(p.pending, r)
	} else {
		p.pending = append(wire.AppendJSON(p.pending, r), '\n')
	}
}

// Full implements Output.
func (p *Printer) Full() bool { return len(p.pending) >= 64<<10 }

// Flush implements Output.
func (p *Printer) Flush(context.Context) error {
	_, err := p.To.Write(p.pending)
	p.pending = p.pending[:0]
	return err
}
