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
)

// Definition registers the model.
var Definition = model.Definition{
	Name:     "gcn-gru",
	Reads:    []string{model.Offences, model.Traffic, model.Vehicles, model.Weather, model.Calendar, model.Risk},
	Switches: []string{"graph"},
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
	Prepare: func(config model.Config, history *model.History, _ []model.Sample) (any, []string, error) {
		return newScalers(config, history), nil, nil
	},
	Build: func(config model.Config, state json.RawMessage, params *nn.Params) (model.Network, error) {
		encoder, err := newEncoder(config, state)
		if err != nil {
			return nil, err
		}
		return &network{encoder, newLayers(params, 2*encoder.width, encoder.contextWidth(), config.Settings.Int("hidden"), config.Horizon)}, nil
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
	mixed := t.ReLU(l.gcn.Apply(t, past))
	state := l.gru.Last(t, mixed, nil)
	free := l.head.Apply(t, t.Concat(1, state, context))
	return t.Scale(t.Tanh(t.Scale(free, 1.0/maxCorrection)), maxCorrection)
}

type network struct {
	*encoder
	layers layers
}

func (*network) Lookback() int { return window }

func (n *network) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	zones := make([][]int, len(batch.Samples))
	for b := range zones {
		zones[b] = n.allZones
	}
	base, correction := n.run(t, batch.Samples, zones)
	risk := t.Reshape(t.Mul(base, t.Exp(correction)), len(zones), n.config.Zones, n.config.Horizon)
	return t.Permute(risk, 0, 2, 1)
}

// Loss is the Poisson likelihood of the risk, with its largest values capped.
func (n *network) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	samples, zones := make([]model.Sample, len(batch.Samples)), make([][]int, len(batch.Samples))
	var targets, weights []float32
	for b, sample := range batch.Samples {
		samples[b], zones[b] = n.dropInputs(sample, batch.Rand), n.pickZones(sample, batch.Rand)
		for _, zone := range zones[b] {
			for step := range n.config.Horizon {
				i := (b*n.config.Horizon+step)*n.config.Zones + zone
				targets = append(targets, n.Risk.robust(batch.Targets[i]))
				weights = append(weights, batch.Weights[i]/n.Risk.Mean)
			}
		}
	}
	base, correction := n.run(t, samples, zones)
	shape := base.Shape()
	return t.Poisson(t.Add(t.Log(base), correction), t.Input(targets, shape...), t.Input(weights, shape...))
}

// run returns the base rate and the logarithm of its correction, each [R, H].
func (n *network) run(t *nn.Tape, samples []model.Sample, zones [][]int) (base, correction *nn.Tensor) {
	var rates []float32
	for b, sample := range samples {
		for _, zone := range zones[b] {
			for step := range n.config.Horizon {
				rates = append(rates, sample.Base[step*n.config.Zones+zone])
			}
		}
	}
	rows := len(rates) / n.config.Horizon
	past, context := n.encode(samples, zones, rows)
	return t.Input(rates, rows, n.config.Horizon),
		n.layers.correction(t, t.Borrow(past, window, rows, 2*n.width), t.Input(context, rows, n.contextWidth()))
}

// dropInputs hides groups at random in training, as a live feed will.
func (n *network) dropInputs(sample model.Sample, random *rand.Rand) model.Sample {
	if random == nil {
		return sample
	}
	chance := n.config.Settings.Float("input-dropout")
	for _, group := range maskedGroups {
		if random.Float64() < chance {
			sample = sample.Hiding(group)
		}
	}
	if random.Float64() < chance {
		sample.Delay += 1 + random.IntN(window)
	}
	return sample
}

// pickZones limits the rows of a sample, so that a step costs the same in a city
// of any size. Validation picks the same ones each time.
func (n *network) pickZones(sample model.Sample, random *rand.Rand) []int {
	limit := n.config.Settings.Int("zones-per-sample")
	if n.config.Zones <= limit {
		return n.allZones
	}
	if random == nil {
		random = rand.New(rand.NewPCG(uint64(sample.Origin), 0))
	}
	return random.Perm(n.config.Zones)[:limit]
}
