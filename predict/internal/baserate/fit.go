package baserate

import (
	"time"

	"tachostream/predict/internal/model"
)

// Strengths of the priors, in events: a factor moves halfway from 1 to what was
// observed once that many events were expected. Chosen like the half-lives.
const (
	smoothHourPrior = 20
	hourPrior       = 100
	dayTypePrior    = 6
	weekdayPrior    = 150
	neighbourPrior  = 10
	zoneHourPrior   = 15
	zoneTrendPrior  = 60
	cityTrendPrior  = 15
)

// neighbourShare is the neighbours' part in what a zone is shrunk toward. The
// rest is the city's.
const neighbourShare = 0.2

// Weights of an hour's own and its neighbours' sums, by distance.
var (
	alone  = []float64{1}
	narrow = []float64{1, 0.5}
	wide   = []float64{1, 0.8, 0.5, 0.2}
)

// dayTypes groups the kinds of day: working days, Saturday, and days of rest.
var dayTypes = [][]int{{1, 2, 3, 4, 5}, {6}, {0, holiday}}

// Rates is the base rate as of one moment.
type Rates struct {
	tally *Tally
	// profile is the events expected of an average zone, and daily its mean by
	// hour of day.
	profile [dayKinds][dayHours]float64
	daily   [dayHours]float64
	// level compares each zone with the average one; trend compares its recent
	// weeks with its level.
	level, trend []float64
	riskPerEvent float64
}

// Fit returns the base rate for forecasts issued at a time. It is valid until
// the next Add.
func (t *Tally) Fit(now time.Time, neighbours [][]int) *Rates {
	// One event's worth of prior keeps the rate above zero before any accident.
	r := &Rates{tally: t, riskPerEvent: (t.Risk + t.Scale.Unit) / (t.Total.Events + 1)}
	r.fitProfile()
	r.fitLevels(neighbours)
	r.fitTrends(max(now.Sub(t.Until).Hours()/dayHours, 0))
	return r
}

// At returns the expected risk of a zone in an hour.
func (r *Rates) At(zone int, moment model.Moment) float64 {
	var observed, expected float64
	around(moment.Hour, wide, func(hour int, weight float64) {
		seen := r.tally.Zones[zone][hour]
		observed += weight * seen.Events
		expected += weight * seen.Hours * r.daily[hour] * r.level[zone]
	})
	ownHours := shrunk(observed, expected, zoneHourPrior)
	return r.riskPerEvent * r.profile[dayKind(moment)][moment.Hour] * r.level[zone] * r.trend[zone] * ownHours
}

// Level returns the expected risk of a zone in an average hour.
func (r *Rates) Level(zone int) float64 {
	return r.riskPerEvent * r.meanEvents() * r.level[zone] * r.trend[zone]
}

func (r *Rates) meanEvents() float64 {
	const priorHours = 100
	return (r.tally.Total.Events + 1) / (r.tally.Total.Hours + priorHours)
}

func shrunk(observed, expected, prior float64) float64 {
	return (observed + prior) / (expected + prior)
}

// around visits an hour and those near it, across midnight.
func around(hour int, weights []float64, visit func(hour int, weight float64)) {
	visit(hour, weights[0])
	for distance := 1; distance < len(weights); distance++ {
		visit((hour+distance)%dayHours, weights[distance])
		visit((hour-distance+dayHours)%dayHours, weights[distance])
	}
}

