package sim

import (
	"math"
	"strconv"

	"tachostream/detect"
)

// class holds what differs between taxis, buses and trucks. The thresholds are
// written out here, not taken from package detect, so that a slip in either
// shows as a difference between planted and found offences.
type class struct {
	name       string
	fleets     [2]string
	types      [2]string // KTSA codes, by fleet
	stopChance float64   // at each junction, in the quietest hour

	acceleration, quickStart, deceleration int16 // km/h per s
	laneChange                             int16 // degrees per s
	sharpTurnSpeed, uTurnSpeed             int16 // km/h
}

var classes = [...]class{
	{"taxi", [2]string{"fable-cabs", "mirage-taxis"}, [2]string{"21", "22"}, 0.15, 8, 10, 14, 10, 30, 25},
	{"bus", [2]string{"figment-transit", "reverie-buses"}, [2]string{"11", "13"}, 0.45, 6, 8, 9, 8, 25, 20},
	{"truck", [2]string{"phantom-freight", "yarn-haulage"}, [2]string{"31", "32"}, 0.15, 5, 6, 8, 6, 20, 15},
}

// classMix repeats through the fleet.
var classMix = [...]uint8{0, 1, 2, 0, 1, 0, 2}

// vehicle is kept small, for fleets of millions.
type vehicle struct {
	// ids is the driver's id and then the trip's, which begins with the
	// vehicle's: d000042a taxi-000042 -sthzc0, without the spaces.
	ids    string
	random random
	x, y   float32 // metres along the streets from the centre
	temper float32 // multiplies the driver's offences; the mean is 1
	number int32
	device int32 // 1 + its place in Fleet.devices, or 0 if it is sound

	tripEnd  uint32 // Unix seconds after which it looks for a place to park
	timer    int16  // seconds left in the phase
	speeding int16  // consecutive samples more than 20 km/h over the limit

	speed, cruise, limit int16 // km/h
	heading              int16 // degrees from the streets' north
	rate                 int16 // of the manoeuvre: km/h or degrees per second
	wobble               int8  // error of the reported heading

	// The plan for the block that ends at the next junction.
	next, goal junction
	turn       int8 // quarter turns to the right
	stop       bool
	intent     offenceKind
	spree      uint8 // blocks still to be taken far too fast

	phase        phase
	braking      bool
	class, fleet uint8
	driverLength uint8
}

const tripSuffixLength = len("-sthzc0")

func (v *vehicle) fleetID() string   { return classes[v.class].fleets[v.fleet] }
func (v *vehicle) driverID() string  { return v.ids[:v.driverLength] }
func (v *vehicle) tripID() string    { return v.ids[v.driverLength:] }
func (v *vehicle) vehicleID() string { return v.ids[v.driverLength : len(v.ids)-tripSuffixLength] }

func (v *vehicle) between(low, high int) int16 { return int16(v.random.between(low, high)) }

// launch puts the vehicle on the road, part of the way through a trip.
func (v *vehicle) launch(f *Fleet, number int) {
	*v = vehicle{
		random: newRandom(f.config.Seed, forVehicles, int64(number)), number: int32(number),
		class: classMix[number%len(classMix)], fleet: uint8(number / len(classMix) % 2),
	}
	v.beginTrip(f)
	v.tripEnd = uint32(f.now) + uint32(v.between(600, 3600))
	v.heading = 90 * v.between(0, 3)
	from := v.somewhere()
	for !from.toward(int(v.heading)).exists() {
		from = v.somewhere()
	}
	along := v.random.unit() * block / 4
	v.x = float32(float64(from.x)*block + along*compass[v.heading].x)
	v.y = float32(float64(from.y)*block + along*compass[v.heading].y)
	v.next = from
	v.enterBlock(f)
	v.speed = min(v.cruise, v.limit)
}

// beginTrip gives the vehicle a trip id, a goal and the driver of the shift.
func (v *vehicle) beginTrip(f *Fleet) {
	shift := f.now / (12 * 3600) % 2
	driver := newRandom(f.config.Seed, forVehicles, int64(v.number), shift)
	const spread = 0.7
	v.temper = float32(min(4, math.Exp(spread*driver.normal()-spread*spread/2)))

	var digits, text [48]byte
	number := strconv.AppendInt(append(digits[:0], "00000"...), int64(v.number)+1, 10)
	number = number[min(5, len(number)-6):]
	ids := append(append(append(text[:0], 'd'), number...), 'a'+byte(shift))
	v.driverLength = uint8(len(ids))
	ids = append(append(append(ids, classes[v.class].name...), '-'), number...)
	// The time in the trip's id keeps it unique across runs.
	const sixDigits = 36 * 36 * 36 * 36 * 36 * 36
	ids = strconv.AppendInt(ids, sixDigits+f.now%sixDigits, 36)
	ids[len(ids)-tripSuffixLength] = '-'
	v.ids = string(ids)

	v.tripEnd = uint32(f.now) + uint32(v.between(900, 4200))
	v.goal = v.somewhere()
}

// somewhere returns a junction, more often an outer one: the way between two
// places crosses the centre often enough.
func (v *vehicle) somewhere() junction {
	distance := (reach - 1) * math.Pow(v.random.unit(), 0.25)
	way := compass[v.between(0, 359)]
	return junction{int8(math.Round(distance * way.x)), int8(math.Round(distance * way.y))}
}

// report fills r with what a sound device measures after a step.
func (v *vehicle) report(r *detect.Record, now int64, gained, turned int16) {
	r.FleetID, r.VehicleID, r.TripID, r.DriverID = v.fleetID(), v.vehicleID(), v.tripID(), v.driverID()
	r.VehicleType = classes[v.class].types[v.fleet]
	r.Time = now * 1000
	r.Speed, r.SpeedLimit = float64(v.speed), float64(v.limit)
	r.Lon, r.Lat = lonLat(float64(v.x), float64(v.y))
	r.Heading = float64((v.heading + streetTilt + int16(v.wobble)) % 360)
	r.RPM = v.rpm(gained)
	turned = (turned+540)%360 - 180
	r.AccelX = tenths(float64(gained) / 3.6)
	r.AccelY = tenths(float64(v.speed) * float64(turned) * (math.Pi / 180 / 3.6))
	r.Brake, r.Status = gained < -1 || v.speed == 0 && v.braking, 0
	r.Has = detect.HasSpeed | detect.HasPosition | detect.HasHeading | detect.HasRPM | detect.HasAccelX |
		detect.HasAccelY | detect.HasBrake | detect.HasStatus | detect.HasSpeedLimit
}

// rpm climbs through each gear, and with the throttle.
func (v *vehicle) rpm(gained int16) float64 {
	const gear = 18 // km/h
	rpm := 680 + v.between(0, 60)
	if v.speed > 0 {
		rpm += 300 + 35*(v.speed%gear) + 5*v.speed + 90*max(gained, 0)
	}
	return float64(rpm)
}

// tenths rounds to one decimal place, and never to a negative zero.
func tenths(x float64) float64 { return float64(int(math.RoundToEven(x*10))) / 10 }
