package baseline

import (
	"encoding/json"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"tachostream/predict/internal/model"
)

const (
	ridge = 100.0 // in rows of unit-variance inputs
	// maxRows bounds the time that a fit takes; beyond it, rows are thinned.
	maxRows = 200_000
)

// Linear is a ridge regression for each step, shared by all zones. It reads the
// last 12 hours of risk, the last hour of every feature and the seasonal forecast.
var Linear = model.Definition{
	Name:    "linear",
	Reads:   []string{model.Offences, model.Traffic, model.Vehicles, model.Weather, model.Risk},
	Prepare: fitLinear,
	Rule: func(config model.Config, state json.RawMessage) (model.Predictor, error) {
		var l linear
		if err := json.Unmarshal(state, &l); err != nil || !l.fits(config) {
			return nil, errors.Join(errState, err)
		}
		var row []float64
		return rule{config, window, func(s *model.Sample, step, zone int) float32 {
			row = l.inputs(row[:0], s, step, zone)
			var risk float64
			for i, input := range row {
				risk += input * l.Weights[step][i]
			}
			return float32(risk)
		}}, nil
	},
}

type linear struct {
	Profile  Profile     `json:"profile"`
	MeanRisk float64     `json:"mean_risk"`
	Means    []float64   `json:"means"` // of each feature
	Spreads  []float64   `json:"spreads"`
	Weights  [][]float64 `json:"weights"` // [H, inputs]
}

func (l *linear) width() int { return 2 + window + len(l.Means) }

func (l *linear) fits(config model.Config) bool {
	return len(l.Profile.Zones) == config.Zones && len(l.Weights) == config.Horizon &&
		len(l.Means) == len(config.Features) && len(l.Spreads) == len(l.Means) &&
		!slices.ContainsFunc(l.Weights, func(w []float64) bool { return len(w) != l.width() })
}

// inputs appends one row. Inputs are centred, so a missing one is 0.
func (l *linear) inputs(row []float64, s *model.Sample, step, zone int) []float64 {
	centred := func(value float32, mean, spread float64) float64 {
		if model.Missing(value) {
			return 0
		}
		return (float64(value) - mean) / spread
	}
	row = append(row, 1, float64(l.Profile.At(s, step, zone)))
	for back := 1; back <= window; back++ {
		row = append(row, centred(s.Risk(back, zone), l.MeanRisk, 1))
	}
	for f := range l.Means {
		row = append(row, centred(s.Value(f, 1, zone), l.Means[f], l.Spreads[f]))
	}
	return row
}

func fitLinear(config model.Config, history *model.History, samples []model.Sample) (any, []string, error) {
	l := linear{Profile: NewProfile(history)}
	for _, risk := range l.Profile.Zones {
		l.MeanRisk += risk / float64(config.Zones)
	}
	for _, values := range history.Values {
		centre, spread := model.MeanAndSpread(values)
		l.Means, l.Spreads = append(l.Means, centre), append(l.Spreads, spread)
	}
	for step := range config.Horizon {
		weights, err := l.solve(history, samples, step)
		if err != nil {
			return nil, nil, err
		}
		l.Weights = append(l.Weights, weights)
	}
	return l, nil, nil
}

func (l *linear) solve(history *model.History, samples []model.Sample, step int) ([]float64, error) {
	width, rows := l.width(), len(samples)*history.Zones
	gram, moments := mat.NewSymDense(width, nil), mat.NewVecDense(width, nil)
	for i := range width {
		// The constant and the seasonal forecast are all but free of the penalty.
		if gram.SetSym(i, i, ridge); i < 2 {
			gram.SetSym(i, i, 1e-6)
		}
	}
	row := mat.NewVecDense(width, nil)
	// An irrational stride cannot fall in step with the zones or the day.
	stride := 1.0
	if rows > maxRows {
		stride = math.Floor(float64(rows)/maxRows) + 1/math.Phi
	}
	for at := 0.0; int(at) < rows; at += stride {
		sample, zone := &samples[int(at)/history.Zones], int(at)%history.Zones
		if risk := history.RiskAt(sample.Origin+step, zone); !model.Missing(risk) {
			l.inputs(row.RawVector().Data[:0], sample, step, zone)
			gram.SymRankOne(gram, 1, row)
			moments.AddScaledVec(moments, float64(risk), row)
		}
	}
	var factors mat.Cholesky
	var weights mat.VecDense
	if !factors.Factorize(gram) {
		return nil, errors.New("the linear regression has no solution")
	}
	// A poor condition number still gives a solution good enough for a baseline.
	if err := factors.SolveVecTo(&weights, moments); err != nil && !errors.As(err, new(mat.Condition)) {
		return nil, err
	}
	return weights.RawVector().Data, nil
}
