package sim

import (
	"fmt"
	"math"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/weather"
)

// trafficAt is how busy the streets are in t's local hour, from 0 to 1.
func trafficAt(t time.Time) float64 {
	weekday := [24]float64{.15, .08, .03, 0, .05, .2, .5, .85, 1, .8, .6, .6, .65, .6, .6, .65, .75, .9, 1, .85, .6, .5, .4, .25}
	weekend := [24]float64{.3, .2, .1, .03, .03, .08, .15, .25, .35, .5, .6, .65, .7, .7, .7, .7, .7, .7, .65, .6, .5, .45, .4, .35}
	if day := t.Weekday(); day == time.Saturday || day == time.Sunday {
		return weekend[t.Hour()]
	}
	return weekday[t.Hour()]
}

func hourNumber(t time.Time) int64 { return t.Unix() / 3600 }

// mood multiplies the offences of a district in an hour; its mean is 1. It is
// the planted link: accidents follow it, and only offences reveal it.
func mood(seed uint64, district int, hour int64) float64 {
	const spread, period = 0.6, 12
	return math.Exp(spread*drift(seed, forMood, district, hour, period) - spread*spread/2)
}

// WeatherAt returns the city's weather in the hour in which t lies.
func WeatherAt(seed uint64, t time.Time) weather.Observation {
	t = t.Truncate(time.Hour)
	season := -math.Cos(2 * math.Pi * float64(t.YearDay()-20) / 365)
	day := -math.Cos(2 * math.Pi * float64(t.Hour()-4) / 24)
	temperature := 13 + 12*season + 4*day + 2.5*drift(seed, forWarmth, 0, hourNumber(t), 48)
	return weather.Observation{Time: t, Values: map[string]float64{"temperature": tenths(temperature), "precipitation": rainAt(seed, t)}}
}

// rainAt is in millimetres.
func rainAt(seed uint64, t time.Time) float64 {
	return tenths(4 * max(0, drift(seed, forRain, 0, hourNumber(t), 9)-1.2))
}

// AccidentsAt returns the accidents of the hour in which t lies. They belong to
// the city, and do not depend on the size of the fleet that observes it.
func AccidentsAt(seed uint64, t time.Time) (all []accidents.Accident) {
	t = t.Truncate(time.Hour)
	for district := range districts {
		r := newRandom(seed, forAccidents, int64(district), hourNumber(t))
		for n := range r.poisson(accidentRate(seed, district, t)) {
			places := city().places[district]
			place := places[r.between(0, len(places)-1)]
			a := accidents.Accident{
				ID:   fmt.Sprintf("%s-%d-%d", districtID(district), hourNumber(t), n+1),
				Time: t.Add(time.Duration(r.between(0, 59)) * time.Minute),
				Zone: districtID(district), HasPosition: true,
			}
			a.Lon, a.Lat = lonLat(float64(place.x)*block, float64(place.y)*block)
			for range 1 + r.poisson(0.3) {
				switch draw := r.unit(); {
				case draw < 0.01:
					a.Killed++
				case draw < 0.23:
					a.Serious++
				case draw < 0.9:
					a.Slight++
				default:
					a.Reported++
				}
			}
			all = append(all, a)
		}
	}
	return all
}

// accidentRate is the expected number of accidents in a district in t's hour.
func accidentRate(seed uint64, district int, t time.Time) float64 {
	const usual, lag = 0.2, 2
	r := newRandom(0, forDistricts, int64(district))
	fromCentre := math.Hypot(float64(district%side-side/2), float64(district/side-side/2))
	rate := usual * (1.5 - 0.3*fromCentre + r.around(0.25)) * (0.3 + 1.3*trafficAt(t))
	if rainAt(seed, t) > 0 {
		rate *= 1.4
	}
	return rate * math.Pow(mood(seed, district, hourNumber(t)-lag), 1.3)
}
