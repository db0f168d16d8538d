package api

import (
	"context"
	"net/http"
	"time"

	"tachostream/internal/hours"
	"tachostream/internal/pipeline"
	"tachostream/internal/scorecard"
)

// clock is the time as the data has it.
type clock struct {
	live     bool
	location *time.Location
	now      time.Time // zero in event time until records come
}

func (s *server) readClock(ctx context.Context) (c clock, err error) {
	if c.live, c.location, err = s.Clock(ctx); err != nil || c.live {
		c.now = time.Now().UTC().Truncate(time.Millisecond)
		return c, err
	}
	statuses, err := pipeline.Statuses(ctx, s.Shards, s.Partitions)
	if millis := hours.FleetTime(statuses); millis > 0 {
		c.now = time.UnixMilli(millis).UTC()
	}
	return c, err
}

const maxDays = 92

// dayRange is some local days, both ends included.
type dayRange struct{ from, to time.Time }

// completeDays fills in the ends that the caller left out.
func (s *server) completeDays(ctx context.Context, r dayRange) (dayRange, error) {
	if r.to.IsZero() {
		clock, err := s.readClock(ctx)
		if err != nil {
			return r, err
		}
		if clock.now.IsZero() {
			clock.now = time.Now()
		}
		year, month, day := clock.now.In(clock.location).Date()
		if r.to = time.Date(year, month, day, 0, 0, 0, 0, time.UTC); r.to.Before(r.from) {
			r.to = r.from
		}
	}
	if r.from.IsZero() {
		r.from = r.to
	}
	if r.to.Before(r.from) || r.to.Sub(r.from) >= maxDays*24*time.Hour {
		return r, fail(http.StatusBadRequest, "%s to %s is not a range of 1 to %d days; change from or to", dayOf(r.from), dayOf(r.to), maxDays)
	}
	return r, nil
}

func dayOf(date time.Time) scorecard.Day { return scorecard.DayOf(date, time.UTC) }

func (r dayRange) days() (days []scorecard.Day) {
	for date := r.from; !date.After(r.to); date = date.AddDate(0, 0, 1) {
		days = append(days, dayOf(date))
	}
	return days
}

func (r dayRange) about() map[string]string {
	return map[string]string{"from": string(dayOf(r.from)), "to": string(dayOf(r.to))}
}
