package table

import (
	"fmt"
	"math"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// Clock turns wall-clock readings into instants, minding daylight saving.
type Clock struct {
	Location *time.Location
	// Doubtful counts the readings that the clock change repeated or skipped.
	Doubtful int

	from, until, offset int64 // readings in [from, until) have this offset
	previous            int64
}

// Unix returns the instant of a reading, given as seconds since 1970 on the wall.
// A reading that occurs twice is the first, unless the second carries on from
// the reading before.
func (c *Clock) Unix(wall int64) int64 {
	if wall >= c.from && wall < c.until {
		c.previous = wall - c.offset
		return c.previous
	}
	before, after := c.offsetAt(wall-secondsPerDay), c.offsetAt(wall+secondsPerDay)
	first, second := wall-before, wall-after
	firstFits, secondFits := c.offsetAt(first) == before, c.offsetAt(second) == after
	instant := first
	if before == after {
		c.remember(first, before)
	} else if firstFits == secondFits {
		c.Doubtful++
	}
	const carriesOn = 10 * 60
	if secondFits && (!firstFits || max(second-c.previous, c.previous-second) < carriesOn) {
		instant = second
	}
	c.previous = instant
	return instant
}

// Note words what Doubtful counts.
func (c *Clock) Note() string {
	return fmt.Sprintf("%d times fall in an hour that daylight saving repeats or skips in %s, and may be an hour off; export times with their UTC offset to be sure", c.Doubtful, c.Location)
}

func (c *Clock) offsetAt(instant int64) int64 {
	_, offset := time.Unix(instant, 0).In(c.Location).Zone()
	return int64(offset)
}

// remember keeps the offset for readings more than a day from any change.
func (c *Clock) remember(instant, offset int64) {
	start, end := time.Unix(instant, 0).In(c.Location).ZoneBounds()
	c.from, c.until, c.offset = math.MinInt64, math.MaxInt64, offset
	if !start.IsZero() {
		c.from = start.Unix() + secondsPerDay
	}
	if !end.IsZero() {
		c.until = end.Unix() - secondsPerDay
	}
}

// WallSeconds returns a date and time of day as seconds since 1970, and whether
// they exist. 24:00:00 is the end of its day.
func WallSeconds(year, month, day, hour, minute, second int) (int64, bool) {
	if year < 1900 || year > 2200 || month < 1 || month > 12 || day < 1 || hour < 0 || minute < 0 || minute > 59 || second < 0 || second > 60 {
		return 0, false
	}
	if day > 28 && day > time.Date(year, time.Month(month+1), 0, 0, 0, 0, 0, time.UTC).Day() {
		return 0, false
	}
	ofDay := hour*3600 + minute*60 + second
	// With years that start in March, the leap day comes last.
	if month < 3 {
		year, month = year-1, month+12
	}
	const daysTo1970 = 719469
	days := 365*year + year/4 - year/100 + year/400 + (153*(month-3)+2)/5 + day - daysTo1970
	return int64(days)*secondsPerDay + int64(ofDay), ofDay <= secondsPerDay
}
