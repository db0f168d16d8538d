//go:build long

package predict_test

import (
	"testing"

	"tachostream/internal/published"
	"tachostream/internal/shareddata"
	"tachostream/predict"
)

func paperScore(t *testing.T, d *predict.Dataset, name, protocol, measure string) float64 {
	options := predict.EvaluateOptions{TrainOptions: predict.TrainOptions{Model: name, Seed: 1}, Protocol: protocol}
	return must(predict.Evaluate(t.Context(), d, options)).Scores[measure]
}

func TestPaperModelsMatchTheirPapersOnSeoul(t *testing.T) {
	d := seoul(t)
	for _, c := range []struct {
		name, protocol, measure string
		paper, margin           float64
	}{
		{"mg-tar", "mg-tar", "mse", 2.5029, 0.01},
		{"df-tar", "df-tar", "rmse", 1.5406, 0.03},
		{"ta-stan", "df-tar", "rmse", 1.5473, 0.03}, // as the DF-TAR paper reports it
	} {
		if got := paperScore(t, d, c.name, c.protocol, c.measure); got <= 0 || got > c.paper*(1+c.margin) {
			t.Errorf("%s: %s %v, against the paper's %v", c.name, c.measure, got, c.paper)
		}
	}
}

func TestCViTMatchesItsPaperOnChicago(t *testing.T) {
	const paper, margin = 0.2093, 0.015
	d, _, err := published.GSNet(shareddata.Path(t, "chicago-2016"))
	if got := paperScore(t, must(d, err), "c-vit", "c-vit", "recall"); got < paper-margin {
		t.Errorf("recall %v, against the paper's %v", got, paper)
	}
}

func TestPaperPresetsTrainAndForecast(t *testing.T) {
	d := fullGrid(t, 96)
	for _, name := range paperModels {
		options := brief(name, nil)
		options.Preset = "paper"
		if risks := nextRisks(t, trainPaper(t, d, options), d); risks[0] <= 0 || risks[0] > 2 {
			t.Errorf("%s gives %v, far from the usual 0.25", name, risks)
		}
	}
}
