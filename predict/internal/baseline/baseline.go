// Package baseline holds the simple forecasts that every model is set beside.
package baseline

import (
	"encoding/json"

	"tachostream/predict/internal/model"
)

// window is the number of past hours that ha and linear read.
const window = 12

// rule forecasts one zone and step at a time.
type rule struct {
	config   model.Config
	lookback int
	at       func(sample *model.Sample, step, zone int) float32
}

func (r rule) Lookback() int { return r.lookback }

func (r rule) Predict(samples []model.Sample) ([]float32, error) {
	risk := make([]float32, 0, len(samples)*r.config.Horizon*r.config.Zones)
	for b := range samples {
		for step := range r.config.Horizon {
			for zone := range r.config.Zones {
				risk = append(risk, r.at(&samples[b], step, zone))
			}
		}
	}
	return risk, nil
}

// Zero always forecasts no risk.
var Zero = model.Definition{
	Name:  "zero",
	Reads: []string{},
	Rule: func(config model.Config, _ json.RawMessage) (model.Predictor, error) {
		return rule{config, 1, func(*model.Sample, int, int) float32 { return 0 }}, nil
	},
}

// BaseRate forecasts the statistical base rate, uncorrected.
var BaseRate = model.Definition{
	Name:  "base-rate",
	Reads: []string{},
	Rule: func(config model.Config, _ json.RawMessage) (model.Predictor, error) {
		return rule{config, 1, func(s *model.Sample, step, zone int) float32 { return s.Base[step*config.Zones+zone] }}, nil
	},
}

// HistoricalAverage forecasts the mean of the last 12 reported hours, or the
// base rate if there are none.
var HistoricalAverage = model.Definition{
	Name:  "ha",
	Reads: []string{model.Risk},
	Rule: func(config model.Config, _ json.RawMessage) (model.Predictor, error) {
		return rule{config, window, func(s *model.Sample, step, zone int) float32 {
			var recent mean
			for back := 1; back <= window; back++ {
				recent.add(s.Risk(s.Delay+back, zone))
			}
			return float32(recent.or(float64(s.Base[step*config.Zones+zone])))
		}}, nil
	},
}

// mean averages the values that are not missing.
type mean struct{ sum, count float64 }

func (m *mean) add(value float32) {
	if !model.Missing(value) {
		m.sum, m.count = m.sum+float64(value), m.count+1
	}
}

func (m *mean) or(otherwise float64) float64 {
	if m.count == 0 {
		return otherwise
	}
	return m.sum / m.count
}
