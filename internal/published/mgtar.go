package published

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"tachostream/internal/table"
	"tachostream/predict"
)

// The files number their days but name no month: the paper says September.
const (
	month = time.September
	days  = 30
)

// mgtar is an import under way.
type mgtar struct {
	importer
	d     *predict.Dataset
	zones map[string]int
}

// MGTAR reads one city and year from a checkout of the MG-TAR repository. Only
// the risk file must be there; the notes name what else is absent or faulty.
func MGTAR(dir, city string, year int) (d *predict.Dataset, notes []string, err error) {
	if _, err := os.Stat(filepath.Join(dir, "datasets")); err == nil {
		dir = filepath.Join(dir, "datasets")
	}
	if city, err = findCity(dir, city, year); err != nil {
		return nil, nil, err
	}
	path := func(pattern string) string {
		return filepath.Join(dir, strings.NewReplacer("CITY", city, "YEAR", fmt.Sprint(year)).Replace(pattern))
	}
	m := &mgtar{zones: map[string]int{}}
	if err := m.read(path("risk_scores/CITY-YEAR-district-hour-risk.csv"), m.risk(year)); err != nil {
		return nil, nil, err
	}
	m.d.ZoneSource = "mg-tar:" + city
	for _, part := range []struct {
		what, pattern string
		read          rowReader
	}{
		{"adjacency", "graph_data/CITY-adjacency-district.csv", m.adjacency},
		{"offences", "dangerous_cases/CITY-YEAR-date-hour-district-new.csv", m.offences},
		{"traffic volume", "traffic_volume/CITY-YEAR.csv", m.series(predict.SeriesRecords)},
		{"traffic speed", "traffic_speed/CITY-YEAR.csv", m.series(predict.SeriesSpeed)},
		{"weather", "weather/CITY-YEAR-count.csv", m.weather},
		{"holidays", "calendar/calendar-CITY-YEAR-district.csv", m.holidays},
		{"points of interest", "poi/CITY-YEAR-district.csv", m.static("poi")},
		{"road features", "roads/CITY-YEAR-district-road-count.csv", m.static("road")},
		{"demographics", "demographic/CITY-YEAR-district.csv", m.static("demographic")},
	} {
		if err := m.readIfThere(part.what, path(part.pattern), part.read); err != nil {
			return nil, nil, err
		}
	}
	return m.d, m.allNotes(), nil
}

// findCity returns a city as the files spell it.
func findCity(dir, city string, year int) (string, error) {
	files, err := os.ReadDir(filepath.Join(dir, "risk_scores"))
	if err != nil {
		return "", fmt.Errorf("%w; give the folder of the MG-TAR repository, which holds datasets/risk_scores", err)
	}
	var present []string
	for _, file := range files {
		if name, ok := strings.CutSuffix(file.Name(), "-district-hour-risk.csv"); ok {
			if spelt, ok := strings.CutSuffix(name, fmt.Sprintf("-%d", year)); ok && strings.EqualFold(spelt, city) {
				return spelt, nil
			}
			present = append(present, name)
		}
	}
	return "", fmt.Errorf("%s has no risk file for %s-%d; set --city and --year to one of: %s", dir, city, year, strings.Join(present, ", "))
}

// clock returns the reader of a row's hour. The date is a day of the month, or a
// whole date.
func (m *mgtar) clock(r *table.Reader) (hour func() (int, error), used []int, err error) {
	used, err = columns(r, "date", "hour|time")
	return func() (int, error) {
		day, err := whole(r, used[0], 1, days)
		if err != nil && len(r.Cell(used[0])) >= len("20180901") {
			if date, dateErr := r.Time(used[0]); dateErr == nil && date.Month() == month && date.Year() == m.d.Start.Year() {
				day, err = date.Day(), nil
			}
		}
		if err != nil {
			return 0, err
		}
		hour, err := whole(r, used[1], 0, 23)
		return 24*(day-1) + hour, err
	}, used, err
}

// zoneColumns finds each zone's column by name, as the files order them differently.
func (m *mgtar) zoneColumns(r *table.Reader) ([]int, error) {
	found := make([]int, len(m.d.Zones))
	for i, zone := range m.d.Zones {
		if found[i] = slices.Index(r.Header, zone.ID); found[i] < 0 {
			return nil, fmt.Errorf("it has no column for district %s of the risk file", zone.ID)
		}
	}
	return found, nil
}

// zone reads a district, or a subdistrict written as "district|subdistrict".
func (m *mgtar) zone(r *table.Reader, column int) (int, error) {
	district, _, _ := strings.Cut(r.Text(column), "|")
	zone, ok := m.zones[district]
	if !ok {
		return 0, r.CellErrorf(column, "is not a district of the risk file")
	}
	return zone, nil
}

