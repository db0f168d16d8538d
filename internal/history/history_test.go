package history

import (
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/weather"
	"tachostream/predict"
)

var day = time.Date(2020, 3, 2, 0, 0, 0, 0, time.UTC)

func hour(n int) time.Time { return day.Add(time.Duration(n) * time.Hour) }

// cells makes zones "0", "1"... of unit squares with the given south-west corners.
func cells(t *testing.T, corners ...orb.Point) *aggregate.Zones {
	var list []aggregate.Zone
	for i, c := range corners {
		list = append(list, aggregate.Zone{ID: fmt.Sprint(i), Shape: orb.MultiPolygon{orb.Bound{Min: c, Max: orb.Point{c[0] + 1, c[1] + 1}}.ToPolygon()}})
	}
	zones, err := aggregate.NewZones(list)
	if err != nil {
		t.Fatal(err)
	}
	return zones
}

func ledgerOf(list ...accidents.Accident) *accidents.Ledger {
	ledger := &accidents.Ledger{}
	for _, a := range list {
		ledger.Apply(accidents.Message{Accident: a})
	}
	return ledger
}

func build(t *testing.T, s Sources, from, hours int) (*predict.Dataset, *Summary) {
	t.Helper()
	s.Location = time.UTC
	d, summary, err := s.Build(hour(from), hours)
	if err != nil {
		t.Fatal(err)
	}
	return d, summary
}

func TestMissingIsNotZero(t *testing.T) {
	busy := aggregate.EmptyHour("1", hour(1))
	busy.Records, busy.Hits["RA"], busy.MeanSpeed = 60, 3, new(42.0)
	s := Sources{
		Zones: cells(t, orb.Point{0, 0}, orb.Point{1, 0}),
		Accidents: ledgerOf(
			accidents.Accident{Time: hour(1), Lon: 1.5, Lat: 0.5, HasPosition: true, Killed: 1},
			accidents.Accident{Time: hour(1), Zone: "1", Slight: 1},
			accidents.Accident{Time: hour(1), Zone: "0"},
			accidents.Accident{Time: hour(1), Zone: "9", Slight: 1},
			accidents.Accident{Time: hour(1), Lon: 9, Lat: 9, HasPosition: true, Slight: 1},
			accidents.Accident{Time: hour(50), Zone: "1", Slight: 1}),
		Counts:  []aggregate.Hour{busy, aggregate.EmptyHour(aggregate.NoZone, hour(2))},
		Weather: &weather.Ledger{},
	}
	s.Weather.Apply(weather.Observation{Time: hour(1), Values: map[string]float64{"temperature": -3}})
	s.Accidents.Apply(accidents.Message{CompleteUntil: hour(2)})
	d, summary := build(t, s, -1, 4)
	for name, want := range map[string]string{
		"risk":                "[NaN NaN 0 0 0 6 0 0]",
		"offences.RA":         "[NaN NaN NaN NaN 0 3 0 0]",
		predict.SeriesSpeed:   "[NaN NaN NaN NaN NaN 42 NaN NaN]",
		"weather.temperature": "[NaN NaN NaN NaN -3 -3 NaN NaN]",
	} {
		series := d.Series(name)
		if name == "risk" {
			series = d.Risk
		}
		var got []float64
		for i := range 8 {
			got = append(got, series.At(i/2, i%2))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s is %v, want %s", name, got, want)
		}
	}
	const accounts = `2 counted, 1 outside the zones, 1 outside the hours, 1 without casualties, 1 in unknown zones such as "9"`
	if d.SettledHours() != 3 || summary.String() != accounts {
		t.Errorf("%d hours settled; %s", d.SettledHours(), summary)
	}
	if d, _ := build(t, Sources{Zones: s.Zones, Settled: hour(9)}, 0, 4); d.SettledHours() != 0 {
		t.Error("hours are settled without any accident feed")
	}
}

func TestAMissingYearIsNotASafeYear(t *testing.T) {
	const year = 365 * 24
	var list []accidents.Accident
	for i := range 100 {
		list = append(list, accidents.Accident{Time: hour(5 * i), Zone: "0", Slight: 1}, accidents.Accident{Time: hour(year + 5*i), Zone: "0", Slight: 1})
	}
	d, summary := build(t, Sources{Zones: cells(t, orb.Point{0, 0}), Accidents: ledgerOf(list...)}, 0, year+500)
	if len(summary.Gaps) != 1 || !math.IsNaN(d.Risk.At(year/2, 0)) || d.Risk.At(496, 0) != 0 || d.Risk.At(year, 0) != 2 {
		t.Errorf("gaps %v", summary.Gaps)
	}
}

func TestH3CellsComeFromTheDataOrTheModel(t *testing.T) {
	zones, _ := aggregate.NewH3Zones(7)
	crash, traffic := zones.ID(zones.Locate(127, 37)), zones.ID(zones.Locate(128, 37))
	s := Sources{
		Zones: zones, Counts: []aggregate.Hour{aggregate.EmptyHour(traffic, hour(0))},
		Accidents: ledgerOf(accidents.Accident{Time: hour(0), Lon: 127, Lat: 37, HasPosition: true, Slight: 1}),
	}
	if d, _ := build(t, s, 0, 1); len(d.Zones) != 2 || d.ZoneSource != "h3:7" {
		t.Errorf("zones %v of %q, want %s and %s", d.Zones, d.ZoneSource, crash, traffic)
	}
	s.ZoneIDs = []string{traffic}
	if d, summary := build(t, s, 0, 1); len(d.Zones) != 1 || summary.Outside != 1 {
		t.Errorf("zones %v; %s", d.Zones, summary)
	}
}

func TestGridIsFoundOnlyOnALattice(t *testing.T) {
	d, _ := build(t, Sources{Zones: cells(t, orb.Point{5, 5}, orb.Point{3, 6}, orb.Point{4, 6})}, 0, 1)
	if d.Grid != (predict.Grid{Rows: 2, Cols: 3}) || !reflect.DeepEqual(d.Zones[0].Cell, &predict.Cell{Row: 1, Col: 2}) || *d.Zones[1].Cell != (predict.Cell{}) {
		t.Errorf("grid %v, first cell %v", d.Grid, d.Zones[0].Cell)
	}
	if d, _ := build(t, Sources{Zones: cells(t, orb.Point{5, 5}, orb.Point{6, 5.5})}, 0, 1); d.Grid != (predict.Grid{}) {
		t.Errorf("staggered squares make the grid %v", d.Grid)
	}
}
