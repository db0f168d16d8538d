package predict_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tachostream/predict"
)

func TestPlantedLinkIsLearntFromOffences(t *testing.T) {
	options := predict.EvaluateOptions{TrainOptions: predict.TrainOptions{Settings: map[string]string{"epochs": "4"}}}
	d, _ := linked()
	with := must(predict.Evaluate(t.Context(), d, options))
	if difference := with.Baselines["base-rate"].Difference["deviance"]; difference[1] >= 0 {
		t.Errorf("the deviance is not clearly below the base rate's: %v", difference)
	}
	options.Without = []string{"offences"}
	without := must(predict.Evaluate(t.Context(), d, options))
	if with.Scores["deviance"] > 0.97*without.Scores["deviance"] {
		t.Errorf("deviance %v with offences, %v without", with.Scores["deviance"], without.Scores["deviance"])
	}
}

func TestNoHarmWithoutALink(t *testing.T) {
	e := must(predict.Evaluate(t.Context(), city(5, 720, 0), predict.EvaluateOptions{}))
	if got, base := e.Scores["deviance"], e.Baselines["base-rate"].Scores["deviance"]; got > 1.005*base {
		t.Errorf("deviance %v, against the base rate's %v", got, base)
	}
	if got, seasonal := e.Scores["deviance"], e.Baselines["seasonal"].Scores["deviance"]; got > 1.02*seasonal {
		t.Errorf("deviance %v, against the seasonal %v", got, seasonal)
	}
	var predicted, observed float64
	for _, bin := range e.Reliability {
		predicted += float64(bin.ZoneHours) * bin.Predicted
		observed += float64(bin.ZoneHours) * bin.Observed
	}
	if math.Abs(predicted/observed-1) > 0.1 {
		t.Errorf("%v zone-hours had an accident, and the probabilities sum to %v", observed, predicted)
	}
}

// The first test day's origins are hours 192 to 215, so nothing from hour 215 on
// may reach their forecasts, nor any accident within the delay before that.
func TestChangingTheFutureChangesNoEarlierForecast(t *testing.T) {
	d := city(3, 240, 0.8)
	inARow(d)
	for _, name := range predict.Models() {
		for _, delay := range []int{0, 30} {
			options := predict.EvaluateOptions{TrainOptions: quickOptions(name)}
			options.AccidentDelay = time.Duration(delay) * time.Hour
			days := func(from int) []predict.Day {
				changed := clone(d)
				more := func(v float64) float64 { return 3*v + 1 }
				change(changed, changed.Risk, from-delay, more)
				for _, series := range d.SeriesNames() {
					change(changed, changed.Series(series), from, more)
				}
				return must(predict.Evaluate(t.Context(), changed, options)).Days
			}
			want, got := days(d.Hours()+delay), days(215)
			if got[0].Predicted != want[0].Predicted {
				t.Errorf("%s, delay %d: the first day went from %v to %v", name, delay, want[0].Predicted, got[0].Predicted)
			}
			if name == "base-rate" && days(214)[0].Predicted == want[0].Predicted {
				t.Errorf("delay %d: the latest reported hour has no effect", delay)
			}
		}
	}
}

func TestSeedsAndAblations(t *testing.T) {
	options := predict.EvaluateOptions{TrainOptions: quickOptions("gcn-gru"), Seeds: 2, Ablate: true}
	var last predict.Progress
	options.Progress = func(p predict.Progress) { last = p }
	e := must(predict.Evaluate(t.Context(), city(3, 200, 1), options))
	if a, b := e.Seeds[0]["mse"], e.Seeds[1]["mse"]; a == b || math.Abs(e.Scores["mse"]-(a+b)/2) > 1e-12 {
		t.Errorf("mse %v from seeds of %v and %v", e.Scores["mse"], a, b)
	}
	for _, name := range []string{"offences", "traffic", "weather", "calendar", "risk", "graph"} {
		if got := e.Ablations[name].Scores["mse"]; got == 0 || got == e.Scores["mse"] {
			t.Errorf("leaving out %s gave mse %v", name, got)
		}
	}
	if len(e.Ablations) != 6 || last.Run != 14 || last.Runs != 14 {
		t.Errorf("%d ablations, ending at run %d of %d", len(e.Ablations), last.Run, last.Runs)
	}
}

