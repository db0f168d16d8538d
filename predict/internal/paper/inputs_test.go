package paper

import (
	"math"
	"slices"
	"testing"

	"tachostream/predict/internal/model"
)

func TestInputsAreScaledHeldInRangeAndFilledIn(t *testing.T) {
	features := []model.Feature{{Name: "traffic.km", Group: model.Traffic}}
	config := model.Config{Zones: 2, Features: features}
	calendar := func(hour int) model.Moment { return model.Moment{Hour: hour & 1} }
	history := func(values ...float32) *model.History {
		return &model.History{Hours: len(values) / 2, Zones: 2, Features: features, Values: [][]float32{values}, Calendar: calendar}
	}
	// Zone 1 is 4 above zone 0, and odd hours are 4 above even ones.
	scales := Measure(history(10, 14, 14, 18), make([]model.Sample, 1))
	nan := float32(math.NaN())
	live := history(12, 99, nan, 0, 17, 17)
	samples := []model.Sample{live.Sample(2)}

	// The hours are: before the history, two within it, and the origin itself.
	got := NewInputs(config, scales, MinMax, model.Traffic).Hours(samples, -3, 1)
	if want := []float32{0.5, 1, 0.25, 1, 0.5, 0, 0, 0.5}; !slices.Equal(got, want) {
		t.Errorf("min-max gives %v, want %v", got, want)
	}
	got = NewInputs(config, scales, Standard, model.Traffic).Hours(samples, -2, -1)
	if spread := float32(math.Sqrt(8)); !slices.Equal(got, []float32{-2 / spread, 4 / spread}) {
		t.Errorf("standard scaling gives %v", got)
	}
}

func TestStaticFeaturesAreScaledAcrossZones(t *testing.T) {
	features := []model.Static{{Values: []float64{10, 30, 20}}, {Values: []float64{7, 7, 7}}}
	if got, want := Static(features, 3, MinMax), []float32{0, 0, 1, 0, 0.5, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestStartIsShrunkAndBlindToValidation(t *testing.T) {
	history := &model.History{Hours: 100, Zones: 2, Calendar: func(int) model.Moment { return model.Moment{} }}
	var samples []model.Sample
	for hour := range history.Hours {
		// All accidents move from one zone to the other in the hours that validate.
		if samples = append(samples, history.Sample(hour)); hour < 80 {
			history.Risk = append(history.Risk, 1, 0)
		} else {
			history.Risk = append(history.Risk, 0, 1)
		}
	}
	if got, want := Measure(history, samples).Start, []float32{82.0 / 84, 2.0 / 84}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
