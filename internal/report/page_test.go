package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"tachostream/internal/correlate"
	"tachostream/predict"
)

func TestNamesStayTextAndFlatDataStillPlots(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.html")
	result := &correlate.Result{
		Offences: []correlate.Offence{{Kind: "<script>"}},
		Zones:    []correlate.Point{{Label: "</title><script>"}},
	}
	if err := SaveCorrelationPage(path, result); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(path)
	if text := string(page); err != nil || strings.Contains(text, "<script") || strings.Contains(text, "NaN") || !strings.Contains(text, "<circle") {
		t.Errorf("error %v, page:\n%s", err, page)
	}
}

func TestVerdictKnowsWhichWayIsBetter(t *testing.T) {
	difference := predict.Intervals{"mse": {-2, -1}, "recall": {-2, -1}, "map": {1, 2}, "brier": {-1, 1}, "calibration": {1, 2}}
	for measure, want := range map[string]string{"mse": "better", "recall": "worse", "map": "better", "brier": "no clear difference", "calibration": "-", "mae": "-"} {
		if got := verdict(measure, difference); got != want {
			t.Errorf("%s: got %q, want %q", measure, got, want)
		}
	}
}
