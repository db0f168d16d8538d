package predict

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"tachostream/kernels"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

// smallGridCity is five weeks of noise on 3×3 cells, with every kind of input,
// so that each registered network can train on it.
func smallGridCity(t testing.TB) *Dataset {
	const side, hours = 3, 5 * 168
	random := rand.New(rand.NewPCG(1, 2))
	zones := make([]Zone, side*side)
	for i := range zones {
		zones[i] = Zone{ID: fmt.Sprint(i), Cell: &Cell{Row: i / side, Col: i % side}, Neighbours: []int{(i + 1) % len(zones)}}
	}
	d, err := NewDataset(zones, time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC), hours, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	d.Grid, d.Simulated = Grid{Rows: side, Cols: side}, true
	for i := range 9 {
		feature := StaticFeature{Group: []string{"poi", "road", "demographic"}[i%3], Name: fmt.Sprint("f", i)}
		for range zones {
			feature.Values = append(feature.Values, random.Float64())
		}
		d.Static = append(d.Static, feature)
	}
	for hour := range hours {
		d.CitySeries(WeatherPrefix+"temperature").Set(hour, 0, 20*random.Float64())
		d.AddAccident(d.Time(hour), random.IntN(len(zones)), 2)
		for zone := range zones {
			for _, name := range []string{OffencePrefix + "RA", SeriesRecords, SeriesKm, SeriesSpeed, VehiclePrefix + "taxi"} {
				d.ZoneSeries(name).Set(hour, zone, float64(1+random.IntN(50)))
			}
		}
	}
	return d
}

// watched is a network that tells of each training step as it begins.
type watched struct {
	model.Network
	see func(model.Batch)
}

func (w watched) Loss(tape *nn.Tape, batch model.Batch) *nn.Tensor {
	if batch.Rand != nil {
		w.see(batch)
	}
	return w.Network.Loss(tape, batch)
}

// trainWatched trains networks[i] on one thread of the CPU, for one epoch of so many steps.
func trainWatched(t *testing.T, i int, d *Dataset, steps int, see func(model.Batch)) *Model {
	definition := networks[i]
	defer func() { networks[i] = definition }()
	networks[i].Build = func(config model.Config, state json.RawMessage, p *nn.Params) (model.Network, error) {
		network, err := definition.Build(config, state, p)
		return watched{network, see}, err
	}
	device, err := kernels.Open("cpu", kernels.WithThreads(1))
	if err != nil {
		t.Fatal(err)
	}
	settings := map[string]string{"epochs": "1", "batch": "3", "epoch-samples": fmt.Sprint(3 * steps), "validation-samples": "3"}
	for _, name := range []string{"zones-per-sample", "zones-per-step"} {
		if definition.Presets["default"][name] != nil {
			settings[name] = "7" // so that zones are drawn, as in a large city
		}
	}
	m, err := Train(t.Context(), d, TrainOptions{Model: definition.Name, Settings: settings, Device: device})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// From the start of one step to that of the next lie the batch, the inputs, both
// passes and the optimiser.
func TestSteadyTrainingStepAllocatesNothing(t *testing.T) {
	const warmUp, steps = 3, 20
	d := smallGridCity(t)
	for i, definition := range networks {
		var memory runtime.MemStats
		counts := make([]uint64, 0, warmUp+steps+1)
		trainWatched(t, i, d, cap(counts), func(model.Batch) {
			runtime.ReadMemStats(&memory)
			counts = append(counts, memory.Mallocs)
		})
		// As in testing.AllocsPerRun, the division drops the runtime's own few.
		if each := (counts[warmUp+steps] - counts[warmUp]) / steps; each != 0 {
			t.Errorf("%s: %d allocations in a step", definition.Name, each)
		}
	}
}

// kernels/internal/cuda/verify runs this on its stand-in driver.
func TestCUDAStepAndForecastOfEachNetwork(t *testing.T) {
	gpu, err := kernels.Open("cuda")
	if err != nil {
		t.Skip(err)
	}
	defer gpu.Close()
	d := smallGridCity(t)
	for i, definition := range networks {
		t.Run(definition.Name, func(t *testing.T) {
			var batch model.Batch
			m := trainWatched(t, i, d, 1, func(first model.Batch) { batch.Fill(first.Samples, Horizon, nil) })
			err := nn.CheckDevice(gpu, func(p *nn.Params) func(*nn.Tape) *nn.Tensor {
				network, err := definition.Build(m.header.Config, m.header.State, p)
				if err != nil {
					t.Fatal(err)
				}
				batch.Rand = rand.New(rand.NewPCG(1, 2))
				return func(tape *nn.Tape) *nn.Tensor { return network.Loss(tape, batch) }
			})
			if err != nil {
				t.Fatal(err)
			}
			mustForecastAlike(t, m, d, gpu)
		})
	}
}

func mustForecastAlike(t *testing.T, m *Model, d *Dataset, device *kernels.Device) {
	want, err := m.Forecast(d)
	if err != nil {
		t.Fatal(err)
	}
	if err := m.UseDevice(device); err != nil {
		t.Fatal(err)
	}
	got, err := m.Forecast(d)
	if err != nil {
		t.Fatal(err)
	}
	for zone := range want {
		for i, step := range want[zone].Steps {
			if risk := *got[zone].Steps[i].Risk; !(math.Abs(risk-*step.Risk) <= *step.Risk/1000+1e-4) {
				t.Fatalf("zone %d, step %d: the risk is %g, and %g on the CPU", zone, i, risk, *step.Risk)
			}
		}
	}
}
