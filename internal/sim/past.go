package sim

import (
	"math"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/accidents"
	"tachostream/internal/boundary"
	"tachostream/internal/history"
	"tachostream/internal/weather"
	"tachostream/predict"
)

// Past is the city's counts, accidents and weather over some hours.
type Past struct {
	history.Sources
	Start time.Time
	Hours int
}

// NewPast returns the hours that end where the hour of config.Start begins, as
// the pipeline would have counted them from this fleet. It drives only a small
// sample and draws each hour's counts from that sample's rates, so any number
// of vehicles and weeks takes about as long.
func NewPast(config Config, hours int) (*Past, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	zones, err := boundary.Parse(CityGeoJSON())
	if err != nil {
		return nil, err
	}
	end := config.Start.Truncate(time.Hour)
	p := &Past{
		Sources: history.Sources{Zones: zones, Location: end.Location(), Accidents: &accidents.Ledger{}, Weather: &weather.Ledger{}},
		Start:   end.Add(-time.Duration(hours) * time.Hour), Hours: hours,
	}
	quiet, busy := survey(config, 0), survey(config, 1)
	for hour := p.Start; hour.Before(end); hour = hour.Add(time.Hour) {
		p.Weather.Apply(WeatherAt(config.Seed, hour))
		for _, accident := range AccidentsAt(config.Seed, hour) {
			p.Accidents.Apply(accidents.Message{Accident: accident})
		}
		for district := range districts {
			p.Counts = append(p.Counts, drawCounts(config, district, hour, quiet, busy))
		}
	}
	p.Accidents.Apply(accidents.Message{CompleteFrom: p.Start, CompleteUntil: end})
	return p, nil
}

// Dataset returns the past as a model of zones learns it.
func (p *Past) Dataset() (*predict.Dataset, error) {
	d, _, err := p.Build(p.Start, p.Hours)
	if err != nil {
		return nil, err
	}
	d.Simulated, d.ZoneSource = true, CityName
	return d, nil
}

// drawCounts uses rates that lie between those of the quietest and the busiest hour.
func drawCounts(config Config, district int, hour time.Time, quiet, busy *rates) aggregate.Hour {
	// Vehicles take a while to park and to set out again.
	traffic := 0.6*trafficAt(hour) + 0.4*trafficAt(hour.Add(-time.Hour))
	blend := func(low, high float64) float64 { return low + (high-low)*traffic }
	fleet, low, high := float64(config.Vehicles), &quiet.zones[district], &busy.zones[district]
	r := newRandom(config.Seed, forHistory, int64(district), hourNumber(hour))
	row := aggregate.EmptyHour(districtID(district), hour)

	var visitors, usualVisitors float64
	for class := range detect.Class(detect.NumClasses) {
		usual := fleet * blend(low.vehicles[class], high.vehicles[class])
		count := r.poisson(usual)
		row.Vehicles[class.String()] = int64(count)
		visitors, usualVisitors = visitors+float64(count), usualVisitors+usual
	}
	scale := fleet * visitors / max(usualVisitors, 1e-9)
	km, records := scale*blend(low.km, high.km), math.Round(scale*blend(low.records, high.records))
	row.Revision, row.DistanceKm, row.Records = 1, tenths(km), int64(records)
	if records > 0 {
		row.MeanSpeed = new(tenths(km / records * 3600 * (1 + r.normal()*0.15/math.Sqrt(visitors))))
	}
	pressure := km * mood(config.Seed, district, hourNumber(hour))
	for kind := range detect.Kind(detect.NumKinds) {
		offences := r.poisson(pressure * blend(quiet.offences[kind], busy.offences[kind]))
		hitsEach := (quiet.hits[kind] + busy.hits[kind]) / max(quiet.offences[kind]+busy.offences[kind], 1e-9)
		row.Offences[kind.String()], row.Hits[kind.String()] = int64(offences), int64(math.Round(float64(offences)*hitsEach))
	}
	return row
}
