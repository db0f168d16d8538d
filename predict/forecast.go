package predict

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"time"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/score"
)

// forecastSchema is the version of the forecast message.
const forecastSchema = 1

// What a forecast rests on.
const (
	BasisAccidents = "accidents" // a model trained on accident history
	BasisOffences  = "offences"  // offence rates alone: ranks, but no risk or probability
)

// Forecast is the outlook for one zone. Its JSON is the message of risk.hourly.
type Forecast struct {
	SchemaVersion int `json:"schema_version"`
	// ID follows from Zone and Hour alone.
	ID       string `json:"id"`
	Zone     string `json:"zone"`
	ZoneName string `json:"zone_name"`
	// Hour is the start of the closed hour for which the forecast was issued.
	// Steps begin with the hour after it.
	Hour    time.Time `json:"hour"`
	ModelID string    `json:"model_id"`
	Basis   string    `json:"basis"`
	// Simulated says that the inputs or the training data were simulated.
	Simulated bool `json:"simulated,omitempty"`
	// Completeness is the share, from 0 to 1, of the last 12 hours' inputs that
	// were known.
	Completeness float64 `json:"completeness"`
	// AccidentsUntil is the end of the last hour whose accidents were counted.
	AccidentsUntil time.Time `json:"accidents_until,omitzero"`
	// HitsPer100Km is the shrunk rate of offence hits that BasisOffences ranks by.
	HitsPer100Km *float64 `json:"hits_per_100km,omitempty"`
	Steps        []Step   `json:"steps"`
	Drivers      []Driver `json:"drivers"`
}

// Step is one hour of a forecast. Its pointers are nil under BasisOffences.
type Step struct {
	Hour time.Time `json:"hour"`
	// Risk is the expected risk.
	Risk *float64 `json:"risk,omitempty"`
	// Probability is that of at least one accident with casualties.
	Probability *float64 `json:"probability,omitempty"`
	// Rank is 1 for the riskiest zone of the hour.
	Rank int `json:"rank"`
	// Seasonal is the seasonal baseline's risk, against which skill is measured.
	Seasonal *float64 `json:"seasonal,omitempty"`
}

// Forecast returns the outlook for the hours that follow a dataset's last, in
// the order of its zones. For an earlier hour, pass a [Dataset.Slice].
//
// The dataset should hold the last Lookback hours of its series, and the
// accidents since TrainedUntil. Whatever it lacks counts as missing, not as
// zero. Accidents before TrainedUntil are already in the base rate and do not
// enter it again.
func (m *Model) Forecast(d *Dataset) ([]Forecast, error) {
	history, places, err := m.history(d)
	if err != nil {
		return nil, err
	}
	walker := m.walk(d, history, 0)
	sample := walker.sample(d.hours)
	rates := walker.addBase(&sample)
	risk, err := m.predict([]model.Sample{sample})
	if err != nil {
		return nil, err
	}
	drivers, err := m.drivers(sample, rates, risk)
	if err != nil {
		return nil, err
	}
	forecasts := newForecasts(d, m.id, BasisAccidents)
	for zone, place := range places {
		f := &forecasts[place]
		f.Simulated = f.Simulated || m.header.Simulated
		f.Completeness, f.AccidentsUntil, f.Drivers = m.completeness(&sample, zone), walker.tally.Until, drivers[zone]
	}
	unablated := history.Sample(d.hours)
	for step := range m.header.Config.Horizon {
		ofHour := risk[step*len(places):][:len(places)]
		for zone, rank := range ranks(ofHour) {
			f := &forecasts[places[zone]]
			f.Steps = append(f.Steps, Step{
				Hour: d.Time(d.hours + step).UTC(), Rank: rank,
				Risk:        new(rounded(float64(ofHour[zone]))),
				Probability: new(rounded(m.probability(ofHour[zone]))),
				Seasonal:    new(rounded(float64(m.header.Seasonal.At(&unablated, step, zone)))),
			})
		}
	}
	return forecasts, nil
}

func newForecasts(d *Dataset, modelID, basis string) []Forecast {
	hour := d.Time(d.hours - 1).UTC()
	forecasts := make([]Forecast, len(d.Zones))
	for i, zone := range d.Zones {
		digest := sha256.Sum256([]byte(hour.Format(time.RFC3339) + zone.ID))
		forecasts[i] = Forecast{
			SchemaVersion: forecastSchema, ID: hex.EncodeToString(digest[:16]), Zone: zone.ID, ZoneName: zone.Name,
			Hour: hour, ModelID: modelID, Basis: basis, Simulated: d.Simulated,
		}
	}
	return forecasts
}

// ranks numbers the values from 1, highest first.
func ranks[V float32 | float64](values []V) []int {
	order, ranks := make([]int, len(values)), make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	for place, i := range score.Descending(order, values) {
		ranks[i] = place + 1
	}
	return ranks
}

// rounded keeps five digits. More would be float32 noise, and bloat messages.
func rounded(value float64) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 5, 64), 64)
	return value
}

func (m *Model) completeness(sample *model.Sample, zone int) float64 {
	var known, wanted float64
	count := func(value float32) {
		if wanted++; isKnown(value) {
			known++
		}
	}
	readsRisk := m.reads(model.Risk)
	for back := 1; back <= hoursIn; back++ {
		for f := range m.header.Config.Features {
			count(sample.Value(f, back, zone))
		}
		if readsRisk {
			count(sample.Risk(back, zone))
		}
	}
	if wanted == 0 {
		return 1
	}
	return rounded(known / wanted)
}

// reads reports whether the model has inputs of a group.
func (m *Model) reads(group string) bool {
	config := m.header.Config
	definition, _ := definitionOf(m.header.Name) // known since the model was made
	switch group {
	case model.Risk, model.Calendar:
		return definition.Uses(config, group)
	}
	return len(config.FeaturesOf(group))+len(config.StaticOf(group)) > 0
}
