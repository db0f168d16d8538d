// Package mgtar is MG-TAR, of Trirat, Yoon and Lee, "MG-TAR: Multi-View Graph
// Convolutional Networks for Traffic Accident Risk Prediction", IEEE Transactions
// on Intelligent Transportation Systems, 2023. docs/models.md lists the departures.
package mgtar

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// Switches.
const (
	adjacencyView     = "adjacency-view"
	poiView           = "poi-view"
	roadView          = "road-view"
	demographicView   = "demographic-view"
	trafficView       = "traffic-view"
	viewAttention     = "view-attention"
	temporalAttention = "temporal-attention"
)

var (
	allViews = []string{adjacencyView, poiView, roadView, demographicView, trafficView}
	// staticGroups are the groups that the static views compare zones by.
	staticGroups = map[string]string{poiView: model.POI, roadView: model.Road, demographicView: model.Demographic}
	// patternGroups make up a zone's traffic pattern.
	patternGroups = []string{model.Offences, model.Traffic, model.Vehicles}
)

// Definition registers the model.
var Definition = model.Definition{
	Name:     "mg-tar",
	Switches: slices.Concat(allViews, []string{viewAttention, temporalAttention}),
	Presets: map[string]model.Settings{
		"default": {
			"layers": 2, "filters": 16, "width": 32, "heads": 4, "feed-forward": 64, "hidden": 32, "dense": 32,
			"similarity": "jaccard", "scaling": paper.Standard, "delta": 5.0, "dropout": 0.1,
			"batch": 32, "learning-rate": 1e-3, "adam-epsilon": 1e-7, "epochs": 40, "patience": 8,
			"epoch-samples": 1024, "validation-samples": 512,
		},
		"paper": {
			"filters": 128, "width": 256, "heads": 8, "feed-forward": 2048, "hidden": 256, "dense": 512,
			"scaling": paper.MinMax, "epochs": 100, "patience": 10,
			"epoch-samples": 0, "validation-samples": 0, "clip": 0.0,
		},
	},
	Prepare: func(config model.Config, history *model.History, samples []model.Sample) (any, []string, error) {
		_, notes := viewsOf(config)
		return paper.Measure(history, samples), notes, nil
	},
	CheckSettings: checkSettings,
	Build:         build,
}

// viewsOf returns the views that have data, and a note on each that has none.
func viewsOf(config model.Config) (views, notes []string) {
	for _, view := range allViews {
		if !config.Uses(view) {
			continue
		}
		if lack := lackOf(config, view); lack != "" {
			notes = append(notes, fmt.Sprintf("%s is left out, as %s", view, lack))
		} else {
			views = append(views, view)
		}
	}
	return views, notes
}

// lackOf says why a view cannot be built, or returns "".
func lackOf(config model.Config, view string) string {
	switch group := staticGroups[view]; {
	case view == adjacencyView && !slices.ContainsFunc(config.Neighbours, func(of []int) bool { return len(of) > 0 }):
		return "no zone has a neighbour"
	case view == trafficView && len(config.FeaturesOf(patternGroups...)) == 0:
		return "there are no offence, traffic or vehicle series"
	case group != "" && len(config.StaticOf(group)) == 0:
		return "there are no " + group + " features"
	}
	return ""
}

type forecaster struct {
	network *network
	scales  paper.Scales
	hourly  *paper.Inputs
	static  *nn.Tensor
	graphs  []*nn.Tensor // of the static views
	// patterns is nil without the traffic view.
	patterns *paper.Inputs
	linker   linker
	links    []float32
}

