package detect

import (
	"fmt"
	"math"
)

const (
	perDegree    = 1e7
	earthRadius  = 6371008.8 // metres
	radiansPer   = math.Pi / 180 / perDegree
	maxFixSpeed  = 300.0 / 3600 // metres per millisecond
	fixLifetime  = 60 * second
	fixesToTrust = 3
)

// place is a position in ten-millionths of a degree. 0/0 is none, as it is for devices.
type place struct{ lon, lat int32 }

func placeAt(lon, lat float64) place {
	if math.Abs(lon) <= 180 && math.Abs(lat) <= 90 {
		return place{int32(math.RoundToEven(lon * perDegree)), int32(math.RoundToEven(lat * perDegree))}
	}
	return place{}
}

func (p place) known() bool { return p.lon|p.lat != 0 }

func (p place) position() Position {
	return Position{float64(p.lon) / perDegree, float64(p.lat) / perDegree, p.known()}
}

// metresTo returns the distance along the ground.
func (p place) metresTo(q place) float64 {
	north, east := (float64(q.lat)-float64(p.lat))*radiansPer, (float64(q.lon)-float64(p.lon))*radiansPer
	lat := (float64(p.lat) + float64(q.lat)) * (radiansPer / 2)
	if math.Abs(north)+math.Abs(east) > 0.001 {
		return greatCircle(lat, north, east)
	}
	// Within a few kilometres the earth is flat, and five terms give the cosine.
	x := lat * lat
	east *= 1 + x*(-1.0/2+x*(1.0/24+x*(-1.0/720+x*(1.0/40320))))
	return earthRadius * math.Sqrt(north*north+east*east)
}

func greatCircle(middleLat, north, east float64) float64 {
	a, b := math.Sin(north/2), math.Sin(east/2)
	haversine := a*a + math.Cos(middleLat-north/2)*math.Cos(middleLat+north/2)*b*b
	return 2 * earthRadius * math.Asin(math.Sqrt(min(max(haversine, 0), 1)))
}

// fix is a place with its time.
type fix struct {
	place place
	time  int64
}

// locate takes a sample's place as the track's fix, unless it is a jump. It
// returns the distance from the fix before, or 0 if there is none to go by.
func (t *track) locate(s *reading) (metres float64, believed bool) {
	if t.fix.place.known() {
		metres = t.fix.place.metresTo(s.place)
	}
	if metres > maxFixSpeed*float64(s.time-t.fix.time) {
		// Jumps that agree with each other mean that the old fix was the wrong one.
		if t.jumps == 0 || t.jump.place.metresTo(s.place) >= maxFixSpeed*float64(s.time-t.jump.time) {
			t.jumps = 0
		}
		t.jump = fix{s.place, s.time}
		if t.jumps++; t.jumps < fixesToTrust {
			return 0, false
		}
		metres = 0
	}
	t.fix, t.jumps = fix{s.place, s.time}, 0
	return metres, true
}

// zonePlace returns the place that gives the last sample its zone.
func (t *track) zonePlace() place {
	if t.time-t.fix.time < fixLifetime {
		return t.fix.place
	}
	return place{}
}

// units are those that a speed may be in by mistake, each with the factor that
// would turn it into km/h. Index 0 is no mistake.
var units = [...]struct {
	name   string
	factor float32
}{{}, {"mph", 1.609344}, {"knots", 1.852}, {"m/s", 3.6}, {"tenths of km/h", 0.1}}

const (
	stepsPerBlock = 20
	blocksToWarn  = 3
	unitTolerance = 0.06
)

// unitCheck compares the distance by position with that by speed, in blocks of
// moving steps. One block can be a tunnel; several in a row are a unit.
type unitCheck struct {
	byPosition, bySpeed uint32 // millimetres
	steps               uint8
	suspect             uint8 // an index into units
	blocks              uint8 // in a row that point to the suspect
}

// add reports whether this step settles that the unit is wrong.
func (u *unitCheck) add(metresByPosition float64, millimetresBySpeed int64) bool {
	if u.blocks == blocksToWarn {
		return false
	}
	u.byPosition += uint32(metresByPosition * 1000)
	u.bySpeed += uint32(millimetresBySpeed)
	u.steps++
	return u.steps >= stepsPerBlock && u.endBlock()
}

func (u *unitCheck) endBlock() bool {
	next := unitCheck{}
	for i := 1; i < len(units); i++ {
		if off := float32(u.byPosition)/(float32(u.bySpeed)*units[i].factor) - 1; off > -unitTolerance && off < unitTolerance {
			next.suspect, next.blocks = uint8(i), 1
		}
	}
	if next.suspect != 0 && next.suspect == u.suspect {
		next.blocks += u.blocks
	}
	*u = next
	return u.blocks == blocksToWarn
}

func (u *unitCheck) likelyUnit() string {
	if u.blocks < blocksToWarn {
		return ""
	}
	return units[u.suspect].name
}

func (d *Detector) warnOfUnit(v *Vehicle, t *track) {
	unit := units[t.units.suspect]
	d.books.UnitWarnings++
	d.sink.Warning(&Warning{
		Origin: t.origin(v), Time: t.time, LikelyUnit: unit.name,
		Message: fmt.Sprintf("vehicle %q moves %.3g times as far as its speed says, so the speed is likely in %s; the rules need km/h",
			v.ID(), unit.factor, unit.name),
	})
}
