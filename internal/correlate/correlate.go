// Package correlate measures how offences and accidents go together.
package correlate

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"tachostream/predict"
)

// All names the sum of every kind of offence.
const All = "all"

// Pearson is a correlation over N points, with its two-sided p-value. R and P
// are nil for fewer than three points, or if either side never varies.
type Pearson struct {
	R *float64 `json:"r"`
	P *float64 `json:"p"`
	N int      `json:"n"`
}

// Point is the mean of a zone, or of an hour of day, per zone-hour.
type Point struct {
	Label     string  `json:"label"`
	Hits      float64 `json:"hits"`
	Accidents float64 `json:"accidents"`
}

// Offence holds the correlations of one kind.
type Offence struct {
	Kind string `json:"kind"`
	// ByZone asks whether zones with more offences have more accidents, and ByHour
	// the same of the hours of the day. Traffic alone makes both positive.
	ByZone Pearson `json:"by_zone"`
	ByHour Pearson `json:"by_hour"`
	// NextHour asks whether more offences than usual for the zone and hour of day
	// come before more accidents than usual. Only this could help a forecast.
	NextHour Pearson `json:"next_hour"`
}

// Result holds the correlations of each kind and, last, of All.
type Result struct {
	// Against is "accidents" if the dataset counts them, else "risk".
	Against   string    `json:"against"`
	Simulated bool      `json:"simulated"`
	Offences  []Offence `json:"offences"`
	// Zones and Hours are the points behind the correlations of All.
	Zones []Point `json:"zones"`
	Hours []Point `json:"hours"`
}

// values gives a number for each hour and zone, or NaN.
type values func(hour, zone int) float64

// Offences correlates each kind with accidents, over the settled zone-hours in
// which both are known.
func Offences(d *predict.Dataset) (*Result, error) {
	result, accidents := &Result{Against: "risk", Simulated: d.Simulated}, values(d.Risk.At)
	if d.Accidents != nil {
		result.Against, accidents = "accidents", func(hour, zone int) float64 {
			if math.IsNaN(d.Risk.At(hour, zone)) {
				return math.NaN()
			}
			return d.Accidents.At(hour, zone)
		}
	}
	var kinds []*predict.Series
	for _, name := range d.SeriesNames() {
		if kind, ok := strings.CutPrefix(name, predict.OffencePrefix); ok {
			kinds = append(kinds, d.Series(name))
			result.add(d, kind, d.Series(name).At, accidents)
		}
	}
	if len(kinds) == 0 {
		return nil, errors.New("the dataset has no offences; build it with --records")
	}
	result.add(d, All, func(hour, zone int) (sum float64) {
		for _, kind := range kinds {
			sum += kind.At(hour, zone)
		}
		return sum
	}, accidents)
	if !slices.ContainsFunc(result.Offences, func(o Offence) bool { return o.ByZone.N > 0 }) {
		return nil, errors.New("the dataset has no settled hour with both offences and accident reports; build it from files of the same period")
	}
	return result, nil
}

// means averages both sides over the zone-hours where both are known.
type means struct{ hits, accidents, count float64 }

func (m *means) add(hits, accidents float64) {
	m.count++
	m.hits += (hits - m.hits) / m.count
	m.accidents += (accidents - m.accidents) / m.count
}

func (r *Result) add(d *predict.Dataset, kind string, hits, accidents values) {
	hourOfDay := make([]int, d.SettledHours())
	zones, hours, usual := make([]means, len(d.Zones)), [24]means{}, make([][24]means, len(d.Zones))
	for hour := range hourOfDay {
		hourOfDay[hour] = d.Time(hour).Hour()
		for zone := range zones {
			if x, y := hits(hour, zone), accidents(hour, zone); !math.IsNaN(x + y) {
				zones[zone].add(x, y)
				hours[hourOfDay[hour]].add(x, y)
				usual[zone][hourOfDay[hour]].add(x, y)
			}
		}
	}
	var before, after []float64
	for hour := 1; hour < len(hourOfDay); hour++ {
		for zone := range zones {
			past, now := usual[zone][hourOfDay[hour-1]], usual[zone][hourOfDay[hour]]
			x, y := hits(hour-1, zone)-past.hits, accidents(hour, zone)-now.accidents
			if !math.IsNaN(x+y) && past.count > 1 && now.count > 1 {
				before, after = append(before, x), append(after, y)
			}
		}
	}
	r.Zones = points(zones, func(zone int) string { return cmp.Or(d.Zones[zone].Name, d.Zones[zone].ID) })
	r.Hours = points(hours[:], func(hour int) string { return strconv.Itoa(hour) })
	r.Offences = append(r.Offences, Offence{kind, pearsonOf(r.Zones), pearsonOf(r.Hours), pearson(before, after)})
}

func points(groups []means, label func(int) string) []Point {
	var found []Point
	for i, group := range groups {
		if group.count > 0 {
			found = append(found, Point{label(i), group.hits, group.accidents})
		}
	}
	return found
}

func pearsonOf(points []Point) Pearson {
	var x, y []float64
	for _, point := range points {
		x, y = append(x, point.Hits), append(y, point.Accidents)
	}
	return pearson(x, y)
}

func pearson(x, y []float64) Pearson {
	if len(x) < 3 || isConstant(x) || isConstant(y) {
		return Pearson{N: len(x)}
	}
	r, freedom := min(max(stat.Correlation(x, y, nil), -1), 1), float64(len(x)-2)
	var p float64
	if math.Abs(r) < 1 {
		p = 2 * distuv.StudentsT{Sigma: 1, Nu: freedom}.CDF(-math.Abs(r)*math.Sqrt(freedom/(1-r*r)))
	}
	return Pearson{&r, &p, len(x)}
}

// isConstant allows for rounding, which would otherwise be correlated.
func isConstant(x []float64) bool {
	return slices.Max(x)-slices.Min(x) <= 1e-9*max(math.Abs(x[0]), 1)
}
