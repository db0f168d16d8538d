package predict_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/predict"
)

var paperModels = []string{"mg-tar", "df-tar", "ta-stan", "c-vit"}

// bareGrid returns a city of 2 × 2 cells that has accidents and nothing else.
func bareGrid(t *testing.T, hours int) *predict.Dataset {
	t.Helper()
	zones := []predict.Zone{{ID: "nw", Neighbours: []int{1, 2}}, {ID: "ne"}, {ID: "sw"}, {ID: "se", Neighbours: []int{1, 2}}}
	d, err := predict.NewDataset(zones, time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC), hours, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	d.Grid = predict.Grid{Rows: 2, Cols: 2}
	for i := range d.Zones {
		d.Zones[i].Cell = &predict.Cell{Row: i / 2, Col: i % 2}
	}
	for hour := range hours {
		d.Risk.Set(hour, hour%len(zones), 1)
	}
	return d
}

// fullGrid adds random inputs of every group.
func fullGrid(t *testing.T, hours int) *predict.Dataset {
	d, random := bareGrid(t, hours), rand.New(rand.NewPCG(1, 1))
	for hour := range hours {
		d.CitySeries("weather.rain").Set(hour, 0, random.Float64())
		for _, name := range []string{"offences.RA", "traffic.km", "vehicles.taxi", "vehicles.bus"} {
			for zone := range d.Zones {
				d.ZoneSeries(name).Set(hour, zone, float64(random.IntN(10)))
			}
		}
	}
	for _, group := range []string{"poi", "road", "demographic"} {
		for i := range 3 {
			values := []float64{random.Float64(), random.Float64(), random.Float64(), random.Float64()}
			d.Static = append(d.Static, predict.StaticFeature{Group: group, Name: fmt.Sprint(group, i), Values: values})
		}
	}
	return d
}

// brief returns options for a few steps of training, with some changes.
func brief(name string, changes map[string]string, without ...string) predict.TrainOptions {
	settings := map[string]string{"epochs": "1", "batch": "2", "epoch-samples": "6", "validation-samples": "2"}
	maps.Copy(settings, changes)
	return predict.TrainOptions{Model: name, Settings: settings, Without: without, Seed: 1}
}

func trainPaper(t *testing.T, d *predict.Dataset, options predict.TrainOptions) *predict.Model {
	t.Helper()
	m, err := predict.Train(t.Context(), d, options)
	if err != nil {
		t.Fatalf("%s without %v: %v", options.Model, options.Without, err)
	}
	return m
}

// nextRisks returns each zone's risk in the first hour ahead.
func nextRisks(t *testing.T, m *predict.Model, d *predict.Dataset) []float64 {
	t.Helper()
	forecasts, err := m.Forecast(d)
	if err != nil {
		t.Fatal(err)
	}
	var risks []float64
	for _, forecast := range forecasts {
		if len(forecast.Steps) != predict.Horizon {
			t.Fatalf("zone %s has %d steps", forecast.Zone, len(forecast.Steps))
		}
		risks = append(risks, *forecast.Steps[0].Risk)
	}
	return risks
}

// A surge in one zone's series foretells accidents there in the next hour, and
// nothing else does. Each model is given the input that its paper is about.
func TestPaperModelsLearnAPlantedSignal(t *testing.T) {
	const trained, tested, calm, surge = 400, 24, 0.2, 3.0
	for name, signal := range map[string]string{"mg-tar": "offences.RA", "df-tar": "offences.RA", "ta-stan": "vehicles.taxi", "c-vit": "risk"} {
		t.Run(name, func(t *testing.T) {
			d, random := bareGrid(t, trained+tested+1), rand.New(rand.NewPCG(2, 2))
			surging := make([]int, d.Hours())
			for hour := 1; hour < d.Hours(); hour++ {
				if surging[hour] = random.IntN(len(d.Zones)); signal == "risk" {
					surging[hour] = (surging[hour-1] + 1 + min(random.IntN(8), 1)) % len(d.Zones)
				}
				for zone := range d.Zones {
					chance, count := calm, float64(random.IntN(10))
					if zone == surging[hour] {
						chance, count = surge, count+40
					}
					d.Risk.Set(hour, zone, math.Floor(chance+random.Float64()))
					if signal != "risk" {
						d.ZoneSeries(signal).Set(hour-1, zone, count)
					}
				}
			}
			m := trainPaper(t, d.Slice(0, trained), brief(name, map[string]string{
				"epochs": "4", "batch": "16", "epoch-samples": "0", "validation-samples": "0",
				"learning-rate": "0.01", "dropout": "0", "weight-decay": "0",
			}))
			hits := 0
			for hour := trained; hour < trained+tested; hour++ {
				risks := nextRisks(t, m, d.Slice(0, hour))
				if slices.Index(risks, slices.Max(risks)) == surging[hour] {
					hits++
				}
			}
			if hits < tested*3/4 {
				t.Errorf("the surging zone ranked first in %d of %d unseen hours; chance gives %d", hits, tested, tested/len(d.Zones))
			}
		})
	}
}

