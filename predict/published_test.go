package predict_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"tachostream/internal/published"
	"tachostream/internal/shareddata"
	"tachostream/predict"
)

func seoul(t *testing.T) *predict.Dataset {
	d, _, err := published.MGTAR(shareddata.Path(t, "seoul-2018"), "Seoul", 2018)
	return must(d, err)
}

// The figures for ha are those of the MG-TAR and DF-TAR papers. The others were
// computed apart from this code.
func TestReferenceFiguresOnSeoul(t *testing.T) {
	d := seoul(t)
	for protocol, baselines := range map[string]map[string]predict.Scores{
		"mg-tar": {"ha": {"mse": 2.7082, "recall_at_k": 0.2244}, "seasonal": {"mse": 2.4955, "recall_at_k": 0.2799}},
		"df-tar": {"ha": {"mae": 0.7220, "rmse": 1.5531}, "zero": {"mae": 0.4505, "rmse": 1.5143}, "seasonal": {"mae": 0.8278, "rmse": 1.4534}},
	} {
		e := must(predict.Evaluate(t.Context(), d, predict.EvaluateOptions{TrainOptions: quickOptions("zero"), Protocol: protocol}))
		for name, want := range baselines {
			if diff := cmp.Diff(want, e.Baselines[name].Scores, cmpopts.EquateApprox(0, 5e-5)); diff != "" {
				t.Errorf("%s under %s:\n%s", name, protocol, diff)
			}
		}
	}
}

func TestDefaultModelBeatsThePaperOnSeoul(t *testing.T) {
	const paper = 2.5029
	e := must(predict.Evaluate(t.Context(), seoul(t), predict.EvaluateOptions{Protocol: "mg-tar"}))
	if e.Scores["mse"] >= paper {
		t.Errorf("mse %v, against MG-TAR's %v", e.Scores["mse"], paper)
	}
	for _, name := range []string{"seasonal", "base-rate"} {
		if difference, ok := e.Baselines[name].Difference["mse"]; !ok || difference[0] > 0 {
			t.Errorf("mse is clearly worse than that of %s: %v", name, difference)
		}
	}
}
