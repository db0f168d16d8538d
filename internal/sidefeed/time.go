package sidefeed

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"tachostream/internal/table"
)

var timeAliases = Aliases{
	"time": {"datetime", "timestamp", "time_utc", "datetime_utc", "timestamp_utc", "local time"},
	"date": {}, "year": {"년"}, "month": {"월"}, "day": {"일"}, "hour": {"시"}, "minute": {"분"},
}

// HasTime reports whether the table has the columns that Time needs.
func (s *Source) HasTime() bool {
	return s.Columns.Any("time", "date") || s.Columns.All("year", "month", "day")
}

var (
	// dateAndHour matches "2019-01-01 05", whose last digits are an hour.
	dateAndHour = regexp.MustCompile(`^\d{4}[-./]\d\d?[-./]\d\d?[ T](\d\d?)$`)
	// startsWithDate matches the spellings of a date that no time of day has.
	startsWithDate = regexp.MustCompile(`^(\d{9}|\d{5}(\.|$)|\d+[-/년 ]\D*\d+[-/월 ]|\d+\. ?\d+\. ?\d{2}|[A-Za-z]{3})`)
)

// Time reads the current row's time, from "time" and "date" or the parts of a
// date, and from "hour" and "minute" where those add to them. Bare digits beside
// a date are HHMM.
func (s *Source) Time() (t time.Time, err error) {
	r, c := s.Table, s.Columns
	clock, hour := c["time"], -1
	if text := r.Text(c["hour"]); clock < 0 && strings.ContainsAny(text, ":시") {
		clock = c["hour"]
	}
	// Korean exports call both the date and the day of the month 발생일.
	hasDate := c.Any("date") && (c["date"] != c["day"] || len(r.Cell(c["day"])) > len("31.0") && !strings.HasSuffix(r.Text(c["day"]), "일") || !c.All("year", "month"))
	whole := clock
	switch {
	case hasDate && clock >= 0:
		t, err = r.DateHourMinute(c["date"], clock)
	case hasDate:
		whole = c["date"]
		t, err = r.Time(whole)
	case c.All("year", "month", "day") && !startsWithDate.Match(r.Cell(clock)):
		t, err = r.TimeOfParts(c["year"], c["month"], c["day"], clock)
	default:
		t, err = r.Time(clock)
	}
	if err != nil {
		return t, err
	}
	if number, err := strconv.ParseFloat(r.Text(c["time"]), 64); err == nil && number <= 24 && number == float64(int(number)) {
		s.likeHours++
	}
	if match := dateAndHour.FindSubmatch(r.Cell(whole)); match != nil {
		if hour, _ = strconv.Atoi(string(match[1])); hour > 24 {
			return t, r.CellErrorf(whole, "does not end in an hour of the day")
		}
	} else if clock < 0 && c.Any("hour") && t.Hour() == 0 && t.Minute() == 0 {
		if hour, err = wholeNumber(r, c["hour"], 24); err != nil {
			return t, err
		}
	}
	if hour >= 0 {
		t = time.Date(t.Year(), t.Month(), t.Day(), hour, 0, 0, 0, t.Location())
	}
	if c.Any("minute") && t.Minute() == 0 && !table.IsMissing(r.Text(c["minute"])) {
		minute, err := wholeNumber(r, c["minute"], 59)
		return t.Add(time.Duration(minute) * time.Minute), err
	}
	return t, nil
}

// checkClock catches a column of hours that was read as HHMM.
func (s *Source) checkClock(goodRows int) error {
	const tooManyForChance = 3
	if s.likeHours < max(goodRows, tooManyForChance) {
		return nil
	}
	return fmt.Errorf("%s: the column %q never exceeds 24, so it seems to hold hours and not HHMM; if so, add %s 'hour=%[2]s'", s.Name, s.Table.Header[s.Columns["time"]], s.flag)
}

func wholeNumber(r *table.Reader, column, most int) (int, error) {
	value, has, err := r.Number(column)
	if err == nil && (!has || value < 0 || value > float64(most) || value != float64(int(value))) {
		err = r.CellErrorf(column, "is not a whole number from 0 to %d", most)
	}
	return int(value), err
}
