package gcngru

import (
	"math"
	"slices"

	"tachostream/predict/internal/model"
)

// Series whose names the model knows.
const (
	kilometres = "traffic.km"
	records    = "traffic.records"
	speed      = "traffic.speed"
)

// scalers is what the model measures on its training hours.
type scalers struct {
	// Exposure is the feature that offences are set against, or -1.
	Exposure int       `json:"exposure"`
	Features []scaler  `json:"features"`
	Risk     riskScale `json:"risk"`
}

// kind says how a feature is compared with its usual value.
type kind int

const (
	// A level, like speed or temperature, enters as its difference from usual.
	level kind = iota
	// A rate is a count of offences. It enters as the logarithm of its ratio to
	// the count expected from the traffic, so the size of the fleet cancels.
	rate
	// A volume enters as the logarithm of its ratio to usual, less the mean of that
	// over the city and the window, so here too the size of the fleet cancels.
	volume
)

func kindOf(feature model.Feature) kind {
	switch {
	case feature.Group == model.Offences:
		return rate
	case feature.Group == model.Weather || feature.Name == speed:
		return level
	}
	return volume
}

// scaler holds a feature's usual value as Zones[zone] × Hours[hour of day]. For
// a rate, it is per unit of exposure; for a level, Hours is 1.
type scaler struct {
	Zones []float32   `json:"zones"`
	Hours [24]float32 `json:"hours"`
	// Floor is added to both sides of a ratio, which calms small counts.
	Floor  float32 `json:"floor"`
	Centre float32 `json:"centre"`
	Spread float32 `json:"spread"`
}

type riskScale struct {
	Mean float32 `json:"mean"`
	Cap  float32 `json:"cap"`
	// Restore is the factor that gives capped risk the mean of the whole.
	Restore float32 `json:"restore"`
}

func (r riskScale) robust(risk float32) float32 { return min(risk, r.Cap) * r.Restore }

func newRiskScale(risk []float32) riskScale {
	positive := slices.DeleteFunc(slices.Clone(risk), func(r float32) bool { return r == 0 || model.Missing(r) })
	slices.Sort(positive)
	mean, _ := model.MeanAndSpread(risk)
	scale := riskScale{Mean: float32(mean), Cap: positive[(len(positive)-1)*98/100]}
	var whole, capped float64
	for _, value := range positive {
		whole += float64(min(value, 3*scale.Cap))
		capped += float64(min(value, scale.Cap))
	}
	scale.Restore = float32(whole / capped)
	return scale
}

func newScalers(config model.Config, history *model.History) *scalers {
	s := &scalers{Exposure: config.Feature(kilometres), Risk: newRiskScale(history.Risk), Features: make([]scaler, len(config.Features))}
	if s.Exposure < 0 {
		s.Exposure = config.Feature(records)
	}
	for f, feature := range config.Features {
		s.measure(history, f, kindOf(feature))
	}
	return s
}

// ratio is a sum of values over a sum of what they are measured against.
type ratio struct{ values, against float64 }

func (r *ratio) add(value, against float32) {
	r.values, r.against = r.values+float64(value), r.against+float64(against)
}

func (r ratio) or(otherwise float64) float64 {
	if r.against == 0 {
		return otherwise
	}
	return r.values / r.against
}

func (s *scalers) measure(history *model.History, f int, kind kind) {
	each := func(visit func(hourOfDay, zone int, value, exposure float32)) {
		for hour := range history.Hours {
			hourOfDay := history.Calendar(hour).Hour
			for zone := range history.Zones {
				value, exposure := history.At(f, hour, zone), float32(1)
				if kind == rate && s.Exposure >= 0 {
					exposure = history.At(s.Exposure, hour, zone)
				}
				if !model.Missing(value + exposure) {
					visit(hourOfDay, zone, value, exposure)
				}
			}
		}
	}
	var all, perZoneHour ratio
	var hours [24]ratio
	zones := make([]ratio, history.Zones)
	each(func(hourOfDay, zone int, value, exposure float32) {
		all.add(value, exposure)
		perZoneHour.add(value, 1)
		hours[hourOfDay].add(value, exposure)
		zones[zone].add(value, exposure)
	})
	scaler := &s.Features[f]
	scaler.Floor = float32(1 + 0.05*math.Abs(perZoneHour.or(0)))
	for _, zone := range zones {
		scaler.Zones = append(scaler.Zones, float32(zone.or(all.or(0))))
	}
	for hour := range hours {
		if scaler.Hours[hour] = 1; kind != level && all.values > 0 {
			scaler.Hours[hour] = float32(hours[hour].or(all.or(0)) / all.or(0))
		}
	}
	var departures []float32
	each(func(hourOfDay, zone int, value, exposure float32) {
		departures = append(departures, scaler.departure(kind, hourOfDay, zone, value, exposure))
	})
	centre, spread := model.MeanAndSpread(departures)
	// A ratio that hardly varied in training must not magnify rounding errors.
	if kind != level {
		spread = max(spread, 0.05)
	}
	scaler.Centre, scaler.Spread = float32(centre), float32(spread)
}

// departure says how far a value is from usual. It is NaN if either input is.
func (s *scaler) departure(kind kind, hourOfDay, zone int, value, exposure float32) float32 {
	usual := s.Zones[zone] * s.Hours[hourOfDay] * exposure
	if kind == level {
		return value - usual
	}
	return float32(math.Log(float64((value + s.Floor) / (usual + s.Floor))))
}
