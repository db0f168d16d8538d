// Package filerun runs the detector over files, whatever the order of their rows.
//
// Most files hold each vehicle's records in order of time, so the first pass
// assumes that and needs no sorting. If a record proves otherwise, its results
// are thrown away and a second pass sorts on disk.
package filerun

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/recordfile"
	"tachostream/internal/table"
)

// Job says what to judge, and how.
type Job struct {
	Files   *fileset.Set
	Reading recordfile.Options
	Config  detect.Config
	// MinTrip leaves out the trips that are shorter: their offences, summaries
	// and moving samples do not reach the sink.
	MinTrip time.Duration

	// NewSink is called at the start of each pass. A second call voids all that
	// was given to the first sink, to BadRow and to Progress. A sink sees each
	// vehicle in order of time, but the vehicles in any order, and may use
	// Vehicle.Data.
	NewSink func() detect.Sink
	// BadRow, if set, gets every row that could not be read or was rejected.
	BadRow func(*table.RowError)
	// Progress, if set, gets bytes as they are read, up to Files.Size a pass. It
	// is called on another goroutine.
	Progress func(bytes int)
}

var errOutOfOrder = errors.New("a vehicle's records are out of order")

// Run judges all records and ends every trip. The report is never nil; after an
// error it holds what was seen until then.
func Run(ctx context.Context, job Job) (*Report, error) {
	report, err := job.pass(ctx, false)
	if errors.Is(err, errOutOfOrder) {
		report, err = job.pass(ctx, true)
	}
	if err == nil && report.Books.In == report.Books.Rejected && report.BadRows > 0 {
		err = recordfile.ErrNoUsableRow
	}
	return report, err
}

// pass reads on one goroutine and judges on another.
func (job Job) pass(ctx context.Context, sort bool) (*Report, error) {
	j := newJudge(job, sort)
	group, ctx := errgroup.WithContext(ctx)
	pipe := newPipe(ctx)
	group.Go(func() error {
		defer close(pipe.full)
		// After a failure too, the notes so far are worth seeing.
		err := job.read(ctx, pipe, sort)
		return cmp.Or(err, pipe.send())
	})
	group.Go(func() error {
		for b := range pipe.full {
			if err := j.judgeAll(b); err != nil {
				return err
			}
			pipe.recycle(b)
		}
		return nil
	})
	err := group.Wait()
	if err == nil {
		j.detector.Flush()
	}
	j.report.Books = j.detector.Books()
	return j.report, err
}

func (job Job) read(ctx context.Context, pipe *pipe, sort bool) error {
	handler := recordfile.Handler{Record: pipe.add, BadRow: pipe.badRow, Note: pipe.note, Progress: job.Progress}
	if !sort {
		return recordfile.Read(ctx, job.Files, job.Reading, handler)
	}
	var sorter recordfile.Sorter
	defer sorter.Close()
	// A record's place goes through the sorter as a file number and a line.
	const lineBits = 40
	var names []string
	handler.Record = func(r *detect.Record, file string, line int) error {
		if len(names) == 0 || names[len(names)-1] != file {
			names = append(names, file)
		}
		return sorter.Add(r, uint64(len(names)-1)<<lineBits|uint64(line))
	}
	if err := recordfile.Read(ctx, job.Files, job.Reading, handler); err != nil {
		return err
	}
	return sorter.Drain(func(r *detect.Record, place uint64) error {
		return pipe.add(r, names[place>>lineBits], int(place&(1<<lineBits-1)))
	})
}
