// Package history joins zones, accidents, hourly counts, weather and holidays
// into a dataset. Files and the running service both come through it, so a model
// is served the features that it was trained on.
package history

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/holidays"
	"tachostream/internal/weather"
	"tachostream/predict"
)

// Sources is what is known of a place. Only Zones and Location are required.
type Sources struct {
	Zones *aggregate.Zones
	// ZoneIDs fixes the list of zones, as a model does. Without it the dataset has
	// every district, or the H3 cells that saw an accident or traffic.
	ZoneIDs  []string
	Location *time.Location

	Accidents *accidents.Ledger
	// Settled is the time up to which accidents are known to be reported, by a
	// configured delay, say. The ledger's marker is used if it is later.
	Settled time.Time

	// Counts has at most one entry for a zone and hour. An hour without any is
	// missing; in an hour with one, the other zones had no traffic.
	Counts   []aggregate.Hour
	Weather  *weather.Ledger
	Holidays *holidays.Calendar
}

type placed struct {
	time time.Time
	zone aggregate.ZoneKey
	risk int
}

// Build returns the dataset of some hours. Start must be a whole hour of UTC,
// since the counts' hours are.
func (s *Sources) Build(start time.Time, hours int) (*predict.Dataset, *Summary, error) {
	end := start.Add(time.Duration(hours) * time.Hour)
	var all []accidents.Accident
	if s.Accidents != nil {
		all = s.Accidents.All()
	}
	summary := place(all, s.Zones, start, end)
	keys, err := s.zoneKeys(summary.placed, start, end)
	if err != nil {
		return nil, summary, err
	}
	zones, column := make([]predict.Zone, len(keys)), make(map[string]int, len(keys))
	for i, neighbours := range s.Zones.Adjacency(keys) {
		zones[i] = predict.Zone{ID: s.Zones.ID(keys[i]), Name: s.Zones.Name(keys[i]), Neighbours: neighbours}
		column[zones[i].ID] = i
	}
	d, err := predict.NewDataset(zones, start, hours, s.Location)
	if err != nil {
		return nil, summary, err
	}
	if fingerprint := s.Zones.Fingerprint(); strings.HasPrefix(fingerprint, "h3:") {
		d.ZoneSource = fingerprint
	}
	findGrid(d, s.Zones, keys)
	// A model keeps these dates, so they reach well past the data.
	const yearsAhead = 5
	d.Holidays = s.Holidays.Dates(d.Time(0).Year(), d.End().Year()+yearsAhead)

	for _, a := range summary.placed {
		if zone, listed := column[s.Zones.ID(a.zone)]; listed {
			d.AddAccident(a.time, zone, float64(a.risk))
			summary.Counted, summary.Risk = summary.Counted+1, summary.Risk+a.risk
		} else {
			summary.Outside++
		}
	}
	s.markUnreported(d, all, summary)
	summary.CountHours = addCounts(d, s.Counts, column)
	summary.WeatherHours = addWeather(d, s.Weather)
	return d, summary, nil
}

func place(all []accidents.Accident, zones *aggregate.Zones, start, end time.Time) *Summary {
	summary := &Summary{found: map[string]bool{}, unknown: map[string]bool{}, ambiguous: map[string]bool{}}
	placer := accidents.NewPlacer(zones)
	for _, a := range all {
		if a.Time.Before(start) || !a.Time.Before(end) {
			summary.OtherHours++
			continue
		}
		switch key, outcome := placer.Place(&a); {
		case outcome == accidents.Outside:
			summary.Outside++
			if zones.Locate(a.Lat, a.Lon) != 0 {
				summary.swapped++
			}
		case outcome == accidents.Unknown:
			summary.Unknown++
			summary.unknown[a.Zone] = true
		case outcome == accidents.Ambiguous:
			summary.Ambiguous++
			summary.ambiguous[a.Zone] = true
		case a.Risk() == 0:
			summary.Harmless++
		default:
			summary.placed = append(summary.placed, placed{a.Time, key, a.Risk()})
			if !a.HasPosition {
				summary.found[a.Zone] = true
			}
		}
	}
	return summary
}

func (s *Sources) zoneKeys(accidents []placed, start, end time.Time) ([]aggregate.ZoneKey, error) {
	var keys []aggregate.ZoneKey
	for _, id := range s.ZoneIDs {
		key, _ := s.Zones.Key(id)
		if key == 0 {
			return nil, fmt.Errorf("zone %q is not one of the zones in use", id)
		}
		keys = append(keys, key)
	}
	if keys == nil {
		keys = s.Zones.Keys()
	}
	if keys != nil {
		return keys, nil
	}
	seen := map[aggregate.ZoneKey]bool{}
	for _, a := range accidents {
		seen[a.zone] = true
	}
	for _, counts := range s.Counts {
		if key, _ := s.Zones.Key(counts.Zone); key != 0 && !counts.Hour.Before(start) && counts.Hour.Before(end) {
			seen[key] = true
		}
	}
	return slices.Sorted(maps.Keys(seen)), nil
}

