//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"tachostream/stream"
)

// offence is what the peers' messages have in common with ours.
type offence struct {
	vehicle    vehicleName
	kind       string
	start, end int64
	hits       int
}

type offenceSet map[offence]bool

var speedKinds = []string{"OS", "LOS", "QS", "RA", "SS", "RD"}

// findings are what the contenders published in their first run on a load.
type findings struct {
	offences       map[string]offenceSet
	forecastDelays []float64 // ms from an hour's first count to its last forecast
}

func (f *findings) collect(ctx context.Context, kafka *stream.Client, name string, l *load, topic string) error {
	found := offenceSet{}
	_, err := kafka.Scan(ctx, topic, nil, func(m *stream.Message) error {
		var o struct {
			Fleet      string `json:"fleet_id"`
			Vehicle    string `json:"vehicle_id"`
			Kind       string
			Start, End time.Time
			Hits       int
		}
		if err := json.Unmarshal(m.Value, &o); err != nil {
			return err
		}
		// The peers have no timers, so an offence needs a later record to end it; and
		// tacho may hold the last seconds of the load in its reorder window.
		vehicle := vehicleName{o.Fleet, o.Vehicle}
		if slices.Contains(speedKinds, o.Kind) && o.End.UnixMilli() < l.lastSeen[vehicle] && l.finish.Sub(o.End) > 5*time.Second {
			found[offence{vehicle, o.Kind, o.Start.UnixMilli(), o.End.UnixMilli(), o.Hits}] = true
		}
		return nil
	})
	if f.offences[name] = found; err != nil || name != "tacho" {
		return err
	}
	closed, closedErr := timesByHour(ctx, kafka, l.names.Hours)
	issued, issuedErr := timesByHour(ctx, kafka, l.names.Risk)
	for hour, times := range issued {
		if len(closed[hour]) > 0 {
			f.forecastDelays = append(f.forecastDelays, float64(slices.Max(times)-slices.Min(closed[hour])))
		}
	}
	return errors.Join(closedErr, issuedErr)
}

// timesByHour returns when the messages about each hour were published.
func timesByHour(ctx context.Context, kafka *stream.Client, topic string) (map[int64][]int64, error) {
	times := map[int64][]int64{}
	_, err := kafka.Scan(ctx, topic, nil, func(m *stream.Message) error {
		var about struct{ Hour time.Time }
		err := json.Unmarshal(m.Value, &about)
		times[about.Hour.Unix()] = append(times[about.Hour.Unix()], m.Time)
		return err
	})
	return times, err
}

// report fails if a peer's offences are not ours.
func (f *findings) report() error {
	if len(f.forecastDelays) > 0 {
		fmt.Printf("Under this load, forecasts (without a model) followed the close of their hour within %.0f ms (hours measured: %d).\n",
			slices.Max(f.forecastDelays), len(f.forecastDelays))
	}
	ours := f.offences["tacho"]
	for _, peer := range []string{"streams", "flink"} {
		theirs := f.offences[peer]
		if ours == nil || theirs == nil {
			continue
		}
		if len(ours) == 0 {
			return errors.New("tacho published no offence to compare")
		}
		missing, extra := ours.without(theirs), theirs.without(ours)
		if len(missing)+len(extra) > 0 {
			return fmt.Errorf("%s lacks %d of tacho's %d offences, such as %v, and has %d others, such as %v",
				titles[peer], len(missing), len(ours), missing[:min(3, len(missing))], len(extra), extra[:min(3, len(extra))])
		}
		fmt.Printf("%s found the same %s speed offences.\n", titles[peer], thousands(float64(len(ours))))
	}
	return nil
}

func (s offenceSet) without(other offenceSet) (rest []offence) {
	for o := range s {
		if !other[o] {
			rest = append(rest, o)
		}
	}
	return rest
}
