package weather

import (
	"fmt"
	"slices"
	"strings"

	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

// plainAliases are other names for measures in the canonical units.
var plainAliases = map[string][]string{
	"temperature":   {"temp", "temperature_2m", "air temperature", "temperature_c", "temp_c"},
	"precipitation": {"rain", "rainfall", "precip", "precipitation_mm", "precip_mm", "rain_mm"},
	"snow_depth":    {"snow", "snow_depth_cm"},
	"humidity":      {"relative humidity", "relative_humidity_2m"},
	"wind_speed":    {"wind", "wind_speed_10m", "wind_speed_ms"},
}

// The Korea Meteorological Administration's two exports: its data portal's, with
// Korean names, and its API's, with abbreviations.
var (
	portalAliases = sidefeed.Aliases{
		"time": {"일시"}, "station": {"지점"}, "temperature": {"기온"}, "precipitation": {"강수량"},
		"snow_depth": {"적설"}, "humidity": {"습도"}, "wind_speed": {"풍속"}, "visibility": {"시정"},
	}
	apiAliases = sidefeed.Aliases{
		"time": {"TM", "YYMMDDHHMI"}, "station": {"STN"}, "temperature": {"TA"}, "precipitation": {"RN"},
		"snow_depth": {"SD_TOT"}, "humidity": {"HM"}, "wind_speed": {"WS"}, "visibility": {"VS"},
	}
	feed = sidefeed.NewFeed("--weather-column", plainAliases, portalAliases, apiAliases)
)

// factors convert the units that a header may name in brackets, by measure and
// then by [table.Key] of the unit.
var factors = map[string]map[string]float64{
	"temperature":   {"c": 1, "degc": 1, "celsius": 1},
	"precipitation": {"mm": 1, "mmh": 1, "cm": 10, "in": 25.4, "inch": 25.4},
	"snow_depth":    {"cm": 1, "mm": 0.1, "m": 100, "in": 2.54, "inch": 2.54},
	"wind_speed":    {"ms": 1, "mps": 1, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "kt": 0.514444, "knots": 0.514444},
	"visibility":    {"m": 1, "10m": 10, "km": 1000, "mi": 1609.344},
}

// CheckColumns refuses a mapping from field to column that names no field.
func CheckColumns(chosen map[string]string) error { return feed.Check(chosen) }

// layout reads the rows of one table.
type layout struct {
	*table.Reader
	source          *sidefeed.Source
	columns         sidefeed.Columns
	convert         map[string]func(float64) float64
	isAPI, isPortal bool

	dropped      int // impossible values
	firstDropped error
}

func newLayout(source *sidefeed.Source) (*layout, error) {
	r, c := source.Table, source.Columns
	l := &layout{Reader: r, source: source, columns: c, convert: map[string]func(float64) float64{}}
	if !source.HasTime() {
		c["time"], c["hour"] = c["hour"], -1
	}
	switch {
	case !source.HasTime():
		return nil, source.Lacks("the time", "time=NAME")
	case !c.Any(Measures()...):
		return nil, source.Lacks("any of "+strings.Join(Measures(), ", "), "temperature=NAME")
	}
	l.isAPI, l.isPortal = r.Column(apiAliases["time"]...) >= 0, r.Column(portalAliases["time"]...) >= 0
	if l.isAPI {
		r.AssumeDateOrder(table.YearFirst)
	}
	for _, m := range measures {
		if !l.columns.Any(m.name) {
			continue
		}
		header := r.Header[l.columns[m.name]]
		unit := unitOf(header, m.name)
		if m.name == "visibility" && unit == "" && (l.isAPI || l.isPortal) {
			unit = "10m"
		}
		factor, known := factors[m.name][unit]
		switch {
		case m.name == "temperature" && slices.Contains([]string{"f", "degf", "fahrenheit"}, unit):
			l.convert[m.name] = func(value float64) float64 { return (value - 32) / 1.8 }
		case m.name == "temperature" && unit == "k":
			l.convert[m.name] = func(value float64) float64 { return value - 273.15 }
		case known:
			l.convert[m.name] = func(value float64) float64 { return value * factor }
		case unit == "" || m.name == "humidity":
			l.convert[m.name] = func(value float64) float64 { return value }
		default:
			return nil, fmt.Errorf("%s: the unit of %q is not known; convert it to %s", r.Name, header, m.unit)
		}
	}
	return l, nil
}

// unitOf returns the unit in "wind (km/h)", or in a mapped column such as wind_kmh.
func unitOf(header, measure string) string {
	if _, unit := table.SplitUnit(header); unit != "" {
		return table.Key(unit)
	}
	suffix := table.Key(header[strings.LastIndexAny(header, "_ ")+1:])
	_, known := factors[measure][suffix]
	// The 10m of wind_speed_10m is a height.
	if known && suffix != "10m" || measure == "temperature" && (suffix == "f" || suffix == "k") {
		return suffix
	}
	return ""
}

func (l *layout) row() (o Observation, err error) {
	o.Station = l.Text(l.columns["station"])
	if o.Time, err = l.source.Time(); err != nil {
		return o, err
	}
	o.Time = o.Time.UTC()
	for _, m := range measures {
		value, has, err := l.value(m.name)
		if err != nil {
			return o, err
		}
		if !has {
			continue
		}
		if err := o.set(m, l.convert[m.name](value)); err != nil {
			if l.dropped++; l.dropped == 1 {
				l.firstDropped = l.Errorf("%s", err)
			}
		}
	}
	return o, o.check()
}

// value undoes the Korean exports' marks. One writes -9 and the other nothing,
// both for a value that is missing and for rain or snow that did not fall.
func (l *layout) value(name string) (value float64, has bool, err error) {
	value, has, err = l.Number(l.columns[name])
	if err != nil || !l.columns.Any(name) || !l.isAPI && !l.isPortal {
		return value, has, err
	}
	if has && (!l.isAPI || value != -9 && value > -99) {
		return value, true, nil
	}
	// A station that reports its humidity is working.
	humidity, working, _ := l.Number(l.columns["humidity"])
	working = working && humidity >= 0 || !l.columns.Any("humidity")
	switch name {
	case "precipitation", "snow_depth":
		return 0, working, nil
	case "temperature":
		return value, working && value == -9 && l.dewPointAllows(value), nil
	}
	return 0, false, nil
}

// dewPointAllows tells nine degrees of frost from the mark: air is never colder
// than its dew point.
func (l *layout) dewPointAllows(temperature float64) bool {
	dewPoint, has, _ := l.Number(l.Column("TD"))
	return has && dewPoint < temperature && dewPoint > -99
}
