// Package roadrisk ranks the roads of a network by their risk of an accident in the
// next five minutes, with the model sst-gcn. docs/road-risk.md describes it.
package roadrisk

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/paulmach/orb"
)

const (
	// Name is that of the model, and of its evaluation protocol.
	Name = "sst-gcn"
	// Step is the span that a ranking covers, and over which speeds are averaged.
	Step = 5 * time.Minute
	// Lookback is the number of steps that the model reads.
	Lookback = 3

	stepSeconds  = int64(Step / time.Second)
	stepsPerHour = int64(time.Hour / Step)
	// exactWhole is the bound below which a file's float32 holds a road's or a step's number.
	exactWhole = 1 << 24
)

// Road is one node of the graph.
type Road struct {
	ID         string              `json:"id"`
	Name       string              `json:"name,omitempty"`
	Lines      orb.MultiLineString `json:"lines"`
	Length     float64             `json:"length"`          // metres
	Lanes      int                 `json:"lanes,omitempty"` // 0 if unknown
	Limit      float64             `json:"limit,omitempty"` // km/h; 0 if unknown
	OneWay     bool                `json:"one_way,omitempty"`
	Neighbours []int32             `json:"neighbours,omitempty"` // the roads that it touches
}

// Accident is one on a road, which is known by its position in a dataset's Roads.
type Accident struct {
	Time time.Time `json:"time"`
	Road int32     `json:"road"`
}

// Speed is the mean speed on a road in the step that holds Time.
type Speed struct {
	Time time.Time
	Road int32
	Kmh  float32
}

// Dataset is what is known of a road network over a span of time.
type Dataset struct {
	// Network is a fingerprint of Roads. A model serves only the network that it learned.
	Network  string         `json:"network"`
	Roads    []Road         `json:"roads"`
	Location *time.Location `json:"-"`
	// Start and End bound the span whose accidents have all been reported.
	Start     time.Time  `json:"start"`
	End       time.Time  `json:"end"`
	Accidents []Accident `json:"accidents"`
	Speeds    []Speed    `json:"-"`
	// Weather holds, by measure, a value or NaN for each hour from Start.
	Weather   map[string][]float32 `json:"-"`
	Simulated bool                 `json:"simulated,omitempty"`
}

// stepOf numbers the steps from 1970.
func stepOf(t time.Time) int64 { return t.Truncate(Step).Unix() / stepSeconds }

func timeOf(step int64) time.Time { return time.Unix(step*stepSeconds, 0).UTC() }

func (d *Dataset) check() error {
	steps := stepOf(d.End) - stepOf(d.Start)
	switch {
	case len(d.Roads) == 0 || len(d.Roads) > exactWhole:
		return fmt.Errorf("a road dataset needs from 1 to %d roads, and this has %d", exactWhole, len(d.Roads))
	case d.Location == nil:
		return errors.New("the road dataset has no time zone")
	case steps <= 0 || steps > exactWhole:
		return fmt.Errorf("a road dataset spans from 5 minutes to 159 years, and this runs from %s to %s", d.Start.Format(time.RFC3339), d.End.Format(time.RFC3339))
	}
	unknown := func(road int32) bool { return road < 0 || int(road) >= len(d.Roads) }
	for _, road := range d.Roads {
		if slices.ContainsFunc(road.Neighbours, unknown) || !(road.Length >= 0 && road.Limit >= 0) {
			return fmt.Errorf("road %q has an unknown neighbour, or a negative length or limit", road.ID)
		}
	}
	if slices.ContainsFunc(d.Accidents, func(a Accident) bool { return unknown(a.Road) }) {
		return errors.New("an accident is on a road that the dataset lacks")
	}
	if slices.ContainsFunc(d.Speeds, func(s Speed) bool { return unknown(s.Road) || !(s.Kmh >= 0 && s.Kmh <= math.MaxFloat32) }) {
		return errors.New("a speed is negative, not finite, or on a road that the dataset lacks")
	}
	return nil
}
