package hours

import (
	"context"
	"slices"
	"testing"
	"time"

	"tachostream/internal/pipeline"
	"tachostream/stream"
)

func TestWatermark(t *testing.T) {
	const logEnd, next = 10, 100
	partition := func(offset, clock int64, recent ...int64) pipeline.Status {
		status := pipeline.Status{Offset: offset, Progress: pipeline.Progress{Clock: clock, Several: clock != 0}}
		copy(status.Progress.Recent[:], recent)
		return status
	}
	ended := pipeline.Status{Offset: logEnd, Progress: pipeline.Progress{Ended: true}}
	endedBefore := pipeline.Status{Offset: 3, Progress: ended.Progress}
	for name, c := range map[string]struct {
		live     bool
		statuses [2]pipeline.Status
		want     int64
	}{
		"live: the slowest log":         {true, [2]pipeline.Status{partition(10, 500), partition(10, 200)}, 200},
		"all have passed":               {false, [2]pipeline.Status{partition(1, 500), partition(1, 200)}, 200},
		"a quiet partition":             {false, [2]pipeline.Status{partition(10, 500), partition(10, 50)}, 500},
		"a partition that is behind":    {false, [2]pipeline.Status{partition(10, 500), partition(9, 50)}, 50},
		"one that has not started":      {false, [2]pipeline.Status{partition(10, 500), {}}, 0},
		"a wrong clock among others":    {false, [2]pipeline.Status{partition(10, 50, 900, 900), partition(10, 0)}, 0},
		"a wrong clock by itself":       {false, [2]pipeline.Status{partition(10, 0, 900, 900), partition(10, 0, 50, 50)}, 0},
		"two vehicles, one in each":     {false, [2]pipeline.Status{partition(10, 0, 900, 900), partition(10, 0, 300, 301)}, 300},
		"the only vehicle":              {false, [2]pipeline.Status{partition(10, 0, 300, 301), partition(10, 0)}, 300},
		"the only vehicle's wild time":  {false, [2]pipeline.Status{partition(10, 0, 50, 900), partition(10, 0)}, 0},
		"the end of a replay":           {false, [2]pipeline.Status{ended, ended}, allOver},
		"the end of an earlier replay":  {false, [2]pipeline.Status{ended, endedBefore}, 0},
		"an end that not all have read": {false, [2]pipeline.Status{ended, partition(9, 50)}, 0},
	} {
		w := watermark{live: c.live, bounds: func(context.Context) ([]stream.Bounds, error) {
			return []stream.Bounds{{End: logEnd}, {End: logEnd}}, nil
		}}
		early, _ := w.advance(t.Context(), c.statuses[:], next)
		if name == "a quiet partition" && early != 50 {
			t.Errorf("%s: %d before producers had time to reach it", name, early)
		}
		w.seenAt = w.seenAt.Add(-settleTime)
		if got, err := w.advance(t.Context(), c.statuses[:], next); got != c.want || err != nil {
			t.Errorf("%s: %d (%v), want %d", name, got, err, c.want)
		}
	}
}

func TestALongGapIsNotClosedHourByHour(t *testing.T) {
	ancient, today := time.Unix(0, 0).UTC(), time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)
	hours := hoursBetween(ancient, today.Add(2*time.Hour), []time.Time{ancient, today}, false)
	if len(hours) != 1+168+3 || !hours[169].Equal(today) {
		t.Errorf("%d hours, ending %v", len(hours), hours[len(hours)-3:])
	}
	// A live system that has had no record for months still closes each new hour.
	if hours := hoursBetween(today, today, []time.Time{ancient}, true); len(hours) != 1 || !hours[0].Equal(today) {
		t.Errorf("got %v", hours)
	}
}

func TestTheHoursOfALongGapDoNotDependOnTheSpeedOfReading(t *testing.T) {
	ancient, today := time.Unix(0, 0).UTC(), time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)
	want := hoursBetween(ancient, today, []time.Time{ancient, today}, false)
	for _, expired := range []bool{false, true} {
		counted, next := []time.Time{ancient, today}, ancient
		var got []time.Time
		for behind := 3; behind >= 0; behind-- {
			got = append(got, hoursBetween(next, today.Add(time.Duration(-behind)*time.Hour), counted, false)...)
			if next = got[len(got)-1].Add(time.Hour); expired {
				counted = []time.Time{today}
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("expired %t: %d hours, ending %v; want %d", expired, len(got), got[len(got)-3:], len(want))
		}
	}
}
