package predict

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"
)

// Definitions of risk, for Dataset.RiskDefinition.
const (
	RiskCasualties = "casualties" // 1 per reported injury, 2 slight, 3 serious, 4 killed
	RiskSeverity   = "severity"   // 1, 2 or 3 per accident, by its worst casualty
)

// Zone is an area that gets its own forecast.
type Zone struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	// Neighbours are the positions, in the list of zones, of those that it
	// touches. Naming a pair on one side is enough.
	Neighbours []int `json:"neighbours,omitempty"`
	// Cell is its place in Dataset.Grid, if the zones form a grid.
	Cell *Cell `json:"cell,omitempty"`
	// Unscored leaves the zone out of evaluations, as some benchmarks demand.
	Unscored bool `json:"unscored,omitempty"`
}

// Cell is a place in a grid, counted from 0.
type Cell struct {
	Row int `json:"row"`
	Col int `json:"col"`
}

// Grid is the size of a grid. Not every cell needs to be a zone.
type Grid struct {
	Rows int `json:"rows"`
	Cols int `json:"cols"`
}

// StaticFeature describes the zones by a number that does not change.
type StaticFeature struct {
	Group  string    `json:"group"` // "poi", "road" or "demographic"
	Name   string    `json:"name"`
	Values []float64 `json:"values"` // by zone
}

// Dataset is the hourly history of a set of zones. Make one with [NewDataset].
// Hours are counted from Start, and zones by their position in Zones.
type Dataset struct {
	Zones []Zone
	// ZoneSource says where the zones came from: "h3:7", or a file's name.
	ZoneSource string
	Grid       Grid
	// Location sets hours of day and dates. It must have an IANA name.
	Location *time.Location
	Start    time.Time
	// Holidays are local dates such as "2018-09-24". They may lie past the last
	// hour, and should, for a forecast to know of them.
	Holidays []string
	Static   []StaticFeature
	// Simulated marks data that was not observed. Models inherit the mark.
	Simulated bool

	// Risk starts at zero everywhere. Set NaN where no accident feed was running.
	Risk           *Series
	RiskDefinition string
	// Accidents counts the accidents behind Risk. It is nil when unknown.
	Accidents *Series
	// Settled is the time up to which all accidents have been reported. Only
	// hours that end by then are read from Risk. The zero time means none.
	Settled time.Time

	hours  int
	series map[string]*Series
}

// NewDataset returns a dataset with no series and no accidents, settled to its
// end. It refuses more than 100 million zone-hours.
func NewDataset(zones []Zone, start time.Time, hours int, location *time.Location) (*Dataset, error) {
	if err := checkSize(len(zones), hours); err != nil {
		return nil, err
	}
	d := &Dataset{
		Zones: zones, Location: location, Start: start,
		Risk: newSeries(hours, len(zones), 0), RiskDefinition: RiskCasualties,
		hours: hours, series: map[string]*Series{},
	}
	d.Settled = d.End()
	if err := d.checkLayout(); err != nil {
		return nil, err
	}
	return d, nil
}

// Hours returns the number of hours.
func (d *Dataset) Hours() int { return d.hours }

// Time returns the start of an hour, which may lie outside the dataset.
func (d *Dataset) Time(hour int) time.Time {
	return d.Start.Add(time.Duration(hour) * time.Hour).In(d.Location)
}

// End returns the end of the last hour.
func (d *Dataset) End() time.Time { return d.Time(d.hours) }

// Hour returns the hour in which a time lies, and whether the dataset has it.
func (d *Dataset) Hour(t time.Time) (hour int, ok bool) {
	hour = int(math.Floor(float64(t.Unix()-d.Start.Unix()) / time.Hour.Seconds()))
	return hour, hour >= 0 && hour < d.hours
}

// SettledHours returns how many hours, from the first, are settled.
func (d *Dataset) SettledHours() int {
	hour, _ := d.Hour(d.Settled)
	return min(max(hour, 0), d.hours)
}

// AddAccident counts one accident with casualties and adds its risk. It reports
// whether the time lies within the dataset.
func (d *Dataset) AddAccident(t time.Time, zone int, risk float64) bool {
	hour, ok := d.Hour(t)
	if !ok {
		return false
	}
	if d.Accidents == nil {
		d.Accidents = newSeries(d.hours, len(d.Zones), 0)
	}
	d.Accidents.Add(hour, zone, 1)
	d.Risk.Add(hour, zone, risk)
	return true
}

// ZoneSeries returns the series of that name. If there is none, it adds one
// with a value for each zone, all missing.
func (d *Dataset) ZoneSeries(name string) *Series { return d.ensure(name, len(d.Zones)) }

// CitySeries is like ZoneSeries, but adds a series that all zones share.
func (d *Dataset) CitySeries(name string) *Series { return d.ensure(name, 1) }

func (d *Dataset) ensure(name string, width int) *Series {
	if d.series[name] == nil {
		d.series[name] = newSeries(d.hours, width, missing)
	}
	return d.series[name]
}

// Series returns the series of that name, or nil.
func (d *Dataset) Series(name string) *Series { return d.series[name] }

// SeriesNames returns the names of all series, sorted.
func (d *Dataset) SeriesNames() []string { return slices.Sorted(maps.Keys(d.series)) }

// Slice returns the hours from one up to, but without, another. It shares their
// values with d, and panics if the range is not within d.
func (d *Dataset) Slice(from, to int) *Dataset {
	if from < 0 || to < from || to > d.hours {
		panic(fmt.Sprintf("predict: hours %d to %d of a dataset of %d", from, to, d.hours))
	}
	part := *d
	part.Start, part.hours = d.Time(from), to-from
	part.Risk, part.Accidents = d.Risk.slice(from, to), d.Accidents.slice(from, to)
	part.series = make(map[string]*Series, len(d.series))
	for name, series := range d.series {
		part.series[name] = series.slice(from, to)
	}
	return &part
}
