// Package baserate estimates the usual risk of each zone and hour from the
// accidents seen so far.
//
// A [Tally] keeps fading sums of risk. [Tally.Fit] turns them into a product of
// factors, each a ratio of observed to expected risk that is shrunk toward 1, so
// that a pattern counts only as far as the data supports it.
package baserate

import (
	"errors"
	"math"
	"slices"
	"time"

	"tachostream/predict/internal/model"
)

const (
	dayHours = 24
	// dayKinds are the seven weekdays, and holidays.
	dayKinds = 8
	holiday  = 7
)

// Half-lives in days. They were chosen by the likelihood of forecasts for the
// hours before the test periods of Seoul, Chicago and Manchester.
const (
	longHalfLife = 1825.0
	zoneHalfLife = 21.0
	cityHalfLife = 7.0
)

// Scale turns risk into events: units in which its variance equals its mean, as
// for a count, and in which no single accident weighs much.
type Scale struct {
	Cap  float64 `json:"cap"`  // risk above this says nothing more about where and when
	Unit float64 `json:"unit"` // capped risk per event
	Huge float64 `json:"huge"` // risk above this is left out even of the total
}

// NewScale measures a scale on the risk of some zone-hours.
func NewScale(risk []float32) Scale {
	var positive []float64
	for _, value := range risk {
		if value > 0 {
			positive = append(positive, float64(value))
		}
	}
	if len(positive) == 0 {
		return Scale{1, 1, 1}
	}
	slices.Sort(positive)
	quantile := func(q float64) float64 { return positive[int(q*float64(len(positive)-1))] }
	scale := Scale{Cap: quantile(0.9), Huge: 2 * quantile(0.999)}
	var sum, squares float64
	for _, value := range positive {
		value = min(value, scale.Cap)
		sum, squares = sum+value, squares+value*value
	}
	scale.Unit = squares / sum
	return scale
}

// sum is a fading count of events, and of the zone-hours they were sought in.
type sum struct {
	Events float64 `json:"e"`
	Hours  float64 `json:"h"`
}

func (s *sum) add(keep, events, hours float64) {
	s.Events, s.Hours = s.Events*keep+events, s.Hours*keep+hours
}

// Tally is all that the base rate remembers. It is stored as JSON.
type Tally struct {
	Scale Scale `json:"scale"`
	// Until is the end of the last hour counted.
	Until time.Time `json:"until"`
	// Risk is the total behind the events, which restores what the cap took.
	Risk float64 `json:"risk"`
	// The long memory fades only as new hours come in, so it outlasts a gap.
	Total sum                     `json:"total"`
	City  [dayKinds][dayHours]sum `json:"city"`
	Zones [][dayHours]sum         `json:"zones"`
	// The short memories fade with the clock.
	RecentCity  [dayKinds][dayHours]sum `json:"recent_city"`
	RecentZones []sum                   `json:"recent_zones"`
}

// NewTally returns a tally that has seen nothing.
func NewTally(zones int, scale Scale) *Tally {
	return &Tally{Scale: scale, Zones: make([][dayHours]sum, zones), RecentZones: make([]sum, zones)}
}

// Check says whether a stored tally can serve that many zones.
func (t *Tally) Check(zones int) error {
	if t == nil || len(t.Zones) != zones || len(t.RecentZones) != zones || t.Scale.Unit <= 0 {
		return errors.New("its base rate does not fit its zones")
	}
	return nil
}

// Clone returns a copy that shares nothing.
func (t *Tally) Clone() *Tally {
	clone := *t
	clone.Zones, clone.RecentZones = slices.Clone(t.Zones), slices.Clone(t.RecentZones)
	return &clone
}

// Add counts the settled risk of each zone in the hour from start. It skips NaN,
// and any hour that begins before Until, so that nothing counts twice.
func (t *Tally) Add(start time.Time, moment model.Moment, risk []float32) {
	if start.Before(t.Until) || !slices.ContainsFunc(risk, func(r float32) bool { return !model.Missing(r) }) {
		return
	}
	end := start.Add(time.Hour)
	days := end.Sub(t.Until).Hours() / dayHours
	t.Until = end.UTC()

	keepZone, keepDay := fade(days, zoneHalfLife), fade(1, longHalfLife)
	var all sum
	var total float64
	for zone, value := range risk {
		var seen sum
		if !model.Missing(value) {
			seen = sum{min(float64(value), t.Scale.Cap) / t.Scale.Unit, 1}
			total += min(float64(value), t.Scale.Huge)
		}
		t.Zones[zone][moment.Hour].add(keepDay, seen.Events, seen.Hours)
		t.RecentZones[zone].add(keepZone, seen.Events, seen.Hours)
		all.add(1, seen.Events, seen.Hours)
	}

	keepHour, keepCity := fade(1.0/dayHours, longHalfLife), fade(days, cityHalfLife)
	t.Risk = t.Risk*keepHour + total
	t.Total.add(keepHour, all.Events, all.Hours)
	for day := range dayKinds {
		t.City[day][moment.Hour].add(keepDay, 0, 0)
		for hour := range dayHours {
			t.RecentCity[day][hour].add(keepCity, 0, 0)
		}
	}
	t.City[dayKind(moment)][moment.Hour].add(1, all.Events, all.Hours)
	t.RecentCity[dayKind(moment)][moment.Hour].add(1, all.Events, all.Hours)
}

func fade(days, halfLife float64) float64 { return math.Exp2(-days / halfLife) }

func dayKind(moment model.Moment) int {
	if moment.Holiday {
		return holiday
	}
	return int(moment.Weekday)
}
