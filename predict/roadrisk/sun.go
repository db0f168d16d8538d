package roadrisk

import (
	"math"
	"time"
)

const degree = math.Pi / 180

// direction is a vector by its parts toward the east, the north and the zenith.
type direction struct{ east, north, up float64 }

// sunAt returns the unit vector toward the sun, by the low-precision formulas of
// the Astronomical Almanac. It leaves out refraction.
func sunAt(t time.Time, lon, lat float64) direction {
	const noonOf2000, secondsPerDay = 946_728_000, 86_400
	days := float64(t.Unix()-noonOf2000) / secondsPerDay
	anomaly := (357.528 + 0.9856003*days) * degree
	longitude := (280.460 + 0.9856474*days + 1.915*math.Sin(anomaly) + 0.020*math.Sin(2*anomaly)) * degree
	obliquity := (23.439 - 0.0000004*days) * degree
	ascension := math.Atan2(math.Cos(obliquity)*math.Sin(longitude), math.Cos(longitude))
	sinDec, cosDec := math.Sincos(math.Asin(math.Sin(obliquity) * math.Sin(longitude)))
	sinHour, cosHour := math.Sincos((280.46061837+360.98564736629*days+lon)*degree - ascension)
	sinLat, cosLat := math.Sincos(lat * degree)
	return direction{-cosDec * sinHour, sinDec*cosLat - cosDec*cosHour*sinLat, sinDec*sinLat + cosDec*cosHour*cosLat}
}
