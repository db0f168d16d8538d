package hours

import (
	"context"
	"math"
	"slices"
	"time"

	"tachostream/internal/pipeline"
	"tachostream/stream"
)

// settleTime lets a producer that has written to one partition reach the others.
const settleTime = time.Second

// allOver is the watermark of a replay that has ended.
const allOver = math.MaxInt64

// watermark works out the time, in Unix milliseconds, that the whole fleet has
// moved past.
type watermark struct {
	live bool
	// bounds returns the ends of the record log.
	bounds func(context.Context) ([]stream.Bounds, error)

	// In event time a partition without traffic has no clock to go by. It counts
	// as past the fleet's time once it has read all that the log held a moment
	// after the fleet was seen there.
	fleet  int64
	seenAt time.Time
	ends   []stream.Bounds
	// finished is where the log was last found to end with every partition there.
	finished []stream.Bounds
}

// advance returns the watermark, or 0 while there is none. Partitions without
// traffic are only waited for once the fleet has reached the time next.
func (w *watermark) advance(ctx context.Context, statuses []pipeline.Status, next int64) (int64, error) {
	slowest, ended := int64(math.MaxInt64), true
	for _, status := range statuses {
		slowest, ended = min(slowest, status.Progress.Clock), ended && status.Progress.Ended
	}
	if w.live {
		return slowest, nil
	}
	if ended {
		// A partition's last marker may be that of an earlier replay.
		if over, err := w.readToTheEnd(ctx, statuses); over || err != nil {
			return allOver, err
		}
	}
	if w.fleet < next {
		w.fleet, w.seenAt, w.ends = FleetTime(statuses), time.Now(), nil
	}
	if w.fleet < next || time.Since(w.seenAt) < settleTime {
		return slowest, nil
	}
	if w.ends == nil {
		var err error
		if w.ends, err = w.bounds(ctx); err != nil {
			return 0, err
		}
	}
	passed := w.fleet
	for partition, status := range statuses {
		if status.Offset < w.ends[partition].End {
			passed = min(passed, status.Progress.Clock)
		}
	}
	if passed == w.fleet {
		w.fleet = 0
	}
	return max(passed, slowest), nil
}

func (w *watermark) readToTheEnd(ctx context.Context, statuses []pipeline.Status) (bool, error) {
	atEnd := func(s pipeline.Status, b stream.Bounds) bool { return s.Offset == b.End }
	if slices.EqualFunc(statuses, w.finished, atEnd) {
		return true, nil
	}
	bounds, err := w.bounds(ctx)
	over := err == nil && slices.EqualFunc(statuses, bounds, atEnd)
	if over {
		w.finished = bounds
	}
	return over, err
}

// FleetTime is the latest time that two vehicles vouch for, or the only vehicle
// that there is. A single record vouches for nothing.
func FleetTime(statuses []pipeline.Status) int64 {
	var fleet int64
	var recent []int64
	several := false
	for _, status := range statuses {
		p := status.Progress
		fleet, several = max(fleet, p.Clock), several || p.Several
		if p.Recent[1] != 0 {
			recent = append(recent, min(p.Recent[0], p.Recent[1]))
		}
	}
	slices.Sort(recent)
	switch {
	case len(recent) > 1:
		return max(fleet, recent[len(recent)-2])
	case len(recent) == 1 && !several:
		return recent[0]
	}
	return fleet
}
