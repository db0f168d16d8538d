package gcngru

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"

	"tachostream/kernels"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

func TestGradientsOfTheLoss(t *testing.T) {
	const hours, zones = 30, 3
	random := rand.New(rand.NewPCG(1, 1))
	counts := func(size, most int) []float32 {
		values := make([]float32, size)
		for i := range values {
			values[i] = float32(random.IntN(most))
		}
		return values
	}
	settings, err := Definition.Resolve("", map[string]string{"hidden": "4"})
	if err != nil {
		t.Fatal(err)
	}
	config := model.Config{
		Zones: zones, Neighbours: [][]int{{1}, {0}, nil}, Horizon: 2, Settings: settings,
		Features: []model.Feature{{Name: "offences.RA", Group: model.Offences}, {Name: kilometres, Group: model.Traffic}},
	}
	history := &model.History{
		Hours: hours, Zones: zones, Features: config.Features, Risk: counts(hours*zones, 3),
		Values:   [][]float32{counts(hours*zones, 20), counts(hours*zones, 90)},
		Calendar: func(hour int) model.Moment { return model.Moment{Hour: (hour + 24) % 24} },
	}
	state, err := json.Marshal(newScalers(config, history))
	if err != nil {
		t.Fatal(err)
	}
	device, err := kernels.Open("cpu")
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	params := nn.NewParams(device, 1)
	network, err := Definition.Build(config, state, params)
	if err != nil {
		t.Fatal(err)
	}
	weights, err := params.Export()
	for i := range weights["head.weight"] {
		weights["head.weight"][i] = random.Float32() - 0.5 // at zero it would hide the layers before it
	}
	if err := errors.Join(err, params.Import(weights)); err != nil {
		t.Fatal(err)
	}
	samples := []model.Sample{history.Sample(5), history.Sample(hours - 1)}
	for i := range samples {
		samples[i].Base = []float32{1, 0.5, 2, 1, 0.3, 1}
	}
	var batch model.Batch
	batch.Fill(samples, config.Horizon, nil)
	if err := nn.CheckGradients(params, 5, func(tape *nn.Tape) *nn.Tensor { return network.Loss(tape, batch) }); err != nil {
		t.Error(err)
	}
}
