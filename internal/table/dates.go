package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"time"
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

type dateState struct {
	orders    DateOrder // what the user or the rows so far leave possible
	clock     Clock
	epoch1904 bool // of a workbook's serial numbers

	// Fleets write the same time in many rows running.
	lastDate, lastClock []byte
	lastMilli           int64
}

// AssumeDateOrder sets the order that the source is known to use, unless the
// user gave one.
func (r *Reader) AssumeDateOrder(order DateOrder) {
	if r.options.DateOrder == 0 {
		r.dates.orders = order
	}
}

// SetLocation changes the zone of times written without one, for a table whose
// header names it.
func (r *Reader) SetLocation(location *time.Location) {
	r.options.Location, r.dates.clock, r.dates.lastDate = location, Clock{Location: location}, nil
}

// Time returns the time in a cell. A date alone is its midnight.
func (r *Reader) Time(column int) (time.Time, error) { return r.DateTime(column, -1) }

// DateTime returns the time that is split over a date cell and a time-of-day
// cell. The latter may be hh:mm[:ss], or HHMMSS that has lost leading zeros.
func (r *Reader) DateTime(date, clock int) (time.Time, error) {
	milli, err := r.UnixMilli(date, clock)
	if err != nil {
		return time.Time{}, err
	}
	return time.UnixMilli(milli).In(r.options.Location), nil
}

// DateHourMinute is DateTime for sources whose bare digits are HHMM.
func (r *Reader) DateHourMinute(date, clock int) (time.Time, error) {
	if r.rowErr != nil {
		return time.Time{}, r.rowErr
	}
	milli, err := r.readTime(date, clock, true)
	if err != nil {
		return time.Time{}, err
	}
	return time.UnixMilli(milli).In(r.options.Location), nil
}

// UnixMilli is DateTime in milliseconds since 1970. The clock column may be -1.
func (r *Reader) UnixMilli(date, clock int) (int64, error) {
	if r.rowErr != nil {
		return 0, r.rowErr
	}
	d, dateCell, clockCell := &r.dates, r.Cell(date), r.Cell(clock)
	if len(dateCell) > 0 && bytes.Equal(dateCell, d.lastDate) && bytes.Equal(clockCell, d.lastClock) && (clock < 0) == (len(clockCell) == 0) {
		return d.lastMilli, nil
	}
	milli, err := r.readTime(date, clock, false)
	if err == nil {
		d.lastDate, d.lastClock, d.lastMilli = append(d.lastDate[:0], dateCell...), append(d.lastClock[:0], clockCell...), milli
	}
	return milli, err
}

var roundedBySpreadsheet = regexp.MustCompile(`^\d[.,]?\d*[eE]\+?\d+$`)

func (r *Reader) readTime(date, clock int, hourMinute bool) (int64, error) {
	cell := r.Cell(date)
	var m moment
	if !m.readISO(cell) {
		cell = r.ungrouped(date)
		fits := m.read(cell, r.dates.orders, r.dates.epoch1904)
		if fits&(fits-1) != 0 && fits != anyOrder {
			if fits = r.settle(date, fits); fits == 0 {
				return 0, r.err
			}
			m.read(r.ungrouped(date), fits, r.dates.epoch1904)
		}
		switch {
		case fits == 0 && roundedBySpreadsheet.Match(cell):
			return 0, r.CellErrorf(date, "was rounded by a spreadsheet and is beyond repair; export the file again with this column as text")
		case fits == 0 && r.dates.orders != 0 && m.read(cell, 0, false) != 0:
			return 0, r.CellErrorf(date, "does not fit the order of the other dates (see --date-order)")
		case fits == 0:
			return 0, r.CellErrorf(date, "is not a date or time; write it like 2018-09-13 08:53:20")
		case fits != anyOrder && r.dates.orders == 0:
			r.dates.orders = fits
		}
	}
	if clock >= 0 && !m.readClockCell(r.ungrouped(clock), hourMinute) {
		return 0, r.CellErrorf(clock, "is not a time of day; write it like 08:53:20")
	}
	seconds, ok := WallSeconds(m.year, m.month, m.day, m.hour, m.minute, m.second)
	if !ok {
		return 0, r.CellErrorf(date, "is not a date and time that exists")
	}
	if m.zoned {
		seconds -= int64(m.offset)
	} else {
		seconds = r.dates.clock.Unix(seconds)
	}
	return seconds*1000 + int64(m.milli), nil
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
