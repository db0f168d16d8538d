package published

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/internal/shareddata"
	"tachostream/predict"
)

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func wantValues(t *testing.T, values map[string][2]float64) {
	t.Helper()
	for name, pair := range values {
		if got, want := pair[0], pair[1]; math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-4 {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

func TestMGTARReadsByNameAndCountsBadRows(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"datasets/risk_scores/Busan-2016-district-hour-risk.csv":         "date,time,동구,서구,남구\n1,0,2,0,0\n1,1,x,0,0\n30,23,0,5,0\n31,0,1,1,1\n",
		"datasets/graph_data/Busan-adjacency-district.csv":               ",남구,서구,동구\n남구,1,0,1\n서구,0,1,0\n동구,1,0,1\n",
		"datasets/traffic_speed/Busan-2016.csv":                          "date,hour,서구,남구,동구\n1,0,20,30,\n",
		"datasets/dangerous_cases/Busan-2016-date-hour-district-new.csv": "date,hour,district,os,ra\n2,3,서구,7,8\n2,3,북구,1,1\n",
		"datasets/weather/Busan-2016-count.csv":                          "date,time,location,temp,rain\n1,0,동구|가동,-4,\n2016-09-01,0,동구|나동,-1,3\n",
		"datasets/calendar/calendar-Busan-2016-district.csv":             "location,monday,date,hour,holiday\n동구,0,14,0,0\n동구,0,15,0,1\n서구,0,15,1,1\n",
		"datasets/roads/Busan-2016-district-road-count.csv":              "attribute,남구,동구,서구\n1 lane,3.0,1.0,2.0\n",
	})
	d, notes, err := MGTAR(dir, "busan", 2016)
	if err != nil {
		t.Fatal(err)
	}
	nan := math.NaN()
	wantValues(t, map[string][2]float64{
		"first risk": {d.Risk.At(0, 0), 2}, "last risk": {d.Risk.At(719, 1), 5}, "risk of a bad row": {d.Risk.At(1, 1), nan},
		"speed": {d.Series("traffic.speed").At(0, 1), 20}, "empty speed": {d.Series("traffic.speed").At(0, 0), nan},
		"hits":             {d.Series("offences.RA").At(27, 1), 8},
		"mean temperature": {d.Series("weather.temp").At(0, 0), -2.5}, "mean rain": {d.Series("weather.rain").At(0, 0), 3},
	})
	if d.Start.Format(time.RFC3339) != "2016-09-01T00:00:00+09:00" || !slices.Equal(d.Holidays, []string{"2016-09-15"}) ||
		!slices.Equal(d.Zones[0].Neighbours, []int{2}) || !slices.Equal(d.Static[0].Values, []float64{1, 2, 3}) {
		t.Errorf("start %v, holidays %v, zones %v, static %v", d.Start, d.Holidays, d.Zones, d.Static)
	}
	for _, want := range []string{"hour-risk.csv:3", "hour-risk.csv:5", "is not a district", "no points of interest", "3 bad rows"} {
		if !strings.Contains(strings.Join(notes, "\n"), want) {
			t.Errorf("no note says %q: %q", want, notes)
		}
	}
	if _, _, err := MGTAR(dir, "Seoul", 2018); err == nil || !strings.Contains(err.Error(), "one of: Busan-2016") {
		t.Errorf("an absent city: %v", err)
	}
}

func TestGSNetFillsZerosAndFindsNeighbours(t *testing.T) {
	d, notes, err := GSNet(writeFiles(t, map[string]string{
		"hours.csv":        "hour,holiday,temperature_k,weather\n2016-03-13T01:00,0,283.15,Rain\n2016-03-13T02:00,1,273.15,\n",
		"cells.csv":        "hour,row,col,risk,inflow,outflow\n2016-03-13T02:00,1,1,3,4,5\n2016-03-13T01:00,0,0,1,0,0\n2016-03-14T01:00,0,0,1,0,0\n",
		"scored-cells.csv": "row,col\n1,1\n9,9\n20,0\n",
	}))
	if err != nil {
		t.Fatal(err)
	}
	wantValues(t, map[string][2]float64{
		"risk": {d.Risk.At(1, 1), 3}, "unlisted inflow": {d.Series("traffic.inflow").At(0, 1), 0}, "outflow": {d.Series("traffic.outflow").At(1, 1), 5},
		"temperature": {d.Series("weather.temperature").At(0, 2), 10},
		"rain":        {d.Series("weather.rain").At(0, 0), 1}, "unknown rain": {d.Series("weather.rain").At(1, 0), math.NaN()},
	})
	if len(d.Zones) != 3 || !d.Zones[0].Unscored || d.Zones[1].Unscored || !slices.Equal(d.Zones[1].Neighbours, []int{0}) {
		t.Errorf("zones %+v", d.Zones)
	}
	if len(notes) != 3 || !strings.HasPrefix(notes[2], "2 bad rows") {
		t.Errorf("notes %q", notes)
	}
}

func TestChicagoIsReadWhole(t *testing.T) {
	d, notes, err := GSNet(shareddata.Path(t, "chicago-2016"))
	if err != nil || len(notes) > 0 || d.Hours() != 5832 || len(d.Zones) != 200 {
		t.Fatalf("error %v, notes %q", err, notes)
	}
}

func TestRandomRisksReadBackFromBothLayouts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const hours = 24 * days
	risks := make([][2]float64, hours)
	wide, context, cells := "date,time,a,b\n", "hour,holiday,temperature_k,weather\n", "hour,row,col,risk,inflow,outflow\n"
	for _, hour := range random.Perm(hours) {
		risks[hour] = [2]float64{float64(random.IntN(9)), float64(random.IntN(9))}
		at := time.Date(2016, 9, 1, hour, 0, 0, 0, time.UTC).Format(time.DateTime)
		wide += fmt.Sprintf("%d,%d,%v,%v\n", 1+hour/24, hour%24, risks[hour][0], risks[hour][1])
		context += at + ",0,280,clear\n"
		cells += fmt.Sprintf("%s,0,1,%v,0,0\n%[1]s,0,0,%[3]v,0,0\n", at, risks[hour][1], risks[hour][0])
	}
	dir := writeFiles(t, map[string]string{riskFile: wide, "hours.csv": context, "cells.csv": cells, "scored-cells.csv": "row,col\n0,0\n"})
	districts, _, districtsErr := MGTAR(dir, "Seoul", 2016)
	grid, _, gridErr := GSNet(dir)
	if err := errors.Join(districtsErr, gridErr); err != nil {
		t.Fatal(err)
	}
	for hour, want := range risks {
		for _, d := range []*predict.Dataset{districts, grid} {
			if got := [2]float64{d.Risk.At(hour, 0), d.Risk.At(hour, 1)}; got != want {
				t.Fatalf("%s, hour %d: got %v, want %v", d.ZoneSource, hour, got, want)
			}
		}
	}
}

