// Package paper holds what the published zone models share: the scaling of their
// inputs, the layers that their papers name but do not detail, and the checks on
// their settings.
//
// Shapes use the letters of package model.
package paper

import (
	"math"

	"tachostream/predict/internal/model"
)

// Scales is what a model measures on its training hours.
type Scales struct {
	Features []Scale `json:"features"`
	Risk     Scale   `json:"risk"`
	// Start is the forecast of each zone before training.
	Start []float32 `json:"start"`
}

// Scale describes one series.
type Scale struct {
	Low    float32 `json:"low"`
	High   float32 `json:"high"`
	Mean   float32 `json:"mean"`
	Spread float32 `json:"spread"`
	// The usual value, which stands in for a missing one, is the mean of the zone
	// plus the offset of the hour of day.
	Zones []float32   `json:"zones"`
	Hours [24]float32 `json:"hours"`
}

// Measure returns the scales of a history.
func Measure(history *model.History, samples []model.Sample) Scales {
	scales := Scales{Risk: measure(history, history.RiskAt)}
	for f := range history.Features {
		scales.Features = append(scales.Features, measure(history, func(hour, zone int) float32 { return history.At(f, hour, zone) }))
	}
	scales.Start = startingRisk(history, samples, scales.Risk)
	return scales
}

// startingRisk returns each zone's mean risk, shrunk toward the city's. A network
// that had to learn these would fit the noise in its inputs first.
func startingRisk(history *model.History, samples []model.Sample, risk Scale) []float32 {
	// The last samples validate. Counting their accidents would flatter the start.
	end := samples[len(samples)*4/5].Origin
	// The city's mean weighs as much as the hours that bring a zone a few accidents.
	const accidents = 3
	mean := float64(risk.Mean)
	hours := 1 + accidents*math.Pow(float64(risk.Spread)/mean, 2)
	start := make([]float32, history.Zones)
	for zone := range start {
		own := average{hours * mean, hours}
		for hour := range end {
			if value := history.RiskAt(hour, zone); !model.Missing(value) {
				own.add(float64(value))
			}
		}
		start[zone] = float32(own.or(mean))
	}
	return start
}

type average struct{ sum, count float64 }

func (a *average) add(value float64) { a.sum, a.count = a.sum+value, a.count+1 }

func (a average) or(otherwise float64) float64 {
	if a.count == 0 {
		return otherwise
	}
	return a.sum / a.count
}

func measure(history *model.History, at func(hour, zone int) float32) Scale {
	var all, squares average
	var hours [24]average
	zones := make([]average, history.Zones)
	var s Scale
	for hour := range history.Hours {
		hourOfDay := history.Calendar(hour).Hour
		for zone := range zones {
			value := at(hour, zone)
			if model.Missing(value) {
				continue
			}
			if all.count == 0 {
				s.Low, s.High = value, value
			}
			s.Low, s.High = min(s.Low, value), max(s.High, value)
			all.add(float64(value))
			squares.add(float64(value) * float64(value))
			hours[hourOfDay].add(float64(value))
			zones[zone].add(float64(value))
		}
	}
	mean := all.or(0)
	s.Mean, s.Spread = float32(mean), float32(math.Sqrt(max(squares.or(0)-mean*mean, 0)))
	for _, zone := range zones {
		s.Zones = append(s.Zones, float32(zone.or(mean)))
	}
	for hour := range hours {
		s.Hours[hour] = float32(hours[hour].or(mean) - mean)
	}
	return s
}

// Ways to scale, for the setting "scaling".
const (
	MinMax   = "min-max"  // to the range 0 to 1
	Standard = "standard" // to mean 0 and standard deviation 1
)

// apply holds a value within the range seen in training, as a live feed may be
// on another scale, and scales it. A constant series gives 0.
func (s *Scale) apply(value float32, standard bool) float32 {
	centre, unit := s.Low, s.High-s.Low
	if standard {
		centre, unit = s.Mean, s.Spread
	}
	if unit == 0 {
		return 0
	}
	return (min(max(value, s.Low), s.High) - centre) / unit
}

// Static returns static features scaled across the zones, as [N, len(features)].
func Static(features []model.Static, zones int, scaling string) []float32 {
	scaled := make([]float32, zones*len(features))
	across := &model.History{Hours: 1, Zones: zones, Calendar: func(int) model.Moment { return model.Moment{} }}
	for f, feature := range features {
		scale := measure(across, func(_, zone int) float32 { return float32(feature.Values[zone]) })
		for zone, value := range feature.Values {
			scaled[zone*len(features)+f] = scale.apply(float32(value), scaling == Standard)
		}
	}
	return scaled
}