func TestScoreOnUnseenHours(t *testing.T) {
	d, m := linked()
	score := func(m *predict.Model) float64 {
		return must(m.Score(t.Context(), d, m.TrainedUntil(), d.End(), 0))["deviance"]
	}
	if ours, base := score(m), score(trainQuickly(t, d.Slice(0, trainedHours), "base-rate")); ours >= base {
		t.Errorf("deviance %v, against the base rate's %v", ours, base)
	}
	_, err := m.Score(t.Context(), d, d.Time(trainedHours-1), d.End(), 0)
	wantError(t, err, "has seen the hours until")
	if _, err := m.Score(t.Context(), d, d.End(), d.End().Add(time.Hour), 0); !errors.Is(err, predict.ErrTooLittleHistory) {
		t.Errorf("scoring no hours: %v", err)
	}
}

func TestTrainingRepeatsAndStops(t *testing.T) {
	d := city(3, 100, 1)
	if diff := cmp.Diff(trainQuickly(t, d, "gcn-gru").ID(), trainQuickly(t, d, "gcn-gru").ID()); diff != "" {
		t.Errorf("one seed gave two models:\n%s", diff)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := predict.Train(ctx, d, predict.TrainOptions{Progress: func(predict.Progress) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled training ended with %v", err)
	}
}

func TestTooLittleHistory(t *testing.T) {
	d := city(2, 200, 0)
	unsettled, quiet := clone(d), clone(d)
	unsettled.Settled = time.Time{}
	change(quiet, quiet.Risk, 0, func(float64) float64 { return 0 })
	for name, d := range map[string]*predict.Dataset{"short": d.Slice(0, 71), "unsettled": unsettled, "quiet": quiet} {
		if _, err := predict.Train(t.Context(), d, predict.TrainOptions{}); !errors.Is(err, predict.ErrTooLittleHistory) {
			t.Errorf("training on the %s dataset: %v", name, err)
		}
		for _, protocol := range predict.Protocols() {
			if _, err := predict.Evaluate(t.Context(), d, predict.EvaluateOptions{Protocol: protocol}); !errors.Is(err, predict.ErrTooLittleHistory) {
				t.Errorf("%s on the %s dataset: %v", protocol, name, err)
			}
		}
	}
	late := predict.TrainOptions{AccidentDelay: 1000 * time.Hour}
	if _, err := predict.Evaluate(t.Context(), d, predict.EvaluateOptions{TrainOptions: late}); !errors.Is(err, predict.ErrTooLittleHistory) {
		t.Errorf("a delay longer than the data: %v", err)
	}
}

// Years of accidents and a few days of records are what a new user has.
func TestSeriesThatTrainingNeverSeesAreLeftOut(t *testing.T) {
	d := city(3, 240, 0)
	for _, name := range []string{"offences.RA", predict.SeriesKm} {
		for hour := range 215 {
			for zone := range d.Zones {
				d.Series(name).Set(hour, zone, math.NaN())
			}
		}
	}
	m := trainPaper(t, d, brief("df-tar", map[string]string{"learning-rate": "0.05"}))
	if note := m.Notes()[0]; !strings.Contains(note, "2025-03-03 to 2025-03-11: offences, traffic.") {
		t.Errorf("the first note is %q", note)
	}
	if f := must(m.Forecast(d))[0]; !math.IsNaN(driver(f, "offences")) || math.IsNaN(driver(f, "weather")) {
		t.Errorf("the drivers are %v", f.Drivers)
	}
	e := must(predict.Evaluate(t.Context(), d, predict.EvaluateOptions{TrainOptions: brief("gcn-gru", nil), Ablate: true}))
	if got := slices.Sorted(maps.Keys(e.Ablations)); !slices.Equal(got, []string{"calendar", "graph", "risk", "weather"}) {
		t.Errorf("the ablations are %v", got)
	}
}
