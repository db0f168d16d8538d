package score

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"tachostream/internal/shareddata"
	"tachostream/internal/table"
)

func TestMeasuresOnAWorkedExample(t *testing.T) {
	rules := Rules{Zones: 5, Horizon: 1, Measures: []string{MSE, MAE, RMSE, RecallAtK, Recall, MAP, Deviance, Brier, Calibration}}
	sums, half, nan := rules.NewSums(), []float32{.5, .5, .5, .5, .5}, float32(math.NaN())
	// The unknown zone is passed over, and the tie goes to zone 0, a miss.
	rules.Add(sums, 0, []float32{0, 2, 1, 0, nan}, []float32{2, 2, 1, 1, 9}, half)
	rules.Add(sums, 0, []float32{0, 0, 0, 3, nan}, []float32{1, 1, 1, 3, 9}, half)
	rules.Add(sums, 0, []float32{0, 0, 0, 0, nan}, []float32{1, 1, 1, 1, 9}, half)
	want := map[string]float64{
		MSE: 12.0 / 12, MAE: 10.0 / 12, RMSE: (math.Sqrt(6.0/3) + 3*math.Sqrt(2.0/3)) / 4,
		RecallAtK: 1.0 / 2, Recall: 2.0 / 3, MAP: (0.5/2 + 1 + 0) / 3,
		Deviance: 2 * 10.0 / 12, Brier: 0.25, Calibration: 16.0 / 6,
	}
	if diff := cmp.Diff(want, rules.Scores(sums), cmpopts.EquateApprox(1e-9, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestBootstrapIsPairedAndAsWideAsTheory(t *testing.T) {
	rules := Rules{Zones: 1, Horizon: 1, Measures: []string{MAE}}
	run := func(extra float32) Draws {
		days := make(Days, 100)
		for day := range days {
			days[day] = rules.NewSums()
			rules.Add(days[day], 0, []float32{0}, []float32{float32(day%2)*2 + extra}, []float32{0})
		}
		return rules.Bootstrap([]Days{days})
	}
	// Errors of 0 and 2 over 100 days have a mean of 1 and a standard error of 0.1.
	if diff := cmp.Diff([2]float64{0.804, 1.196}, run(0).Intervals()[MAE], cmpopts.EquateApprox(0, 0.03)); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([2]float64{1, 1}, run(1).Minus(run(0)).Intervals()[MAE], cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func TestRoundingIsNoDifference(t *testing.T) {
	if got := (Draws{{MSE: math.Nextafter(1, 2)}}).Minus(Draws{{MSE: 1}}).Intervals()[MSE]; got != [2]float64{} {
		t.Errorf("got %v", got)
	}
}

// The C-ViT authors' own predictions must get the scores that their paper reports.
func TestCViTPredictionsGetTheirPublishedScores(t *testing.T) {
	type place struct{ hour, cell string }
	read := func(name string) (risk map[place]float32, order []place) {
		r, err := table.Open(shareddata.Path(t, "chicago-2016/"+name), table.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		for risk = map[place]float32{}; r.Next(); {
			value, _, err := r.Number(3)
			if err != nil {
				t.Fatal(err)
			}
			at := place{r.Text(0), r.Text(1) + "," + r.Text(2)}
			risk[at], order = float32(value), append(order, at)
		}
		return risk, order
	}
	truths, _ := read("cells.csv")
	forecasts, order := read("c-vit-predictions.csv")
	rules := Rules{Zones: 50, Horizon: 1, GridCells: 400, Measures: []string{RMSE, Recall, MAP, MSE}}
	sums := rules.NewSums()
	for hour := range slices.Chunk(order, rules.Zones) {
		var truth, forecast []float32
		for _, at := range hour {
			truth, forecast = append(truth, truths[at]), append(forecast, forecasts[at])
		}
		rules.Add(sums, 0, truth, forecast, forecast)
	}
	want := map[string]float64{RMSE: 9.4456, Recall: 0.2093, MAP: 0.0980, MSE: 0.2355}
	if diff := cmp.Diff(want, rules.Scores(sums), cmpopts.EquateApprox(0, 5e-5)); diff != "" {
		t.Error(diff)
	}
}
