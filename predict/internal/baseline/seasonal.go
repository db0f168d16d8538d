package baseline

import (
	"encoding/json"
	"errors"

	"tachostream/predict/internal/model"
)

// Profile is each zone's mean risk, and the city's course over the day.
type Profile struct {
	Zones []float64   `json:"zones"`
	Hours [24]float64 `json:"hours"` // 1 is an average hour
}

// NewProfile measures the whole days of a history, so that all hours of day
// weigh the same.
func NewProfile(history *model.History) Profile {
	var all mean
	var hours [24]mean
	zones := make([]mean, history.Zones)
	for hour := range history.Hours - history.Hours%len(hours) {
		ofDay := &hours[history.Calendar(hour).Hour]
		for zone := range zones {
			risk := history.RiskAt(hour, zone)
			all.add(risk)
			ofDay.add(risk)
			zones[zone].add(risk)
		}
	}
	overall := all.or(0)
	profile := Profile{Zones: make([]float64, len(zones))}
	for zone := range zones {
		profile.Zones[zone] = zones[zone].or(overall)
	}
	for hour := range hours {
		if overall > 0 {
			profile.Hours[hour] = hours[hour].or(overall) / overall
		}
	}
	return profile
}

// At returns the seasonal forecast for an hour counted from a sample's origin.
func (p *Profile) At(sample *model.Sample, step, zone int) float32 {
	moment, ok := sample.Moment(step)
	if !ok {
		return float32(p.Zones[zone])
	}
	return float32(p.Zones[zone] * p.Hours[moment.Hour])
}

var errState = errors.New("its stored values do not fit its zones and features")

// Seasonal forecasts the Profile of the training hours.
var Seasonal = model.Definition{
	Name:  "seasonal",
	Reads: []string{},
	Prepare: func(_ model.Config, history *model.History, _ []model.Sample) (any, []string, error) {
		return NewProfile(history), nil, nil
	},
	Rule: func(config model.Config, state json.RawMessage) (model.Predictor, error) {
		var profile Profile
		if err := json.Unmarshal(state, &profile); err != nil || len(profile.Zones) != config.Zones {
			return nil, errors.Join(errState, err)
		}
		return rule{config, 1, profile.At}, nil
	},
}