// risk makes the dataset, with one zone for each column of the risk file.
func (m *mgtar) risk(year int) rowReader {
	return func(r *table.Reader) (func() error, error) {
		_, used, err := m.clock(r)
		if err != nil {
			return nil, err
		}
		var zones []predict.Zone
		for column, name := range r.Header {
			if !slices.Contains(used, column) && name != "" {
				m.zones[name] = len(zones)
				zones = append(zones, predict.Zone{ID: name, Name: name})
			}
		}
		korea, err := time.LoadLocation("Asia/Seoul")
		if err != nil {
			return nil, err
		}
		if m.d, err = predict.NewDataset(zones, time.Date(year, month, 1, 0, 0, 0, 0, korea), 24*days, korea); err != nil {
			return nil, err
		}
		for hour := range m.d.Hours() {
			for zone := range zones {
				m.d.Risk.Set(hour, zone, math.NaN())
			}
		}
		return m.byHour(r, m.d.Risk)
	}
}

func (m *mgtar) series(name string) rowReader {
	return func(r *table.Reader) (func() error, error) { return m.byHour(r, m.d.ZoneSeries(name)) }
}

// byHour reads a table with a row for each hour and a column for each zone.
func (m *mgtar) byHour(r *table.Reader, series *predict.Series) (func() error, error) {
	clock, _, clockErr := m.clock(r)
	zones, err := m.zoneColumns(r)
	return func() error {
		hour, err := clock()
		if err != nil {
			return err
		}
		values, err := amounts(r, zones)
		for zone, value := range values {
			series.Set(hour, zone, value)
		}
		return err
	}, errors.Join(clockErr, err)
}

func (m *mgtar) adjacency(r *table.Reader) (func() error, error) {
	zones, err := m.zoneColumns(r)
	return func() error {
		zone, err := m.zone(r, 0)
		if err != nil {
			return err
		}
		touches, err := amounts(r, zones)
		for other, value := range touches {
			if value > 0 && other != zone {
				m.d.Zones[zone].Neighbours = append(m.d.Zones[zone].Neighbours, other)
			}
		}
		return err
	}, err
}

func (m *mgtar) offences(r *table.Reader) (func() error, error) {
	return m.byZoneHour(r, 0, func(kind string) string { return predict.OffencePrefix + strings.ToUpper(kind) })
}

func (m *mgtar) weather(r *table.Reader) (func() error, error) {
	return m.byZoneHour(r, math.Inf(-1), func(measure string) string { return predict.WeatherPrefix + measure })
}

// byZoneHour reads a table with a column for each series. It averages the rows
// of one zone and hour, as the weather has one for each subdistrict.
func (m *mgtar) byZoneHour(r *table.Reader, least float64, seriesOf func(column string) string) (func() error, error) {
	clock, used, clockErr := m.clock(r)
	place, err := columns(r, "district|location")
	if err = errors.Join(clockErr, err); err != nil {
		return nil, err
	}
	var measures []int
	for column, name := range r.Header {
		if !slices.Contains(used, column) && column != place[0] && name != "" {
			measures = append(measures, column)
		}
	}
	values := make([]float64, len(measures))
	counts := map[[3]int]float64{}
	return func() error {
		hour, clockErr := clock()
		zone, err := m.zone(r, place[0])
		for i := 0; i < len(measures) && err == nil; i++ {
			values[i], err = number(r, measures[i], least)
		}
		if err = errors.Join(clockErr, err); err != nil {
			return err
		}
		for i, value := range values {
			if math.IsNaN(value) {
				continue
			}
			series, key := m.d.ZoneSeries(seriesOf(r.Header[measures[i]])), [3]int{i, hour, zone}
			if counts[key]++; counts[key] > 1 {
				value = (value - series.At(hour, zone)) / counts[key]
			}
			series.Add(hour, zone, value)
		}
		return nil
	}, nil
}

func (m *mgtar) holidays(r *table.Reader) (func() error, error) {
	clock, _, clockErr := m.clock(r)
	flag, err := columns(r, "holiday")
	return func() error {
		hour, clockErr := clock()
		holiday, err := whole(r, flag[0], 0, 1)
		if err = errors.Join(clockErr, err); err == nil && holiday == 1 {
			addHoliday(m.d, hour)
		}
		return err
	}, errors.Join(clockErr, err)
}

func addHoliday(d *predict.Dataset, hour int) {
	if date := d.Time(hour).Format(time.DateOnly); !slices.Contains(d.Holidays, date) {
		d.Holidays = append(d.Holidays, date)
	}
}

// static reads a table with a row for each feature. An empty cell is a count of 0.
func (m *mgtar) static(group string) rowReader {
	return func(r *table.Reader) (func() error, error) {
		zones, err := m.zoneColumns(r)
		return func() error {
			values, err := amounts(r, zones)
			if err != nil {
				return err
			}
			for zone, value := range values {
				if math.IsNaN(value) {
					values[zone] = 0
				}
			}
			m.d.Static = append(m.d.Static, predict.StaticFeature{Group: group, Name: r.Text(0), Values: values})
			return nil
		}, err
	}
}