func TestPaperModelsServeFromTheirFile(t *testing.T) {
	d := fullGrid(t, 96)
	for _, name := range paperModels {
		t.Run(name, func(t *testing.T) {
			m := trainPaper(t, d, brief(name, nil))
			data, err := m.MarshalBinary()
			if err != nil {
				t.Fatal(err)
			}
			loaded, err := predict.ParseModel(data)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := nextRisks(t, loaded, d), nextRisks(t, m, d); !slices.Equal(got, want) {
				t.Errorf("the loaded model gives %v, the trained one %v", got, want)
			}

			justStarted := bareGrid(t, 1)
			justStarted.Settled = time.Time{}
			hugeFleet := fullGrid(t, 13)
			hugeFleet.Series("traffic.km").Set(12, 0, 1e30)
			for _, live := range []*predict.Dataset{justStarted, hugeFleet} {
				if risks := nextRisks(t, loaded, live); slices.Min(risks) < 0.1 || slices.Max(risks) > 0.5 {
					t.Errorf("from %d live hours it gives %v, far from the usual 0.25", live.Hours(), risks)
				}
			}
		})
	}
}

// Leaving a part out must change the training loss, or the ablation shows nothing.
func TestEachSwitchOfAPaperModelMatters(t *testing.T) {
	d := fullGrid(t, 96)
	for name, parts := range map[string]string{
		"mg-tar":  "adjacency-view poi-view road-view demographic-view traffic-view view-attention temporal-attention offences calendar risk",
		"df-tar":  "temporal-attention gate poi offences risk weather",
		"ta-stan": "local-attention global-indicator-attention global-zone-attention temporal-attention external vehicles weather calendar road",
		"c-vit":   "attention position risk weather traffic calendar",
	} {
		lossWithout := func(parts ...string) (loss float64) {
			options := brief(name, map[string]string{"learning-rate": "0.05"}, parts...)
			options.Progress = func(p predict.Progress) { loss = p.ValidationLoss }
			trainPaper(t, d, options)
			return loss
		}
		whole := lossWithout()
		if again := lossWithout(); again != whole {
			t.Fatalf("%s: two equal runs end at %v and %v", name, whole, again)
		}
		for _, part := range strings.Fields(parts) {
			if lossWithout(part) == whole {
				t.Errorf("%s is the same without %s", name, part)
			}
		}
	}
}

func TestPaperModelsReportWhatTheyLeaveOut(t *testing.T) {
	for name, wanted := range map[string][]string{
		"mg-tar":  {"poi-view is left out", "road-view is left out", "demographic-view is left out", "traffic-view is left out"},
		"df-tar":  {"offence branch is left out", "convolutional block is left out"},
		"ta-stan": {"not split by vehicle class"},
		"c-vit":   {"under 4 weeks"},
	} {
		notes := strings.Join(trainPaper(t, bareGrid(t, 96), brief(name, nil)).Notes(), "\n")
		for _, want := range wanted {
			if !strings.Contains(notes, want) {
				t.Errorf("%s: no %q in %q", name, want, notes)
			}
		}
	}
}

func TestPaperModelsRefuseWhatTheyCannotUse(t *testing.T) {
	grid, islands := fullGrid(t, 96), bareGrid(t, 96)
	for i := range islands.Zones {
		islands.Zones[i].Neighbours, islands.Zones[i].Cell = nil, nil
	}
	zones := make([]predict.Zone, 501)
	for i := range zones {
		zones[i].ID = fmt.Sprint(i)
	}
	nation, err := predict.NewDataset(zones, grid.Start, 72, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	nation.Risk.Set(20, 0, 1)
	set := func(name, value string) map[string]string { return map[string]string{name: value} }
	for _, c := range []struct {
		d       *predict.Dataset
		options predict.TrainOptions
		want    string
	}{
		{islands, brief("mg-tar", nil), "no view is left"},
		{islands, brief("c-vit", nil), "cells of a grid"},
		{islands, brief("df-tar", nil, "risk", "calendar"), "no hourly input"},
		{islands, brief("ta-stan", nil, "risk"), "no traffic indicator"},
		{nation, brief("mg-tar", nil), "at most 500 zones"},
		{nation, brief("ta-stan", nil), "at most 500 zones"},
		{nation, predict.TrainOptions{Model: "df-tar", Preset: "paper"}, "set width=256"},
		{grid, brief("mg-tar", set("similarity", "dice")), "choose from cityblock, cosine, euclidean, jaccard, pearson"},
		{grid, brief("mg-tar", set("delta", "0")), "delta=0"},
		{grid, brief("df-tar", set("heads", "5")), "multiple of the heads"},
		{grid, brief("df-tar", set("output", "median")), "choose from expected, paper"},
		{grid, brief("ta-stan", set("hidden", "1000000")), "from 1 to 4096"},
		{grid, brief("c-vit", set("dropout", "1")), "below 1"},
	} {
		if _, err := predict.Train(t.Context(), c.d, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.options.Model, err, c.want)
		}
	}
}
