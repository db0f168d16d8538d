// Package weather reads hourly weather from files and from the weather topic,
// and keeps the latest report of each station and time.
package weather

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"tachostream/internal/sidefeed"
)

// measure is a quantity, with the range that the Earth's weather keeps to.
type measure struct {
	name, unit  string
	least, most float64
}

var measures = []measure{
	{"temperature", "°C", -90, 60},
	{"precipitation", "mm", 0, 500},
	{"snow_depth", "cm", 0, 1200},
	{"humidity", "%", 0, 100},
	{"wind_speed", "m/s", 0, 120},
	{"visibility", "m", 0, 500_000},
}

// Measures lists the names of the quantities.
func Measures() []string {
	var names []string
	for _, m := range measures {
		names = append(names, m.name)
	}
	return names
}

// Observation is one station's report, and the message of the weather topic.
type Observation struct {
	Station string // may be empty
	Time    time.Time
	Values  map[string]float64 // by the names of [Measures]; absent is unknown
}

func (o *Observation) set(m measure, value float64) error {
	if value < m.least || value > m.most {
		return fmt.Errorf("%s %v is not within %v to %v %s", m.name, value, m.least, m.most, m.unit)
	}
	if o.Values == nil {
		o.Values = map[string]float64{}
	}
	o.Values[m.name] = value
	return nil
}

func (o *Observation) check() error {
	return cmp.Or(sidefeed.CheckTime(o.Time), sidefeed.CheckText("station", o.Station))
}

// Key returns the Kafka key, which is what a later report replaces.
func (o *Observation) Key() []byte {
	return []byte(strings.TrimSpace(o.Time.UTC().Format(time.RFC3339) + " " + o.Station))
}

// MarshalJSON writes the canonical form.
func (o Observation) MarshalJSON() ([]byte, error) {
	fields := map[string]any{"schema_version": sidefeed.SchemaVersion, "time": o.Time.UTC()}
	if o.Station != "" {
		fields["station"] = o.Station
	}
	for name, value := range o.Values {
		fields[name] = value
	}
	return json.Marshal(fields)
}

// Decode reads a Kafka message that holds one object, an array or JSON Lines.
// It returns the good items beside an error for the bad ones. Times without a
// zone are in location.
func Decode(value []byte, location *time.Location) ([]Observation, error) {
	return sidefeed.Decode(value, location, fromObject)
}

func fromObject(object *sidefeed.Object) (o Observation, err error) {
	o.Station, o.Time = object.Text("station"), object.Time("time", "hour", "timestamp")
	for _, m := range measures {
		if value, has := object.Number(append([]string{m.name}, plainAliases[m.name]...)...); has {
			err = cmp.Or(err, o.set(m, value))
		}
	}
	if err = cmp.Or(object.Err, err, o.check()); err == nil && len(o.Values) == 0 {
		err = errors.New("a weather report needs one of " + strings.Join(Measures(), ", "))
	}
	return o, err
}

// Ledger holds the latest report of each station and time. The zero value is
// empty; it is not safe for concurrent writes.
type Ledger struct {
	reports map[string]Observation
}

// Apply takes in a report, and tells whether that changed anything.
func (l *Ledger) Apply(o Observation) bool {
	if l.reports == nil {
		l.reports = map[string]Observation{}
	}
	key := string(o.Key())
	old, known := l.reports[key]
	l.reports[key] = o
	return !known || !maps.Equal(old.Values, o.Values)
}

// Len returns the number of reports.
func (l *Ledger) Len() int { return len(l.reports) }

// Forget drops the reports before a time.
func (l *Ledger) Forget(before time.Time) {
	maps.DeleteFunc(l.reports, func(_ string, o Observation) bool { return o.Time.Before(before) })
}

// Hourly returns, by measure, the mean of the reports made in each of the hours
// from start, and NaN where there is none. A measure never reported is left out.
func (l *Ledger) Hourly(start time.Time, hours int) map[string][]float64 {
	end := start.Add(time.Duration(hours) * time.Hour)
	var keys []string
	for key, o := range l.reports {
		if !o.Time.Before(start) && o.Time.Before(end) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys) // sums must not depend on the order of a map
	means, counts := map[string][]float64{}, map[string][]int{}
	for _, key := range keys {
		o := l.reports[key]
		hour := o.Time.Sub(start) / time.Hour
		for name, value := range o.Values {
			if means[name] == nil {
				means[name], counts[name] = make([]float64, hours), make([]int, hours)
			}
			means[name][hour] += value
			counts[name][hour]++
		}
	}
	for name, sums := range means {
		for hour, count := range counts[name] {
			if sums[hour] /= float64(count); count == 0 {
				sums[hour] = math.NaN()
			}
		}
	}
	return means
}
