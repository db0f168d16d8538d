// Package dftar is DF-TAR, of Trirat and Lee, "DF-TAR: A Deep Fusion Network for
// Citywide Traffic Accident Risk Prediction with Dangerous Driving Behavior", The
// Web Conference, 2021. docs/models.md lists the departures.
package dftar

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// Switches.
const (
	temporalAttention = "temporal-attention"
	gate              = "gate"
)

// branches are the feature sets of equation 5.
var branches = []struct {
	name   string
	groups []string
}{
	{"environment", []string{model.Weather, model.Calendar, model.Traffic, model.Vehicles}},
	{"risk", []string{model.Risk}},
	{"offence", []string{model.Offences}},
}

// Definition registers the model.
var Definition = model.Definition{
	Name:     "df-tar",
	Switches: []string{temporalAttention, gate},
	Presets: map[string]model.Settings{
		"default": {
			"filters": 8, "width": 32, "heads": 4, "feed-forward": 64, "hidden": 32, "dense": 32, "dense-layers": 1,
			"output": paper.Expected, "scaling": paper.Standard, "dropout": 0.1,
			"batch": 32, "learning-rate": 1e-3, "adam-epsilon": 1e-7, "epochs": 40, "patience": 8,
			"epoch-samples": 1024, "validation-samples": 512,
		},
		"paper": {
			"filters": 256, "width": 0, "feed-forward": 256, "hidden": 256, "dense": 1024, "dense-layers": 3,
			"output": paper.Published, "scaling": paper.MinMax, "epochs": 100, "patience": 10,
			"epoch-samples": 0, "validation-samples": 0, "clip": 0.0,
		},
	},
	Prepare: func(config model.Config, history *model.History, samples []model.Sample) (any, []string, error) {
		scales := paper.Measure(history, samples)
		_, notes := inputsOf(config, scales)
		if len(config.Static) == 0 {
			notes = append(notes, "the convolutional block is left out, as there are no static features")
		}
		return scales, notes, nil
	},
	CheckSettings: checkSettings,
	Build:         build,
}

// inputsOf returns the inputs of the branches that have any, and a note on each other.
func inputsOf(config model.Config, scales paper.Scales) (inputs []*paper.Inputs, notes []string) {
	for _, branch := range branches {
		if in := paper.NewInputs(config, scales, config.Settings.String("scaling"), branch.groups...); in.Width() > 0 {
			inputs = append(inputs, in)
		} else {
			notes = append(notes, fmt.Sprintf("the %s branch is left out, as it has no series", branch.name))
		}
	}
	return inputs, notes
}

type forecaster struct {
	network   *network
	scales    paper.Scales
	inputs    []*paper.Inputs
	static    *nn.Tensor
	published bool
}

func build(config model.Config, state json.RawMessage, p *nn.Params) (model.Network, error) {
	settings := config.Settings
	f := &forecaster{published: settings.String("output") == paper.Published}
	if err := json.Unmarshal(state, &f.scales); err != nil {
		return nil, err
	}
	if err := f.scales.Check(config); err != nil {
		return nil, err
	}
	if f.inputs, _ = inputsOf(config, f.scales); len(f.inputs) == 0 {
		return nil, errors.New("no hourly input is left; leave out fewer groups")
	}
	s := sizes{
		Zones: config.Zones, Static: len(config.Static), Horizon: config.Horizon, Filters: settings.Int("filters"),
		Width: settings.Int("width"), Heads: settings.Int("heads"), FeedForward: settings.Int("feed-forward"),
		Hidden: settings.Int("hidden"), Dense: settings.Int("dense"), DenseLayers: settings.Int("dense-layers"),
		TemporalAttention: config.Uses(temporalAttention), Gate: config.Uses(gate),
		Level: f.scales.Risk.Mean, Start: f.scales.Start, Dropout: float32(settings.Float("dropout")),
	}
	for _, in := range f.inputs {
		if s.Width == 0 && s.Zones*in.Width() > paper.MaxWidth {
			return nil, fmt.Errorf("%d zones × %d features make a Transformer wider than %d; set width=256", s.Zones, in.Width(), paper.MaxWidth)
		}
		s.Features = append(s.Features, in.Width())
	}
	if s.Static > 0 {
		f.static = p.Const(paper.Static(config.Static, s.Zones, settings.String("scaling")), s.Zones, s.Static)
	}
	f.network = newNetwork(p, s)
	return f, nil
}

func checkSettings(settings model.Settings) error {
	return cmp.Or(
		paper.CheckShared(settings), paper.CheckHeads(settings),
		settings.OneOf("output", paper.Expected, paper.Published),
		settings.Within(1, paper.MaxLayers, "dense-layers"),
		settings.Within(0, paper.MaxWidth, "width"),
		settings.Within(1, paper.MaxWidth/4, "filters"),
		settings.Within(1, paper.MaxWidth, "feed-forward", "hidden", "dense"),
	)
}

func (*forecaster) Lookback() int { return paper.Window }

// Forward gives the MSE head, or the paper's mean of both. The MAE head learns the
// median, which is 0 where accidents are rare, so that mean is half the risk.
func (f *forecaster) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	mae, mse := f.heads(t, batch.Samples)
	if f.published {
		return t.Scale(t.Add(mae, mse), 0.5)
	}
	return mse
}

func (f *forecaster) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	mae, mse := f.heads(t, batch.Samples)
	risk, weight := f.scales.Targets(t, batch)
	return dualLoss(t, mae, mse, risk, weight)
}

func (f *forecaster) heads(t *nn.Tape, samples []model.Sample) (mae, mse *nn.Tensor) {
	hourly := t.List(len(f.inputs))
	for _, in := range f.inputs {
		hourly = append(hourly, in.Past(t, samples))
	}
	return f.network.forward(t, f.static, hourly)
}
