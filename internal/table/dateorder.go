package table

import (
	"bytes"
	"errors"
	"fmt"
)

// DateOrder says which part of a date such as 06/07/21 comes first.
type DateOrder uint8

// The orders. They are bits, so that a set of them can hold what is still possible.
const (
	DayFirst DateOrder = 1 << iota
	MonthFirst
	YearFirst
	// ShortYearFirst is YearFirst, and reads 12 or 14 bare digits as YYMMDD….
	ShortYearFirst
)

var orderNames = map[string]DateOrder{"dmy": DayFirst, "mdy": MonthFirst, "ymd": YearFirst, "yymmdd": ShortYearFirst}

// ParseDateOrder reads dmy, mdy, ymd or yymmdd.
func ParseDateOrder(name string) (DateOrder, error) {
	if order, ok := orderNames[name]; ok {
		return order, nil
	}
	return 0, errors.New("use dmy (day first), mdy (month first), ymd (year first) or yymmdd (bare digits with a two-digit year)")
}

// AssumeDateOrder sets the order that the source is known to use, unless the
// user gave one.
func (r *Reader) AssumeDateOrder(order DateOrder) {
	if r.options.DateOrder == 0 {
		r.dates.orders = order
	}
}

// misfit is the error for a date in another order than the table's. A table that
// has day first and month first may have had the dates that fit both misread.
func (r *Reader) misfit(column int, fits DateOrder) error {
	const tooManyForTypos = 3
	if r.options.DateOrder == 0 && (fits|r.dates.orders)&(DayFirst|MonthFirst) == DayFirst|MonthFirst {
		r.dates.misfits++
	}
	if r.dates.misfits < tooManyForTypos {
		return r.CellErrorf(column, "does not fit the order of the other dates (see --date-order)")
	}
	return r.stop(r.CellErrorf(column, "has day and month the other way round than expected, so a date like 6/7 could be either; set --date-order dmy or mdy, and if the order changes within the file, split it there"))
}

// settle looks down a column until one of the possible orders is left. It
// returns that order, or stops the table and returns 0.
func (r *Reader) settle(column int, possible DateOrder) DateOrder {
	narrow := func(cell []byte) bool {
		var m moment
		if fits := m.read(cell, possible, false); fits != 0 {
			possible &= fits
		}
		return possible&(possible-1) == 0
	}
	// Peeking may move the buffer, and with it the current row.
	r.rows.raw = bytes.Clone(r.rows.raw)
	for i, cell := range r.rows.cells {
		r.rows.cells[i] = bytes.Clone(cell)
	}
	settled := false
	for ahead := scanText(r.rows.peek(MaxRowBytes), r.rows.delimiter); !settled && ahead.next(); {
		settled = column < len(ahead.cells) && narrow(ahead.cells[column])
	}
	if possible == YearFirst|ShortYearFirst {
		// Had the year two digits, minutes would soon have made impossible hours.
		possible, settled = YearFirst, true
		r.note("times of bare digits were read as starting with a four-digit year; if it has two, use --date-order yymmdd")
	}
	if !settled && r.options.Reopen != nil {
		settled = r.searchColumn(column, narrow)
	}
	if !settled {
		choices := "--date-order dmy (day first) or --date-order mdy (month first)"
		if possible&YearFirst != 0 {
			choices = fmt.Sprintf("--date-order ymd (year first), %s", choices)
		}
		_ = r.stop(r.CellErrorf(column, "can be read as more than one date, and no other row settles it; use %s", choices))
		return 0
	}
	r.dates.orders = possible
	return possible
}

// searchColumn reads the input a second time, until found accepts a cell.
func (r *Reader) searchColumn(column int, found func(cell []byte) bool) bool {
	input, err := r.options.Reopen()
	if err != nil {
		return false
	}
	defer input.Close()
	again, err := New(input, r.Name, r.options)
	if err != nil {
		return false
	}
	defer again.Close()
	var last []byte
	for again.Next() {
		if cell := again.Cell(column); !bytes.Equal(cell, last) {
			if found(cell) {
				return true
			}
			last = append(last[:0], cell...)
		}
	}
	return false
}
