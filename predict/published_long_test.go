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
	e := must(predict.Evaluate(t.Context(), must(d, err), predict.EvaluateOptions{Protocol: "c-vit"}))
	if e.Zones != 50 || e.TestOrigins != 495 || e.Scores["mse"] >= paper {
		t.Errorf("mse %v on %d cells and %d hours, against C-ViT's %v", e.Scores["mse"], e.Zones, e.TestOrigins, paper)
	}
	noWorseThanBaselines(t, e, "mse")
}
