package predict_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"tachostream/predict"
)

// city simulates a row of zones whose drivers have calm and wild spells of some
// hours. With a link above 0, wild spells bring more accidents.
func city(zoneCount, hours int, link float64) *predict.Dataset {
	zones := make([]predict.Zone, zoneCount)
	for i := range zones {
		zones[i] = predict.Zone{ID: fmt.Sprint("z", i), Name: fmt.Sprint("Zone ", i), Neighbours: []int{max(i-1, 0)}}
	}
	d := must(predict.NewDataset(zones, time.Date(2025, 3, 3, 0, 0, 0, 0, time.UTC), hours, time.UTC))
	d.Simulated = true
	random := rand.New(rand.NewPCG(1, 2))
	poisson := func(mean float64) float64 { return distuv.Poisson{Lambda: mean, Src: random}.Rand() }
	temper := make([]float64, zoneCount)
	for hour := range hours {
		d.CitySeries("weather.temperature").Set(hour, 0, 5*random.NormFloat64())
		for zone := range zones {
			temper[zone] = 0.9*temper[zone] + math.Sqrt(1-0.9*0.9)*random.NormFloat64()
			traffic := float64(zone+2) * (1.2 + math.Sin(2*math.Pi*float64(hour)/24))
			km := 200 * traffic * (0.8 + 0.4*random.Float64())
			d.ZoneSeries(predict.SeriesKm).Set(hour, zone, km)
			d.ZoneSeries("offences.RA").Set(hour, zone, poisson(0.2*km*math.Exp(0.4*temper[zone])))
			for range int(poisson(0.1 * traffic * math.Exp(link*temper[zone]-link*link/2))) {
				d.AddAccident(d.Time(hour), zone, float64(1+random.IntN(3)))
			}
		}
	}
	return d
}

// inARow makes the zones the cells of a grid of one row.
func inARow(d *predict.Dataset) {
	d.Grid = predict.Grid{Rows: 1, Cols: len(d.Zones)}
	for i := range d.Zones {
		d.Zones[i].Cell = &predict.Cell{Col: i}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func clone(d *predict.Dataset) *predict.Dataset {
	copied := new(predict.Dataset)
	return must(copied, copied.UnmarshalBinary(must(d.MarshalBinary())))
}

// change replaces each value of a series from one hour on.
func change(d *predict.Dataset, series *predict.Series, from int, to func(float64) float64) {
	for hour := from; hour < d.Hours(); hour++ {
		for zone := range d.Zones {
			series.Set(hour, zone, to(series.At(hour, zone)))
		}
	}
}

var quickSettings = map[string]string{"epochs": "2", "hidden": "8", "learning-rate": "0.02", "evidence": "0"}

// quickOptions train a model just enough for its inputs to matter.
func quickOptions(name string) predict.TrainOptions {
	if name == predict.DefaultModel {
		return predict.TrainOptions{Settings: quickSettings}
	}
	if slices.Contains(paperModels, name) {
		return brief(name, nil)
	}
	return predict.TrainOptions{Model: name}
}

func trainQuickly(t *testing.T, d *predict.Dataset, name string) *predict.Model {
	t.Helper()
	m, err := predict.Train(t.Context(), d, quickOptions(name))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func riskOf(f predict.Forecast) (total float64) {
	for _, step := range f.Steps {
		total += *step.Risk
	}
	return total
}

func driver(f predict.Forecast, name string) float64 {
	for _, driver := range f.Drivers {
		if driver.Name == name {
			return driver.Factor
		}
	}
	return math.NaN()
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
