// Package replay sends the contents of files into a running deployment.
package replay

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/outbox"
	"tachostream/internal/recordfile"
	"tachostream/internal/table"
)

// liveHorizon is how far back a live deployment takes records by default.
const liveHorizon = 7 * 24 * time.Hour

// Records holds the records of files in order of time, ready to send. Reading
// all before sending any means that a file which cannot be read sends nothing.
type Records struct {
	// VehicleType is given to records whose own has no class, and SpeedLimit,
	// in km/h, to those that have none.
	VehicleType string
	SpeedLimit  float64
	// BadRow, if set, gets every row that could not be read.
	BadRow func(*table.RowError)

	recordfile.Tally
	Count, Sent int64

	sorter      recordfile.Sorter
	first, last int64
	untyped     int64
	hasClass    map[string]bool
}

// Load reads the files, and offers to other those that hold no records. Progress
// gets bytes as they are read.
func (l *Records) Load(ctx context.Context, files *fileset.Set, options recordfile.Options, other func(fileset.File) (bool, error), progress func(bytes int)) error {
	l.hasClass = map[string]bool{}
	return recordfile.Read(ctx, files, options, recordfile.Handler{Record: l.add, Note: l.Note, Other: other, Progress: progress, BadRow: func(bad *table.RowError) {
		if l.Tally.BadRow(bad); l.BadRow != nil {
			l.BadRow(bad)
		}
	}})
}

func (l *Records) add(r *detect.Record, _ string, _ int) error {
	if !l.isClassed(r.VehicleType) {
		if l.VehicleType == "" {
			l.untyped++
		} else {
			r.VehicleType = l.VehicleType
		}
	}
	if l.SpeedLimit > 0 && (r.Has&detect.HasSpeedLimit == 0 || r.SpeedLimit <= 0) {
		r.SpeedLimit, r.Has = l.SpeedLimit, r.Has|detect.HasSpeedLimit
	}
	if l.Count++; l.Count == 1 {
		l.first = r.Time
	}
	l.first, l.last = min(l.first, r.Time), max(l.last, r.Time)
	return l.sorter.Add(r, 0)
}

func (l *Records) isClassed(vehicleType string) bool {
	known, asked := l.hasClass[vehicleType]
	if !asked {
		if _, known = detect.ParseClass(vehicleType); len(l.hasClass) < 1024 {
			l.hasClass[strings.Clone(vehicleType)] = known
		}
	}
	return known
}

// Send publishes the records. Progress gets the number that Kafka has just
// acknowledged.
func (l *Records) Send(ctx context.Context, out *outbox.Outbox, progress func(records int)) error {
	waiting := 0
	flush := func() error {
		if err := out.Flush(ctx); err != nil {
			return fmt.Errorf("after %d of %d records: %w; it is safe to replay again, since repeated records count once", l.Sent, l.Count, err)
		}
		progress(waiting)
		l.Sent, waiting = l.Sent+int64(waiting), 0
		return nil
	}
	err := l.sorter.Drain(func(r *detect.Record, _ uint64) error {
		out.Add(r)
		if waiting++; !out.Full() {
			return nil
		}
		return flush()
	})
	if err != nil || waiting == 0 {
		return err
	}
	return flush()
}

// Close frees the temporary space.
func (l *Records) Close() error { return l.sorter.Close() }

// Span words the times of the first and the last record.
func (l *Records) Span(location *time.Location) string {
	return fmt.Sprintf("from %s to %s", time.UnixMilli(l.first).In(location).Format(time.RFC3339), time.UnixMilli(l.last).In(location).Format(time.RFC3339))
}

// PrintWarnings says which records a deployment may reject.
func (l *Records) PrintWarnings(w io.Writer, now time.Time) {
	if l.Count > 0 && l.first < now.Add(-liveHorizon).UnixMilli() {
		fmt.Fprintf(w, "warning: the records start on %s, too old for a live deployment, which rejects what is over 7 days old; they are safe with 'tacho run --clock event', which needs a --prefix of its own beside a live one\n",
			time.UnixMilli(l.first).In(now.Location()).Format(time.DateOnly))
	}
	if l.last > now.Add(10*time.Minute).UnixMilli() {
		fmt.Fprintln(w, "warning: some records are more than 10 minutes in the future, and will be rejected; check --tz")
	}
	if l.untyped > 0 {
		fmt.Fprintf(w, "warning: %d records have no vehicle type with a class; they are rejected unless 'tacho run' or this command has --vehicle-type\n", l.untyped)
	}
}
