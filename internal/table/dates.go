package table

import (
	"bytes"
	"regexp"
	"time"
	"unicode/utf8"
)

type dateState struct {
	orders    DateOrder // what the user or the rows so far leave possible
	misfits   int       // dates that fit only another order
	clock     Clock
	epoch1904 bool // of a workbook's serial numbers

	// Fleets write the same time in many rows running.
	lastDate, lastClock []byte
	lastMilli           int64
}

// zoneInName matches "time_utc", "Date (GMT+9)" and "일시(KST)".
var zoneInName = regexp.MustCompile(`(?i)(?:utc|gmt)(?: ?([-+]\d\d?(?::?\d\d)?))?|(?:\b|_)kst\b`)

// UseZoneInHeader makes the zone that the first of these columns to name one
// gives, as time_utc does, the zone of times written without one.
func (r *Reader) UseZoneInHeader(columns ...int) {
	for _, column := range columns {
		if column < 0 {
			continue
		}
		match := zoneInName.FindStringSubmatch(r.Header[column])
		var m moment
		switch {
		case match == nil:
			continue
		case Key(match[0]) == "kst":
			m.readZone([]byte("KST"))
		case !m.readZone([]byte(match[1])):
			continue
		}
		location := time.FixedZone(match[0], m.offset)
		r.options.Location, r.dates.clock, r.dates.lastDate = location, Clock{Location: location}, nil
		return
	}
}

// Time returns the time in a cell. A date alone is its midnight.
func (r *Reader) Time(column int) (time.Time, error) { return r.DateTime(column, -1) }

// DateTime returns the time that is split over a date cell and a time-of-day
// cell. The latter may be hh:mm[:ss], HHMMSS that has lost leading zeros, or a
// whole time, which then stands alone.
func (r *Reader) DateTime(date, clock int) (time.Time, error) {
	return r.local(r.UnixMilli(date, clock))
}

// DateHourMinute is DateTime for sources whose bare digits are HHMM.
func (r *Reader) DateHourMinute(date, clock int) (time.Time, error) {
	if r.rowErr != nil {
		return time.Time{}, r.rowErr
	}
	return r.local(r.readTime(date, clock, true))
}

func (r *Reader) local(milli int64, err error) (time.Time, error) {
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
	if clock >= 0 && !isTimeOfDay(r.Cell(clock), r.Cell(date)) {
		date, clock = clock, -1
	}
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
			return 0, r.misfit(date, m.read(cell, 0, false))
		case fits == 0:
			return 0, r.CellErrorf(date, "is not a date or time; write it like 2018-09-13 08:53:20")
		case fits != anyOrder && r.dates.orders == 0:
			r.dates.orders = fits
		}
	}
	return r.place(&m, date, clock, hourMinute)
}

// isTimeOfDay tells 08:53:20, 85320 and 0.37 from a time with a date of its own.
func isTimeOfDay(cell, date []byte) bool {
	if len(date) == len("43356") && bytes.HasPrefix(cell, date) { // two serials of one day
		return false
	}
	if len(cell) <= len("hh:mm:ss") || cell[1] == ':' || cell[2] == ':' || cell[0] >= utf8.RuneSelf {
		return true
	}
	isFraction := cell[0] == '0' && (cell[1] == '.' || cell[1] == ',')
	hasDummyDate := bytes.HasPrefix(cell, []byte("1899-12-3")) || bytes.HasPrefix(cell, []byte("1900-01-0")) // as spreadsheets write
	return isFraction || hasDummyDate || cell[6] == '.' && len(cell) <= len("hhmmss.sss") || bytes.Contains(cell[:5], []byte("시"))
}

// TimeOfParts is DateHourMinute for a date that has a cell for each part. The
// month may be a name.
func (r *Reader) TimeOfParts(year, month, day, clock int) (time.Time, error) {
	if r.rowErr != nil {
		return time.Time{}, r.rowErr
	}
	part := func(column int) int {
		return digitsValue(bytes.TrimRight(bytes.TrimSuffix(r.Cell(column), []byte(".0")), "년월일"))
	}
	m := moment{year: part(year), month: max(part(month), nameIndex(r.Cell(month), monthNames)), day: part(day)}
	if !m.exists() {
		return time.Time{}, r.Errorf("the year %.20q, month %.20q and day %.20q are not a date; write them like 2018, 9 and 13", r.Cell(year), r.Cell(month), r.Cell(day))
	}
	return r.local(r.place(&m, day, clock, true))
}

// place adds the time of day to a date, and returns the instant.
func (r *Reader) place(m *moment, date, clock int, hourMinute bool) (int64, error) {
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