// markUnreported keeps hours without a feed from passing as hours without accidents.
func (s *Sources) markUnreported(d *predict.Dataset, all []accidents.Accident, summary *Summary) {
	var from, until time.Time
	if s.Accidents != nil {
		from, until = s.Accidents.Complete()
	}
	if len(all) > 0 && (from.IsZero() || all[0].Time.Before(from)) {
		from = accidents.Midnight(all[0].Time, s.Location)
	}
	if s.Settled.After(until) {
		until = s.Settled
	}
	switch {
	case from.IsZero():
		from, d.Settled = d.End(), time.Time{}
	case until.Before(d.End()):
		d.Settled = until
	}
	summary.Gaps = gaps(all, s.Location)
	for _, span := range append([][2]time.Time{{d.Start, from}}, summary.Gaps...) {
		first, _ := d.Hour(span[0].Add(time.Hour - time.Second))
		end, _ := d.Hour(span[1])
		for hour := max(first, 0); hour < min(end, d.Hours()); hour++ {
			for zone := range d.Zones {
				d.Risk.Set(hour, zone, math.NaN())
				if d.Accidents != nil {
					d.Accidents.Set(hour, zone, math.NaN())
				}
			}
		}
	}
}

// gaps finds the missing years and months between files: silences of four weeks
// or more in which, at the pace of the rest, 50 accidents were due.
func gaps(all []accidents.Accident, location *time.Location) (spans [][2]time.Time) {
	const shortest, due = 28 * 24 * time.Hour, 50
	var busy time.Duration
	intervals := 0
	for i := 1; i < len(all); i++ {
		if silence := all[i].Time.Sub(all[i-1].Time); silence < shortest {
			busy, intervals = busy+silence, intervals+1
		}
	}
	for i := 1; i < len(all) && intervals >= due; i++ {
		if silence := all[i].Time.Sub(all[i-1].Time); silence >= shortest && silence/due > busy/time.Duration(intervals) {
			spans = append(spans, [2]time.Time{accidents.Midnight(all[i-1].Time, location).AddDate(0, 0, 1), accidents.Midnight(all[i].Time, location)})
		}
	}
	return spans
}

// addCounts returns the number of hours that have counts.
func addCounts(d *predict.Dataset, rows []aggregate.Hour, column map[string]int) int {
	covered := map[int]bool{}
	for _, row := range rows {
		hour, within := d.Hour(row.Hour)
		if !within {
			continue
		}
		if !covered[hour] {
			covered[hour] = true
			quiet := aggregate.EmptyHour("", row.Hour)
			eachCount(&quiet, func(name string, value float64) {
				series := d.ZoneSeries(name)
				for zone := range d.Zones {
					series.Set(hour, zone, value)
				}
			})
		}
		if zone, listed := column[row.Zone]; listed {
			eachCount(&row, func(name string, value float64) { d.ZoneSeries(name).Set(hour, zone, value) })
		}
	}
	return len(covered)
}

func eachCount(row *aggregate.Hour, visit func(series string, value float64)) {
	visit(predict.SeriesRecords, float64(row.Records))
	visit(predict.SeriesKm, row.DistanceKm)
	visit(predict.SeriesSpeed, *cmp.Or(row.MeanSpeed, new(math.NaN())))
	for kind, hits := range row.Hits {
		visit(predict.OffencePrefix+kind, float64(hits))
	}
	for class, vehicles := range row.Vehicles {
		visit(predict.VehiclePrefix+class, float64(vehicles))
	}
}

// addWeather returns the number of hours that have weather.
func addWeather(d *predict.Dataset, ledger *weather.Ledger) int {
	if ledger == nil {
		return 0
	}
	covered := map[int]bool{}
	for name, values := range ledger.Hourly(d.Start, d.Hours()) {
		series := d.CitySeries(predict.WeatherPrefix + name)
		for hour, value := range values {
			if series.Set(hour, 0, value); !math.IsNaN(value) {
				covered[hour] = true
			}
		}
	}
	return len(covered)
}

// Span returns the whole hours from the first accident's local day, or the first
// counts, to the last. It gives no hours if there is neither.
func (s *Sources) Span() (start time.Time, hours int) {
	var ends []time.Time
	if s.Accidents != nil {
		if all := s.Accidents.All(); len(all) > 0 {
			ends = append(ends, accidents.Midnight(all[0].Time, s.Location), accidents.Midnight(all[len(all)-1].Time, s.Location).AddDate(0, 0, 1))
		}
		if from, until := s.Accidents.Complete(); !from.IsZero() {
			ends = append(ends, from, until)
		}
	}
	for _, row := range s.Counts {
		ends = append(ends, row.Hour, row.Hour.Add(time.Hour))
	}
	if len(ends) == 0 {
		return time.Time{}, 0
	}
	return wholeHours(slices.MinFunc(ends, time.Time.Compare), slices.MaxFunc(ends, time.Time.Compare))
}

func wholeHours(from, until time.Time) (start time.Time, hours int) {
	start = from.Truncate(time.Hour)
	return start, int(math.Ceil(until.Sub(start).Hours()))
}