const riskFile = "risk_scores/Seoul-2016-district-hour-risk.csv"

// FuzzImport requires that what is imported can be saved.
func FuzzImport(f *testing.F) {
	f.Add("date,time,a,b\n1,0,2,0\n", "date,hour,district,OS\n1,0,a,3\n", ",a,b\na,1,1\nb,1,1\n")
	f.Add("hour,holiday,temperature_k,weather\n2016-03-13T01:00,0,283,rain\n", "hour,row,col,risk,inflow,outflow\n2016-03-13T01:00,1,1,3,4,5\n", "row,col\n1,1\n")
	f.Fuzz(func(t *testing.T, first, second, third string) {
		dir := writeFiles(t, map[string]string{
			riskFile: first, "dangerous_cases/Seoul-2016-date-hour-district-new.csv": second, "graph_data/Seoul-adjacency-district.csv": third, "poi/Seoul-2016-district.csv": third,
			"hours.csv": first, "cells.csv": second, "scored-cells.csv": third,
		})
		districts, _, _ := MGTAR(dir, "Seoul", 2016)
		grid, _, _ := GSNet(dir)
		for _, d := range []*predict.Dataset{districts, grid} {
			if d == nil {
				continue
			}
			if _, err := d.MarshalBinary(); err != nil {
				t.Errorf("%s: %v", d.ZoneSource, err)
			}
		}
	})
}
