// Package roadspeed adds up the fleet's speeds by road and five-minute step, and
// keeps the recent ones with each partition's commit.
package roadspeed

import (
	"cmp"
	"math"
	"slices"
	"time"

	"tachostream/detect"
	"tachostream/predict/roadrisk"
)

const stepMillis = int64(roadrisk.Step / time.Millisecond)

type cell struct {
	step int64 // counted from 1970
	road int32
}

// sum is in whole numbers, so that the order of adding does not matter.
type sum struct{ tenths, samples int64 }

// Sums holds the speeds of the samples that were matched to a road.
type Sums struct{ cells map[cell]sum }

// Add takes in a sample.
func (s *Sums) Add(sample *detect.Sample) {
	if sample.Road >= 0 && sample.Quality&detect.NoSpeed == 0 {
		s.add(cell{sample.Time / stepMillis, sample.Road}, sum{int64(math.Round(10 * sample.Speed)), 1})
	}
}

func (s *Sums) add(at cell, more sum) {
	if s.cells == nil {
		s.cells = map[cell]sum{}
	}
	old := s.cells[at]
	s.cells[at] = sum{old.tenths + more.tenths, old.samples + more.samples}
}

// Means lists the mean speeds, by time and then road.
func (s *Sums) Means() []roadrisk.Speed {
	speeds := make([]roadrisk.Speed, 0, len(s.cells))
	for at, total := range s.cells {
		kmh := math.Round(float64(total.tenths)/float64(total.samples)) / 10
		speeds = append(speeds, roadrisk.Speed{Time: time.UnixMilli(at.step * stepMillis).UTC(), Road: at.road, Kmh: float32(kmh)})
	}
	slices.SortFunc(speeds, func(a, b roadrisk.Speed) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Road, b.Road)) })
	return speeds
}
