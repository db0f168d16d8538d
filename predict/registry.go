package predict

import (
	"fmt"
	"slices"
	"strings"

	"tachostream/predict/internal/baseline"
	"tachostream/predict/internal/cvit"
	"tachostream/predict/internal/dftar"
	"tachostream/predict/internal/gcngru"
	"tachostream/predict/internal/mgtar"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/tastan"
)

// DefaultModel is the model that an empty name stands for.
const DefaultModel = "gcn-gru"

var baselines = []model.Definition{
	baseline.Zero,
	baseline.HistoricalAverage,
	baseline.Seasonal,
	baseline.Linear,
	baseline.BaseRate,
}

var networks = []model.Definition{
	gcngru.Definition,
	mgtar.Definition,
	dftar.Definition,
	tastan.Definition,
	cvit.Definition,
}

// Models returns the names of all models, baselines last.
func Models() []string {
	var names []string
	for _, definition := range slices.Concat(networks, baselines) {
		names = append(names, definition.Name)
	}
	return names
}

func definitionOf(name string) (model.Definition, error) {
	if name == "" {
		name = DefaultModel
	}
	for _, definition := range slices.Concat(networks, baselines) {
		if definition.Name == name {
			return definition, nil
		}
	}
	return model.Definition{}, fmt.Errorf("there is no model %q; choose from %s", name, strings.Join(Models(), ", "))
}
