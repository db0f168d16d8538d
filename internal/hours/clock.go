package hours

import (
	"context"
	"time"

	"tachostream/internal/pipeline"
	"tachostream/stream"
)

// Clock is the time by which hours close, for work on other steps.
type Clock struct{ watermark watermark }

// NewClock returns the clock of the deployment whose record log is a topic.
func NewClock(kafka *stream.Client, topic string, live bool) *Clock {
	return &Clock{watermark{live: live, bounds: func(ctx context.Context) ([]stream.Bounds, error) { return kafka.Bounds(ctx, topic) }}}
}

// Passed returns the time that the whole fleet has moved past, or the zero time.
// Next is the one that the caller waits for. Once a replay has ended, it returns
// the last time that two records vouch for.
func (c *Clock) Passed(ctx context.Context, statuses []pipeline.Status, next time.Time) (passed time.Time, ended bool, err error) {
	millis, err := c.watermark.advance(ctx, statuses, max(next.UnixMilli(), 1))
	if ended = millis == allOver; ended {
		millis = FleetTime(statuses)
		for _, status := range statuses {
			millis = max(millis, min(status.Progress.Recent[0], status.Progress.Recent[1]))
		}
	}
	if err != nil || millis == 0 {
		return time.Time{}, false, err
	}
	return time.UnixMilli(millis).UTC(), ended, nil
}
