// Package cvit is C-ViT, of Saleh, Grigorev and Mihăiţă, "Traffic Accident Risk
// Forecasting using Contextual Vision Transformers", 2022. docs/models.md lists
// the departures.
package cvit

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// Switches.
const (
	attention = "attention"
	position  = "position"
)

const (
	week       = 7 * 24
	maxPatches = 1024
	maxPatch   = 64
)

// hoursBack are the image's channels: the same hour of four weeks, then the last three.
var hoursBack = []int{4 * week, 3 * week, 2 * week, week, 3, 2, 1}

var contextGroups = []string{model.Calendar, model.Weather, model.Traffic}

// Definition registers the model.
var Definition = model.Definition{
	Name:     "c-vit",
	Reads:    append([]string{model.Risk}, contextGroups...),
	Switches: []string{attention, position},
	Presets: map[string]model.Settings{
		"default": {
			"patch": 5, "width": 32, "heads": 4, "layers": 2, "feed-forward": 64, "dense": 32,
			"output": paper.Expected, "scaling": paper.Standard, "dropout": 0.3, "weight-decay": 1.0,
			"batch": 32, "learning-rate": 1e-3, "epochs": 30, "patience": 6, "epoch-samples": 4096, "validation-samples": 2048,
		},
		"paper": {
			"width": 64, "heads": 8, "layers": 6, "feed-forward": 128, "dense": 128, "output": paper.Published, "dropout": 0.1, "weight-decay": 0.0,
			"learning-rate": 3e-3, "epochs": 200, "patience": 200, "epoch-samples": 0, "validation-samples": 0, "clip": 0.0,
		},
	},
	Prepare: func(_ model.Config, history *model.History, samples []model.Sample) (any, []string, error) {
		var notes []string
		if history.Hours <= hoursBack[0] {
			notes = append(notes, "the history is under 4 weeks long, so usual values stand in for the earlier weekly maps")
		}
		return stored{paper.Measure(history, samples), measureSeverity(history.Risk)}, notes, nil
	},
	CheckSettings: checkSettings,
	Build:         build,
}

type stored struct {
	Scales   paper.Scales `json:"scales"`
	Severity severity     `json:"severity"`
}

type forecaster struct {
	stored
	network       *network
	cells         [][2]int
	risk, context *paper.Inputs
	published     bool
}

func build(config model.Config, state json.RawMessage, p *nn.Params) (model.Network, error) {
	settings, scaling := config.Settings, config.Settings.String("scaling")
	f := &forecaster{cells: config.Cells, published: settings.String("output") == paper.Published}
	if err := json.Unmarshal(state, &f.stored); err != nil {
		return nil, err
	}
	if len(config.Cells) != config.Zones {
		return nil, errors.New("it needs zones that are the cells of a grid, and these are not; build the dataset on a grid of equal rectangles, or choose another model")
	}
	if err := f.Scales.Check(config); err != nil {
		return nil, err
	}
	f.risk, f.context = paper.NewInputs(config, f.Scales, scaling, model.Risk), paper.NewInputs(config, f.Scales, scaling, contextGroups...)
	patch := settings.Int("patch")
	padded := func(side int) int { return (side + patch - 1) / patch * patch }
	s := sizes{
		Rows: padded(config.GridRows), Cols: padded(config.GridCols), Channels: len(hoursBack), Context: len(hoursBack) * f.context.Width(),
		Zones: config.Zones, Horizon: config.Horizon, Patch: patch,
		Width: settings.Int("width"), Heads: settings.Int("heads"), FeedForward: settings.Int("feed-forward"), Dense: settings.Int("dense"),
		Position: config.Uses(position), Level: f.Severity.inflate(f.Scales.Risk.Mean), Dropout: float32(settings.Float("dropout")),
	}
	for _, risk := range f.Scales.Start {
		s.Start = append(s.Start, f.Severity.inflate(risk))
	}
	if config.Uses(attention) {
		s.Layers = settings.Int("layers")
	}
	if s.patches() > maxPatches {
		return nil, fmt.Errorf("a grid of %d × %d makes %d patches of side %d, over the limit of %d; set a larger patch", config.GridRows, config.GridCols, s.patches(), patch, maxPatches)
	}
	f.network = newNetwork(p, s)
	return f, nil
}

func checkSettings(settings model.Settings) error {
	return cmp.Or(
		paper.CheckShared(settings), paper.CheckHeads(settings),
		settings.OneOf("output", paper.Expected, paper.Published),
		settings.Within(1, maxPatch, "patch"),
		settings.Within(1, paper.MaxLayers, "layers"),
		settings.Within(1, paper.MaxWidth, "width", "feed-forward", "dense"),
	)
}

func (*forecaster) Lookback() int { return slices.Max(hoursBack) }

func (f *forecaster) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	forecast := f.run(t, batch.Samples)
	if f.published {
		return forecast
	}
	return f.Severity.deflate(t, forecast)
}

func (f *forecaster) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	_, known := f.Scales.Targets(t, batch)
	return weightedMSE(t, f.run(t, batch.Samples), batch.Targets, known)
}

func (f *forecaster) run(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	return f.network.forward(t, f.image(t, samples), f.cityContext(t, samples))
}

// image returns the risk maps, [B, T, I, J]. A cell that is no zone holds 0.
func (f *forecaster) image(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	rows, cols := f.network.Rows, f.network.Cols
	image := t.Floats(len(samples) * len(hoursBack) * rows * cols)
	for channel, back := range hoursBack {
		for i, risk := range f.risk.Hours(samples, -back, 1-back) {
			b, cell := i/len(f.cells), f.cells[i%len(f.cells)]
			image[((b*len(hoursBack)+channel)*rows+cell[0])*cols+cell[1]] = risk
		}
	}
	return t.Input(image, len(samples), len(hoursBack), rows, cols)
}

// cityContext returns the context of each map's hour, as its mean over the
// zones: [B, C], or nil.
func (f *forecaster) cityContext(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	width := f.context.Width()
	if width == 0 {
		return nil
	}
	hours := t.List(len(hoursBack))
	for _, back := range hoursBack {
		hours = append(hours, t.Mean(t.Input(f.context.Hours(samples, -back, 1-back), len(samples), len(f.cells), width), 1))
	}
	return t.Concat(1, hours...)
}
