package filerun

import (
	"context"
	"slices"
	"unsafe"

	"tachostream/detect"
	"tachostream/internal/table"
)

// A batch fits the processor's second-level cache, and enough of them wait to
// ride out a pause on either side.
const (
	batchRows = 1024
	batches   = 16
)

// batch is what the reader has found in a stretch of its input.
type batch struct {
	rows    []row
	text    []byte // the records' strings
	badRows []*table.RowError
	notes   []string
}

type row struct {
	record detect.Record
	file   string
	line   int
}

// pipe carries batches from the reader to the judge, and back empty.
type pipe struct {
	ctx         context.Context
	filling     *batch
	full, empty chan *batch
}

func newPipe(ctx context.Context) *pipe {
	p := &pipe{ctx: ctx, filling: &batch{}, full: make(chan *batch, batches), empty: make(chan *batch, batches)}
	for range batches - 1 {
		p.empty <- &batch{}
	}
	return p
}

func (p *pipe) add(r *detect.Record, file string, line int) error {
	b := p.filling
	b.rows = slices.Grow(b.rows, 1)[:len(b.rows)+1]
	last := &b.rows[len(b.rows)-1]
	last.record, last.file, last.line = *r, file, line
	kept := &last.record
	b.keep(&kept.FleetID)
	b.keep(&kept.VehicleID)
	b.keep(&kept.TripID)
	b.keep(&kept.DriverID)
	b.keep(&kept.VehicleType)
	if len(b.rows) < batchRows {
		return nil
	}
	return p.send()
}

// keep points a string at a copy within the batch.
func (b *batch) keep(text *string) {
	if n := len(*text); n > 0 {
		b.text = append(b.text, *text...)
		*text = unsafe.String(&b.text[len(b.text)-n], n)
	}
}

func (p *pipe) badRow(bad *table.RowError) {
	bad.Raw = nil // the reader moves on
	if p.filling.badRows = append(p.filling.badRows, bad); len(p.filling.badRows) >= batchRows {
		_ = p.send() // it fails only with the context, which also stops the reader
	}
}

func (p *pipe) note(note string) { p.filling.notes = append(p.filling.notes, note) }

func (p *pipe) send() error {
	select {
	case next := <-p.empty:
		p.full <- p.filling // there is room for every batch
		p.filling = next
		return p.ctx.Err()
	case <-p.ctx.Done():
		return p.ctx.Err()
	}
}

func (p *pipe) recycle(b *batch) {
	*b = batch{rows: b.rows[:0], text: b.text[:0]}
	p.empty <- b
}
