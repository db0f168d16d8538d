package sidefeed

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"tachostream/internal/table"
)

// Aliases lists, by field, the column names that sources give it.
type Aliases map[string][]string

// Known returns every name, for [table.Options].
func (a Aliases) Known(chosen map[string]string) []string {
	names := slices.Collect(maps.Values(chosen))
	for field, aliases := range a {
		names = append(append(names, field), aliases...)
	}
	return names
}

// Check refuses a mapping from field to column that names an unknown field.
func (a Aliases) Check(chosen map[string]string) error {
	for _, field := range slices.Sorted(maps.Keys(chosen)) {
		if _, known := a[field]; !known {
			return fmt.Errorf("%q is not a field; the fields are %s", field, strings.Join(slices.Sorted(maps.Keys(a)), ", "))
		}
	}
	return nil
}

// Columns holds each field's column, or -1.
type Columns map[string]int

// Find looks up each field under the name that the user chose, its own, and its
// aliases. A chosen name that a table lacks is passed over, since one choice
// serves files of several layouts. An empty one turns the field off.
func (a Aliases) Find(r *table.Reader, chosen map[string]string) Columns {
	columns, taken := Columns{}, map[int]bool{}
	for field, name := range chosen {
		if column := r.Column(name); name == "" {
			columns[field] = -1
		} else if column >= 0 {
			columns[field], taken[column] = column, true
		}
	}
	for field, aliases := range a {
		if _, isChosen := columns[field]; isChosen {
			continue
		}
		if columns[field] = r.Column(append([]string{field}, aliases...)...); taken[columns[field]] {
			columns[field] = -1
		}
	}
	return columns
}

// Any reports whether the table has one of the fields.
func (c Columns) Any(fields ...string) bool {
	return slices.ContainsFunc(fields, func(field string) bool { return c[field] >= 0 })
}

// dateAndHour matches "2019-01-01 05", whose last digits are an hour.
var dateAndHour = regexp.MustCompile(`^\d{4}[-./]\d\d?[-./]\d\d?[ T](\d\d?)$`)

// Time reads the current row's time from the fields "time" and "date", and from
// "hour" and "minute" where those add to them. Bare digits beside a date are HHMM.
func (c Columns) Time(r *table.Reader) (time.Time, error) {
	column := c["time"]
	const longestClock = len("08:53:20 AM")
	clock := r.Text(column)
	// Spreadsheets put a dummy date of 1899 or 1900 before a time of day.
	isWhole := len(clock) > longestClock && !strings.Contains(clock[:3], ":") && !strings.HasPrefix(clock, "0") &&
		!strings.HasPrefix(clock, "1899") && !strings.HasPrefix(clock, "1900")
	switch {
	case column < 0:
		column = c["date"]
	case c.Any("date") && !isWhole:
		return r.DateHourMinute(c["date"], column)
	}
	t, err := r.Time(column)
	if err != nil {
		return t, err
	}
	hour := -1
	if match := dateAndHour.FindSubmatch(r.Cell(column)); match != nil {
		hour, _ = strconv.Atoi(string(match[1]))
	} else if c.Any("hour") && t.Hour() == 0 && t.Minute() == 0 && !c.Any("time") {
		if hour, err = wholeNumber(r, c["hour"], 24); err != nil {
			return t, err
		}
	}
	if hour > 24 {
		return t, r.CellErrorf(column, "does not end in an hour of the day")
	} else if hour >= 0 {
		t = time.Date(t.Year(), t.Month(), t.Day(), hour, 0, 0, 0, t.Location())
	}
	if c.Any("minute") && t.Minute() == 0 && len(r.Cell(c["minute"])) > 0 {
		minute, err := wholeNumber(r, c["minute"], 59)
		return t.Add(time.Duration(minute) * time.Minute), err
	}
	return t, nil
}

func wholeNumber(r *table.Reader, column, most int) (int, error) {
	value, has, err := r.Number(column)
	if err == nil && (!has || value < 0 || value > float64(most) || value != float64(int(value))) {
		err = r.CellErrorf(column, "is not a whole number from 0 to %d", most)
	}
	return int(value), err
}