func build(config model.Config, state json.RawMessage, p *nn.Params) (model.Network, error) {
	settings, f := config.Settings, &forecaster{}
	if err := json.Unmarshal(state, &f.scales); err != nil {
		return nil, err
	}
	if err := cmp.Or(f.scales.Check(config), paper.CheckZones(config)); err != nil {
		return nil, err
	}
	views, _ := viewsOf(config)
	if len(views) == 0 {
		return nil, errors.New("no view is left; it needs zones that touch, static features, or offence or traffic series")
	}
	f.hourly = paper.NewInputs(config, f.scales, settings.String("scaling"), model.Groups...)
	if f.hourly.Width() == 0 {
		return nil, errors.New("no hourly input is left; leave out fewer groups")
	}
	if len(config.Static) > 0 {
		f.static = p.Const(paper.Static(config.Static, config.Zones, settings.String("scaling")), config.Zones, len(config.Static))
	}
	f.addViews(config, views, p)
	f.network = newNetwork(p, sizes{
		Zones: config.Zones, Features: f.hourly.Width(), Static: len(config.Static), Views: len(views), Horizon: config.Horizon,
		Layers: settings.Int("layers"), Filters: settings.Int("filters"),
		Width: settings.Int("width"), Heads: settings.Int("heads"), FeedForward: settings.Int("feed-forward"),
		Hidden: settings.Int("hidden"), Dense: settings.Int("dense"),
		ViewAttention: config.Uses(viewAttention), TemporalAttention: config.Uses(temporalAttention),
		Level: f.scales.Risk.Mean, Start: f.scales.Start, Dropout: float32(settings.Float("dropout")), Delta: float32(settings.Float("delta")),
	})
	return f, nil
}

func checkSettings(settings model.Settings) error {
	if settings.Float("delta") <= 0 {
		return errors.New("setting delta=0: give the error above which the Huber loss is linear, such as 5")
	}
	return cmp.Or(
		paper.CheckShared(settings), paper.CheckHeads(settings),
		settings.OneOf("similarity", slices.Sorted(maps.Keys(similarities))...),
		settings.Within(1, paper.MaxLayers, "layers"),
		settings.Within(1, paper.MaxWidth, "filters", "width", "feed-forward", "hidden", "dense"),
	)
}

func (f *forecaster) addViews(config model.Config, views []string, p *nn.Params) {
	n := config.Zones
	f.linker = linker{zones: n, measure: similarities[config.Settings.String("similarity")]}
	for _, view := range views {
		switch view {
		case trafficView:
			f.patterns = paper.NewInputs(config, f.scales, paper.MinMax, patternGroups...)
		case adjacencyView:
			f.graphs = append(f.graphs, p.Const(adjacency(config.Neighbours), n, n))
		default:
			graph := make([]float32, n*n)
			f.linker.link(graph, paper.Static(config.StaticOf(staticGroups[view]), n, paper.MinMax))
			f.graphs = append(f.graphs, p.Const(graph, n, n))
		}
	}
}

func (*forecaster) Lookback() int { return paper.Window }

func (f *forecaster) Forward(t *nn.Tape, batch model.Batch) *nn.Tensor {
	graphs := append(t.List(f.network.Views), f.graphs...)
	if f.patterns != nil {
		graphs = append(graphs, f.trafficGraphs(t, batch.Samples))
	}
	return f.network.forward(t, f.hourly.Past(t, batch.Samples), f.static, graphs)
}

// trafficGraphs returns a graph for each past hour, from that hour alone: [B, T, N, N].
func (f *forecaster) trafficGraphs(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	n, width, hours := f.network.Zones, f.patterns.Width(), len(samples)*paper.Window
	patterns := f.patterns.Hours(samples, -paper.Window, 0)
	f.links = slices.Grow(f.links[:0], hours*n*n)[:hours*n*n]
	for hour := range hours {
		f.linker.link(f.links[hour*n*n:][:n*n], patterns[hour*n*width:][:n*width])
	}
	return t.Input(f.links, len(samples), paper.Window, n, n)
}

func (f *forecaster) Loss(t *nn.Tape, batch model.Batch) *nn.Tensor {
	risk, weight := f.scales.Targets(t, batch)
	return f.network.loss(t, f.Forward(t, batch), risk, weight)
}
