package weather

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

// plainAliases are other names for measures in the canonical units.
var plainAliases = map[string][]string{
	"temperature":   {"temp", "temperature_2m", "air temperature"},
	"precipitation": {"rain", "rainfall", "precip"},
	"snow_depth":    {"snow"},
	"humidity":      {"relative humidity", "relative_humidity_2m"},
	"wind_speed":    {"wind", "wind_speed_10m"},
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
	aliases = func() sidefeed.Aliases {
		all := sidefeed.Aliases{"time": {"datetime", "timestamp"}, "date": {}, "hour": {}, "minute": {}}
		for _, source := range []sidefeed.Aliases{plainAliases, portalAliases, apiAliases} {
			for field, names := range source {
				all[field] = append(all[field], names...)
			}
		}
		return all
	}()
)

// factors convert the units that a header may name in brackets, by measure and
// then by [table.Key] of the unit.
var factors = map[string]map[string]float64{
	"temperature":   {"c": 1, "degc": 1, "celsius": 1},
	"precipitation": {"mm": 1, "mmh": 1, "cm": 10, "in": 25.4, "inch": 25.4},
	"snow_depth":    {"cm": 1, "mm": 0.1, "m": 100, "in": 2.54, "inch": 2.54},
	"wind_speed":    {"ms": 1, "kmh": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "kt": 0.514444, "knots": 0.514444},
	"visibility":    {"m": 1, "10m": 10, "km": 1000, "mi": 1609.344},
}

// Options settle what a file leaves open.
type Options struct {
	Table   table.Options
	Columns map[string]string // the column of a field, where it is not detected
}

// CheckColumns refuses a mapping from field to column that names no field.
func CheckColumns(chosen map[string]string) error { return aliases.Check(chosen) }

func (o Options) table() table.Options {
	options := o.Table
	options.Known = aliases.Known(o.Columns)
	return options
}

// File is what a weather file says.
type File struct {
	Observations []Observation
	sidefeed.Tally
}

// Recognise reports, from its first rows, whether a file holds weather. Vehicles
// log temperatures too, so a file with a speed or casualties does not.
func Recognise(path string, options Options) bool {
	source, err := sidefeed.Open(path, options.table())
	if err != nil {
		return false
	}
	defer source.Close()
	others := []string{"speed", "speed_mph", "speed_kmh", "vehicle_id", "trip_id", "rpm", "slight", "serious", "killed"}
	if source.Table == nil {
		first := source.FirstObject()
		_, err := fromObject(first)
		return err == nil && !first.Has(others...)
	}
	_, err = newLayout(source.Table, options.Columns)
	return err == nil && source.Table.Column(others...) < 0
}

// ReadFile reads a table or JSON from a file, or from standard input for "-".
func ReadFile(path string, options Options) (*File, error) {
	source, err := sidefeed.Open(path, options.table())
	if err != nil {
		return nil, err
	}
	return read(source, options)
}

// Read is ReadFile for a stream.
func Read(input io.Reader, name string, options Options) (*File, error) {
	source, err := sidefeed.New(input, name, options.table())
	if err != nil {
		return nil, err
	}
	return read(source, options)
}

func read(source *sidefeed.Source, options Options) (file *File, err error) {
	defer source.Close()
	file = &File{}
	l := &layout{}
	if source.Table != nil {
		if l, err = newLayout(source.Table, options.Columns); err != nil {
			return nil, err
		}
	}
	keep := func(o Observation, err error) error {
		if err == nil && len(o.Values) > 0 {
			file.Observations = append(file.Observations, o)
		}
		return err
	}
	file.Tally, err = source.Walk(func() error { return keep(l.row()) }, func(o *sidefeed.Object) error { return keep(fromObject(o)) })
	if err != nil {
		return nil, err
	}
	if l.dropped > 0 {
		file.Notes = append(file.Notes, fmt.Sprintf("%v; %d such values count as missing", l.firstDropped, l.dropped))
	}
	if _, offset := time.Now().In(source.Location).Zone(); (l.isAPI || l.isPortal) && offset != 9*3600 {
		file.Notes = append(file.Notes, fmt.Sprintf("%s: Korean weather is in Korean time, but was read in %s; see --tz", source.Name, source.Location))
	}
	return file, nil
}

// layout reads the rows of one table.
type layout struct {
	*table.Reader
	columns         sidefeed.Columns
	convert         map[string]func(float64) float64
	isAPI, isPortal bool

	dropped      int // impossible values
	firstDropped error
}

func newLayout(r *table.Reader, chosen map[string]string) (*layout, error) {
	l := &layout{Reader: r, columns: aliases.Find(r, chosen), convert: map[string]func(float64) float64{}}
	if c := l.columns; !c.Any("time", "date") {
		c["time"], c["hour"] = c["hour"], -1
	}
	if !l.columns.Any("time", "date") || !l.columns.Any(Measures()...) {
		return nil, fmt.Errorf("%s: weather needs a time and one of %s; name them with --weather-column time=NAME,temperature=NAME. The columns are: %.600s",
			r.Name, strings.Join(Measures(), ", "), strings.Join(r.Header, ", "))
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
		_, unit := table.SplitUnit(header)
		unit = table.Key(unit)
		if m.name == "visibility" && unit == "" && (l.isAPI || l.isPortal) {
			unit = "10m"
		}
		factor, known := factors[m.name][unit]
		switch {
		case m.name == "temperature" && slices.Contains([]string{"f", "degf"}, unit):
			l.convert[m.name] = func(value float64) float64 { return (value - 32) / 1.8 }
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

func (l *layout) row() (o Observation, err error) {
	o.Station = l.Text(l.columns["station"])
	if o.Time, err = l.columns.Time(l.Reader); err != nil {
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
