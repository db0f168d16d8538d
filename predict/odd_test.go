package predict_test

import (
	"encoding/json"
	"math"
	"testing"

	"tachostream/predict"
)

// Each model must train, score and forecast on these. JSON refuses NaN and infinity.
func TestEveryModelCopesWithOddDatasets(t *testing.T) {
	const hours = 120
	fill := func(d *predict.Dataset, s *predict.Series, from int, value float64) {
		change(d, s, from, func(float64) float64 { return value })
	}
	for name, c := range map[string]struct {
		zones int
		spoil func(d *predict.Dataset)
	}{
		"one zone": {1, func(d *predict.Dataset) {
			d.Static = []predict.StaticFeature{{Group: "poi", Name: "schools", Values: []float64{3}}}
		}},
		"one accident": {2, func(d *predict.Dataset) {
			fill(d, d.Risk, 0, 0)
			d.Risk.Set(90, 0, 1)
		}},
		"the same huge risk in every hour": {2, func(d *predict.Dataset) { fill(d, d.Risk, 0, 1e6) }},
		"a zone that never reports": {3, func(d *predict.Dataset) {
			for hour := range hours {
				d.Risk.Set(hour, 1, math.NaN())
				d.Series(predict.SeriesKm).Set(hour, 1, math.NaN())
			}
		}},
		"a parked fleet and a stuck thermometer": {2, func(d *predict.Dataset) {
			fill(d, d.Series(predict.SeriesKm), 0, 0)
			fill(d, d.Series("offences.RA"), 0, 0)
			fill(d, d.Series("weather.temperature"), 0, -999.9)
		}},
		"feeds that stop": {2, func(d *predict.Dataset) {
			for _, name := range d.SeriesNames() {
				fill(d, d.Series(name), 1, math.NaN())
			}
		}},
		"wild values after training": {2, func(d *predict.Dataset) {
			for _, name := range d.SeriesNames() {
				fill(d, d.Series(name), 110, 3e38)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := city(c.zones, hours, 0)
			inARow(d)
			c.spoil(d)
			for _, model := range predict.Models() {
				m, err := predict.Train(t.Context(), d.Slice(0, 110), quickOptions(model))
				if err != nil {
					t.Fatalf("training %s: %v", model, err)
				}
				forecasts, err := m.Forecast(d)
				if err == nil {
					_, err = json.Marshal(forecasts)
				}
				if err != nil || len(forecasts) != c.zones {
					t.Errorf("%s: %d forecasts, and %v", model, len(forecasts), err)
				}
			}
			e, err := predict.Evaluate(t.Context(), d, predict.EvaluateOptions{TrainOptions: quickOptions("gcn-gru")})
			if err == nil {
				_, err = json.Marshal(e)
			}
			if err != nil {
				t.Errorf("evaluating: %v", err)
			}
		})
	}
}
