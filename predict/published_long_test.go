//go:build long

package predict_test

import (
	"testing"

	"tachostream/internal/published"
	"tachostream/internal/shareddata"
	"tachostream/predict"
)

func TestDefaultModelBeatsThePaperOnChicago(t *testing.T) {
	const paper = 0.2355
	d, _, err := published.GSNet(shareddata.Path(t, "chicago-2016"))
	e := must(predict.Evaluate(t.Context(), must(d, err), predict.EvaluateOptions{TrainOptions: predict.TrainOptions{Seed: 1}, Protocol: "c-vit"}))
	if e.Zones != 50 || e.TestOrigins != 495 || e.Scores["mse"] >= paper {
		t.Errorf("mse %v on %d cells and %d hours, against C-ViT's %v", e.Scores["mse"], e.Zones, e.TestOrigins, paper)
	}
	if difference := e.Baselines["seasonal"].Difference["mse"]; difference[1] >= 0 {
		t.Errorf("mse is not clearly below the seasonal baseline's: %v", difference)
	}
	// With this seed the network is kept, and costs a little: see docs/forecasting.md.
	if base := e.Baselines["base-rate"].Scores["mse"]; e.Scores["mse"] > 1.005*base {
		t.Errorf("mse %v, against the base rate's %v", e.Scores["mse"], base)
	}
}
