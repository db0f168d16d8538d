// Package gcngru is the default model: the base rate times the exponential of a
// graph convolution followed by a GRU.
package gcngru

import (
	"encoding/json"
	"math/rand/v2"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

const (
	window = 12 // T
	// maxCorrection bounds the logarithm of the correction, whatever the inputs.
	maxCorrection = 2
	// maxHidden keeps a slip of the finger from exhausting memory.
	maxHidden = 1024
)

// Definition registers the model.
var Definition = model.Definition{
	Name:         "gcn-gru",
	Reads:        []string{model.Offences, model.Traffic, model.Vehicles, model.Weather, model.Calendar, model.Risk},
	Switches:     []string{"graph"},
	CorrectsBase: true,
	Presets: map[string]model.Settings{"default": {
		"hidden":             16,
		"input-dropout":      0.15, // chance that a group of inputs is missing from a sample
		"zones-per-sample":   32,
		"batch":              12,
		"learning-rate":      3e-3,
		"weight-decay":       0.1,
		"epochs":             30,
		"patience":           4,
		"epoch-samples":      2400,
		"validation-samples": 2400,
		"warm-up":            0.15,
		"evidence":           2.0,
	}},
	CheckSettings: func(settings model.Settings) error { return settings.Within(1, maxHidden, "hidden") },
	Prepare: func(config model.Config, history *model.History, _ []model.Sample) (any, []string, error) {
		return newScalers(config, history), nil, nil
	},
	Build: func(config model.Config, state json.RawMessage, params *nn.Params) (model.Network, error) {
		encoder, err := newEncoder(config, state)
		if err != nil {
			return nil, err
		}
		return &network{
			encoder: encoder, layers: newLayers(params, 2*encoder.width, contextWidth, config.Settings.Int("hidden"), config.Horizon),
			picker: model.NewZonePicker(config.Zones, config.Settings.Int("zones-per-sample")),
		}, nil
	},
}

// layers is the network proper. R counts its rows, each one zone of one sample.
type layers struct {
	gcn  *nn.Linear
	gru  *nn.GRU
	head *nn.Linear
}

func newLayers(params *nn.Params, inputs, context, hidden, horizon int) layers {
	return layers{
		gcn: nn.NewLinear(params, "gcn", inputs, hidden),
		gru: nn.NewGRU(params, "gru", hidden, hidden),
		// Starting at zero, the model is its base rate until the data says otherwise.
		head: nn.NewLinearFrom(params, "head", hidden+context, horizon, nn.Fill(0), nn.Fill(0)),
	}
}

// correction returns the logarithm of the factor on the base rate.
//
//	past     [T, R, 2F]  a zone's features, then their mean over its neighbourhood
//	context  [R, C]      the calendar of the hours ahead
//	result   [R, H]
func (l layers) correction(t *nn.Tape, past, context *nn.Tensor) *nn.Tensor {
	mixed := l.gcn.ReLU(t, past)
	state := l.gru.Last(t, mixed, nil)
	free := l.head.Apply(t, t.Concat(1, state, context))
	return t.Scale(t.Tanh(t.Scale(free, 1.0/maxCorrection)), maxCorrection)
}

type network struct {
	*encoder
	layers layers
	picker *model.ZonePicker
	// samples are those of a step, less the inputs that it drops.
	samples []model.Sample
}

func (*network) Lookback() int { return window }

func (n *network) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	zones := t.Indices(len(batch.Samples) * n.config.Zones)[:0]
	for range batch.Samples {
		zones = append(zones, n.picker.All...)
	}
	base, correction := n.run(t, batch.Samples, zones)
	risk := t.Reshape(t.Mul(base, t.Exp(correction)), len(batch.Samples), n.config.Zones, n.config.Horizon)
	return t.Permute(risk, 0, 2, 1)
}

// Loss is the Poisson likelihood of the risk, with its largest values capped.
func (n *network) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	rows, horizon := len(batch.Samples)*n.picker.Len(), n.config.Horizon
	zones, targets, weights := t.Indices(rows)[:0], t.Floats(rows * horizon)[:0], t.Floats(rows * horizon)[:0]
	n.samples = n.samples[:0]
	for b, sample := range batch.Samples {
		n.samples = append(n.samples, n.dropInputs(sample, batch.Rand))
		for _, zone := range n.picker.Pick(sample.Origin, batch.Rand) {
			zones = append(zones, zone)
			for step := range horizon {
				i := (b*horizon+step)*n.config.Zones + int(zone)
				targets = append(targets, n.Risk.robust(batch.Targets[i]))
				weights = append(weights, batch.Weights[i]/n.Risk.Mean)
			}
		}
	}
	base, correction := n.run(t, n.samples, zones)
	return t.Poisson(t.Add(t.Log(base), correction), t.Input(targets, rows, horizon), t.Input(weights, rows, horizon))
}

// run returns the base rate and the logarithm of its correction, each [R, H].
// zones [R] lists equally many for each sample in turn.
func (n *network) run(t *nn.Tape, samples []model.Sample, zones []int32) (base, correction *nn.Tensor) {
	rows, horizon := len(zones), n.config.Horizon
	rates := t.Floats(rows * horizon)
	for row, zone := range zones {
		sample := &samples[row/(rows/len(samples))]
		for step := range horizon {
			rates[row*horizon+step] = sample.Base[step*n.config.Zones+int(zone)]
		}
	}
	past, context := n.encode(samples, zones)
	return t.Input(rates, rows, horizon),
		n.layers.correction(t, t.Borrow(past, window, rows, 2*n.width), t.Input(context, rows, contextWidth))
}

// dropInputs hides groups at random in training, as a live feed will.
func (n *network) dropInputs(sample model.Sample, random *rand.Rand) model.Sample {
	if random == nil {
		return sample
	}
	chance := n.config.Settings.Float("input-dropout")
	for _, group := range maskedGroups {
		if random.Float64() < chance {
			sample.Hidden = sample.Hidden.With(group)
		}
	}
	if random.Float64() < chance {
		sample.Delay += 1 + random.IntN(window)
	}
	return sample
}
