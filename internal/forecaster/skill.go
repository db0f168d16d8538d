package forecaster

import (
	"context"
	"encoding/json"
	"math"
	"time"

	"tachostream/predict"
)

const (
	skillHours             = 28 * 24
	skillTable, skillField = "skill", "running"
	// leastRisk keeps a forecast of zero from an infinite deviance.
	leastRisk = 1e-6
)

// Skill compares the forecasts of the last four weeks, all their steps, with the
// accidents of the hours that have settled since.
type Skill struct {
	// Skill is the share of the seasonal baseline's deviance that the forecasts
	// removed: 0 is no better than the baseline, and below 0 is worse.
	Skill float64 `json:"skill"`
	// Hours counts the settled hours that were forecast, which lie from From to Until.
	Hours int       `json:"hours"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
	// Risk is what those hours saw. With little of it, the rest is mostly chance.
	Risk float64 `json:"observed_risk"`

	Deviance         float64 `json:"deviance"` // Poisson, the mean
	BaselineDeviance float64 `json:"baseline_deviance"`
	MSE              float64 `json:"mse"`
	BaselineMSE      float64 `json:"baseline_mse"`
}

// Skill returns the running skill, or nil while there is nothing to score.
func (r Reader) Skill(ctx context.Context) (skill *Skill, err error) {
	stored, err := r.shard.Get(ctx, skillTable, skillField)
	if err == nil && stored[0] != "" {
		err = json.Unmarshal([]byte(stored[0]), &skill)
	}
	return skill, err
}

// issued is what a model said of one zone, by step.
type issued struct {
	zone           string
	risk, seasonal []float32
}

// recall keeps the forecasts of the last four weeks in memory, and returns their zones.
func (l *learner) recall(ctx context.Context, newest time.Time) (zones []string, err error) {
	kept, known := make(map[time.Time][]issued, skillHours), map[string]bool{}
	for back := range skillHours {
		hour := newest.Add(-time.Duration(back) * time.Hour).UTC()
		all, isKept := l.issued[hour]
		if !isKept {
			forecasts, err := NewReader(l.Shards).Hour(ctx, hour)
			if err != nil {
				return nil, err
			}
			all = l.scorable(forecasts)
		}
		kept[hour] = all
		for _, one := range all {
			if !known[one.zone] {
				known[one.zone], zones = true, append(zones, one.zone)
			}
		}
	}
	l.issued = kept
	return zones, nil
}

func (l *learner) scorable(forecasts []predict.Forecast) (all []issued) {
	for _, forecast := range forecasts {
		one := issued{zone: forecast.Zone}
		for _, step := range forecast.Steps {
			if step.Risk != nil && step.Seasonal != nil {
				one.risk, one.seasonal = append(one.risk, float32(*step.Risk)), append(one.seasonal, float32(*step.Seasonal))
			}
		}
		if key, _ := l.Zones.Key(one.zone); key != 0 && one.risk != nil {
			all = append(all, one)
		}
	}
	return all
}

// score works the skill out anew, so that corrected and retracted accidents count as they now stand.
func (l *learner) score(ctx context.Context, newest time.Time) error {
	end := newest.Add(time.Hour)
	sources := l.sources(&l.reports, end)
	var err error
	if sources.ZoneIDs, err = l.recall(ctx, newest); err != nil {
		return err
	}
	var skill *Skill
	if sources.ZoneIDs != nil {
		truth, err := l.dataset(sources, end, skillHours)
		if err != nil {
			return err
		}
		skill = compare(l.issued, truth)
	}
	value, err := json.Marshal(skill)
	if err != nil {
		return err
	}
	return l.Shards.Named(shardName).Put(ctx, skillTable, skillField, string(value))
}

func compare(forecasts map[time.Time][]issued, truth *predict.Dataset) *Skill {
	column := make(map[string]int, len(truth.Zones))
	for zone, z := range truth.Zones {
		column[z.ID] = zone
	}
	var s Skill
	var values float64
	counted, scoredHours, settled := map[[2]int]bool{}, map[int]bool{}, truth.SettledHours()
	first, last := settled, 0
	for origin := range truth.Hours() {
		for _, one := range forecasts[truth.Time(origin).UTC()] {
			for step := 0; step < len(one.risk) && origin+1+step < settled; step++ {
				hour, zone := origin+1+step, column[one.zone]
				observed := truth.Risk.At(hour, zone)
				if math.IsNaN(observed) {
					continue
				}
				risk, seasonal := float64(one.risk[step]), float64(one.seasonal[step])
				s.Deviance, s.BaselineDeviance = s.Deviance+deviance(observed, risk), s.BaselineDeviance+deviance(observed, seasonal)
				s.MSE, s.BaselineMSE = s.MSE+(observed-risk)*(observed-risk), s.BaselineMSE+(observed-seasonal)*(observed-seasonal)
				if observed > 0 && !counted[[2]int{hour, zone}] {
					counted[[2]int{hour, zone}], s.Risk = true, s.Risk+observed
				}
				values, scoredHours[hour], first, last = values+1, true, min(first, hour), max(last, hour)
			}
		}
	}
	if s.BaselineDeviance == 0 {
		return nil
	}
	s.Skill, s.Hours, s.From, s.Until = 1-s.Deviance/s.BaselineDeviance, len(scoredHours), truth.Time(first).UTC(), truth.Time(last+1).UTC()
	s.Deviance, s.BaselineDeviance, s.MSE, s.BaselineMSE = s.Deviance/values, s.BaselineDeviance/values, s.MSE/values, s.BaselineMSE/values
	return &s
}

func deviance(observed, expected float64) float64 {
	expected = max(expected, leastRisk)
	if observed == 0 {
		return 2 * expected
	}
	return 2 * (observed*math.Log(observed/expected) - observed + expected)
}
