// Package tastan is TA-STAN, of Zhu, Li and Du, "TA-STAN: A Deep Spatial-Temporal
// Attention Learning Framework for Regional Traffic Accident Risk Prediction",
// IJCNN, 2019. docs/models.md lists the departures.
package tastan

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// Switches.
const (
	localAttention     = "local-attention"
	indicatorAttention = "global-indicator-attention"
	zoneAttention      = "global-zone-attention"
	temporalAttention  = "temporal-attention"
	externalFeatures   = "external"
)

// indicatorGroups are the traffic indicators of definition 3.
var indicatorGroups = []string{model.Risk, model.Traffic, model.Vehicles}

// Definition registers the model.
var Definition = model.Definition{
	Name:     "ta-stan",
	Reads:    slices.Concat(indicatorGroups, []string{model.Weather, model.Calendar, model.POI, model.Road}),
	Switches: []string{localAttention, indicatorAttention, zoneAttention, temporalAttention, externalFeatures},
	Presets: map[string]model.Settings{
		"default": {
			"hidden": 16, "attention": 4, "embedding": 8, "zones-per-step": 32, "scaling": paper.Standard, "dropout": 0.0,
			"batch": 8, "learning-rate": 1e-3, "epochs": 20, "patience": 5, "epoch-samples": 512, "validation-samples": 512,
		},
		"paper": {
			"hidden": 200, "attention": 32, "embedding": 16, "scaling": paper.MinMax,
			"epochs": 100, "patience": 10, "epoch-samples": 0, "validation-samples": 0, "clip": 0.0,
		},
	},
	Prepare: func(config model.Config, history *model.History, samples []model.Sample) (any, []string, error) {
		var notes []string
		if len(config.FeaturesOf(model.Vehicles)) == 0 {
			notes = append(notes, "traffic is not split by vehicle class, as there are no vehicle series")
		}
		return paper.Measure(history, samples), notes, nil
	},
	CheckSettings: checkSettings,
	Build:         build,
}

type forecaster struct {
	network                       *network
	scales                        paper.Scales
	indicators, calendar, weather *paper.Inputs
	static                        *nn.Tensor
	// picker limits the zones that a step forecasts, as each attends to all the others.
	picker *model.ZonePicker
}

func build(config model.Config, state json.RawMessage, p *nn.Params) (model.Network, error) {
	settings, scaling := config.Settings, config.Settings.String("scaling")
	f := &forecaster{picker: model.NewZonePicker(config.Zones, settings.Int("zones-per-step"))}
	if err := json.Unmarshal(state, &f.scales); err != nil {
		return nil, err
	}
	if err := cmp.Or(f.scales.Check(config), paper.CheckZones(config)); err != nil {
		return nil, err
	}
	f.indicators = paper.NewInputs(config, f.scales, scaling, indicatorGroups...)
	f.calendar, f.weather = paper.NewInputs(config, f.scales, scaling, model.Calendar), paper.NewInputs(config, f.scales, scaling, model.Weather)
	if f.indicators.Width() == 0 {
		return nil, errors.New("no traffic indicator is left; it needs the risk, or traffic or vehicle series")
	}
	if len(config.Static) > 0 {
		f.static = p.Const(paper.Static(config.Static, config.Zones, scaling), config.Zones, len(config.Static))
	}
	f.network = newNetwork(p, sizes{
		Zones: config.Zones, Indicators: f.indicators.Width(), Static: len(config.Static),
		Context: f.calendar.Width() + f.weather.Width(), Horizon: config.Horizon,
		Hidden: settings.Int("hidden"), Attention: settings.Int("attention"), Embedding: settings.Int("embedding"),
		Local: config.Uses(localAttention), GlobalIndicator: config.Uses(indicatorAttention), GlobalZone: config.Uses(zoneAttention),
		Temporal: config.Uses(temporalAttention), External: config.Uses(externalFeatures),
		Level: f.scales.Risk.Mean, Dropout: float32(settings.Float("dropout")),
	})
	return f, nil
}

func checkSettings(settings model.Settings) error {
	return cmp.Or(paper.CheckShared(settings), settings.Within(1, paper.MaxWidth, "hidden", "attention", "embedding", "zones-per-step"))
}

func (*forecaster) Lookback() int { return paper.Window }

func (f *forecaster) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	return f.run(t, batch.Samples, f.picker.All)
}

func (f *forecaster) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	zones := f.picker.Pick(batch.Samples[0].Origin, batch.Rand)
	risk, weight := f.scales.Targets(t, batch)
	return t.MSE(f.run(t, batch.Samples, zones), t.Gather(risk, 2, zones), t.Gather(weight, 2, zones))
}

func (f *forecaster) run(t *nn.Tape, samples []model.Sample, zones []int32) *nn.Tensor {
	return f.network.forward(t, f.indicators.Past(t, samples), f.static, f.context(t, samples), zones)
}

// context returns the calendar of each hour ahead beside the latest weather, since
// the weather ahead is not known: [B, H, N, C], or nil.
func (f *forecaster) context(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	b, h, n := len(samples), f.network.Horizon, f.network.Zones
	parts := t.List(2)
	if width := f.calendar.Width(); width > 0 {
		parts = append(parts, t.Input(f.calendar.Hours(samples, 0, h), b, h, n, width))
	}
	if width := f.weather.Width(); width > 0 {
		parts = append(parts, t.Expand(t.Input(f.weather.Hours(samples, -1, 0), b, 1, n, width), b, h, n, width))
	}
	if len(parts) == 0 {
		return nil
	}
	return t.Concat(-1, parts...)
}
