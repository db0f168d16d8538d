package predict

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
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

// firstStep is what it takes to repeat a network's first training step.
type firstStep struct {
	model.Network
	config model.Config
	state  json.RawMessage
	batch  *model.Batch
}

func (s firstStep) Loss(tape *nn.Tape, batch model.Batch) *nn.Tensor {
	if s.batch.Samples == nil && tape.Training() {
		*s.batch = batch
	}
	return s.Network.Loss(tape, batch)
}

// trainBriefly trains networks[i] for one step on the CPU, and notes how.
func trainBriefly(t *testing.T, i int, d *Dataset) (m *Model, step firstStep) {
	definition := networks[i]
	defer func() { networks[i] = definition }()
	step.batch = new(model.Batch)
	networks[i].Build = func(config model.Config, state json.RawMessage, p *nn.Params) (_ model.Network, err error) {
		step.config, step.state = config, state
		step.Network, err = definition.Build(config, state, p)
		return step, err
	}
	settings := map[string]string{"epochs": "1", "batch": "3", "epoch-samples": "3", "validation-samples": "3"}
	m, err := Train(t.Context(), d, TrainOptions{Model: definition.Name, Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	return m, step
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
			m, step := trainBriefly(t, i, d)
			err := nn.CheckDevice(gpu, func(p *nn.Params) func(*nn.Tape) *nn.Tensor {
				network, err := definition.Build(step.config, step.state, p)
				if err != nil {
					t.Fatal(err)
				}
				step.batch.Rand = rand.New(rand.NewPCG(1, 2))
				return func(tape *nn.Tape) *nn.Tensor { return network.Loss(tape, *step.batch) }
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