// fitProfile goes from coarse patterns to fine ones. Each explains only what
// those before it left over.
func (r *Rates) fitProfile() {
	mean := r.meanEvents()
	for day := range dayKinds {
		for hour := range dayHours {
			r.profile[day][hour] = mean
		}
	}
	everyDay := []int{0, 1, 2, 3, 4, 5, 6, holiday}
	r.refine(everyDay, narrow, smoothHourPrior)
	r.refine(everyDay, alone, hourPrior)
	for _, days := range dayTypes {
		r.refine(days, narrow, dayTypePrior)
	}
	for day := range dayKinds {
		r.refine(everyDay[day:day+1], wide, weekdayPrior)
	}
	for hour := range dayHours {
		var events, hours float64
		for day := range dayKinds {
			events += r.tally.City[day][hour].Hours * r.profile[day][hour]
			hours += r.tally.City[day][hour].Hours
		}
		if r.daily[hour] = mean; hours > 0 {
			r.daily[hour] = events / hours
		}
	}
}

// refine corrects the hours of some kinds of day, taken together.
func (r *Rates) refine(days []int, weights []float64, prior float64) {
	var observed, expected [dayHours]float64
	for _, day := range days {
		for hour, seen := range &r.tally.City[day] {
			observed[hour] += seen.Events
			expected[hour] += seen.Hours * r.profile[day][hour]
		}
	}
	for hour := range dayHours {
		var nearObserved, nearExpected float64
		around(hour, weights, func(near int, weight float64) {
			nearObserved += weight * observed[near]
			nearExpected += weight * expected[near]
		})
		factor := shrunk(nearObserved, nearExpected, prior)
		for _, day := range days {
			r.profile[day][hour] *= factor
		}
	}
}

// fitLevels shrinks each zone toward a blend of its neighbours and the city. How
// strongly follows from how much the zones differ beyond chance: little among a
// city's districts, much among small cells.
func (r *Rates) fitLevels(neighbours [][]int) {
	zones := len(r.tally.Zones)
	observed, expected := make([]float64, zones), make([]float64, zones)
	for zone := range zones {
		for hour, seen := range &r.tally.Zones[zone] {
			observed[zone] += seen.Events
			expected[zone] += seen.Hours * r.daily[hour]
		}
	}
	r.level = make([]float64, zones)
	var excess, squares float64
	for zone := range zones {
		var nearObserved, nearExpected float64
		for _, near := range neighbours[zone] {
			nearObserved += observed[near]
			nearExpected += expected[near]
		}
		r.level[zone] = 1 + neighbourShare*(shrunk(nearObserved, nearExpected, neighbourPrior)-1)
		mean := expected[zone] * r.level[zone]
		excess += (observed[zone]-mean)*(observed[zone]-mean) - observed[zone]
		squares += mean * mean
	}
	const weakest, strongest = 0.5, 50.0
	prior := strongest
	if excess > 0 {
		prior = min(max(squares/excess, weakest), strongest)
	}
	var all, fitted float64
	for zone := range zones {
		r.level[zone] *= shrunk(observed[zone], expected[zone]*r.level[zone], prior)
		all += expected[zone]
		fitted += expected[zone] * r.level[zone]
	}
	for zone := range zones {
		r.level[zone] *= shrunk(all, fitted, 1)
	}
}

// fitTrends compares the recent weeks with the long memory. With no reports for
// staleDays, the trends fade toward 1.
func (r *Rates) fitTrends(staleDays float64) {
	var observed, expected float64
	for day := range dayKinds {
		for hour, seen := range &r.tally.RecentCity[day] {
			observed += seen.Events
			expected += seen.Hours * r.profile[day][hour]
		}
	}
	keep := fade(staleDays, cityHalfLife)
	city := shrunk(keep*observed, keep*expected, cityTrendPrior)

	// A zone's trend is the change in its share of the city's events.
	var events, weights float64
	for zone, seen := range r.tally.RecentZones {
		events += seen.Events
		weights += seen.Hours * r.level[zone]
	}
	keep = fade(staleDays, zoneHalfLife)
	r.trend = make([]float64, len(r.level))
	for zone, seen := range r.tally.RecentZones {
		r.trend[zone] = city
		if weights > 0 {
			r.trend[zone] *= shrunk(keep*seen.Events, keep*events*seen.Hours*r.level[zone]/weights, zoneTrendPrior)
		}
	}
}
