package sim

import "math"

// phase is what a vehicle is doing.
type phase uint8

const (
	cruising phase = iota
	turning
	surging  // accelerating or braking at a rate that breaks a rule
	swerving // changing lane abruptly
	waiting  // at a light or a bus stop
	parking  // idling before the engine is turned off
	parked
)

// Ordinary driving stays under the thresholds of every class, so that the only
// offences are the planted ones.
const (
	firmBraking   = 6   // km/h per s
	easyBraking   = 1.1 // m/s², what drivers plan with
	cornerSpeed   = 16  // km/h
	turnAboutPace = 10  // km/h

	stopLine   = 22 // metres before the junction
	turnRadius = 16 // metres
)

// drive moves the vehicle on by one second.
func (v *vehicle) drive(f *Fleet) {
	before := v.speed
	switch v.phase {
	case cruising:
		v.cruiseOn(f)
	case turning:
		v.keepTurning(f)
	case surging:
		v.speed += v.rate
		v.countDown()
	case swerving:
		v.straighten()
	default:
		v.stand(f)
	}
	metres, way := float64(before+v.speed)/2/3.6, compass[v.heading]
	v.x += float32(metres * way.x)
	v.y += float32(metres * way.y)
	v.noteSpeeding(f)
}

func (v *vehicle) countDown() {
	if v.timer--; v.timer == 0 {
		v.phase = cruising
	}
}

func (v *vehicle) steer(degrees int16) { v.heading = (v.heading + degrees + 360) % 360 }

// ahead returns the metres to the next junction.
func (v *vehicle) ahead() float64 {
	way := compass[v.heading]
	return (float64(v.next.x)*block-float64(v.x))*way.x + (float64(v.next.y)*block-float64(v.y))*way.y
}

func (v *vehicle) cruiseOn(f *Fleet) {
	ahead := v.ahead()
	if v.intent != noOffence && v.offend(f, ahead) {
		return
	}
	dice := v.random.next()
	wanted := v.cruise + int16(dice>>16%3) - 1
	room := ahead - float64(v.speed)/3.6
	switch {
	case v.stop:
		v.approach(min(wanted, speedToReach(0, room-stopLine)))
		if v.speed == 0 {
			v.halt(f)
		}
	case v.turn == 0:
		v.approach(wanted)
		if ahead <= 0 {
			v.enterBlock(f)
		}
	case room <= turnRadius && v.speed <= v.turnSpeed():
		v.beginTurn(f)
	default:
		v.approach(min(wanted, speedToReach(v.turnSpeed(), room-turnRadius-10)))
	}
	if dice&7 == 0 && v.phase == cruising {
		v.wobble = int8(dice>>8%3) - 1
	}
}

// speedToReach returns the speed from which easy braking over some metres ends
// at the final speed.
func speedToReach(final int16, metres float64) int16 {
	return int16(math.Sqrt(float64(final*final) + 2*easyBraking*3.6*3.6*max(metres, 0)))
}

// approach changes the speed toward the wanted one, within the rules.
func (v *vehicle) approach(wanted int16) {
	most := classes[v.class].acceleration - 2
	if v.speed > 30 {
		most = most/2 + 1
	}
	v.speed += min(max(wanted-v.speed, -firmBraking), most)
}

// offend starts the intended offence if this is the moment for it.
func (v *vehicle) offend(f *Fleet, ahead float64) bool {
	c := &classes[v.class]
	midBlock := ahead > 170 && ahead < 290 && v.speed >= 30
	switch kind := v.intent; {
	case kind == rapidAcceleration && midBlock:
		v.surge(c.acceleration+v.between(0, 2), v.between(0, 1))
	case kind == rapidDeceleration && midBlock:
		rate := c.deceleration + v.between(0, 4)
		v.surge(-rate, min(v.between(0, 1), (v.speed-6)/rate-1))
	case (kind == laneChange || kind == overtaking) && midBlock:
		if kind == overtaking {
			v.speed += 3
		}
		v.phase, v.timer = swerving, 4
		v.rate = (c.laneChange + v.between(0, 3)) * (2*v.between(0, 1) - 1)
		v.steer(v.rate)
	case kind == suddenStop && ahead < 60 && v.speed >= c.deceleration && v.speed <= c.deceleration+firmBraking:
		v.speed = 0
		v.halt(f)
	default:
		return false
	}
	f.plant(v, v.intent, 0, "")
	v.intent = noOffence
	return true
}

// surge changes the speed at a rate, now and for some more seconds.
func (v *vehicle) surge(rate, more int16) {
	v.speed += rate
	if more > 0 {
		v.phase, v.rate, v.timer = surging, rate, more
	}
}

// straighten takes back a swerve, too gently for that to be a second one.
func (v *vehicle) straighten() {
	back := v.rate / v.timer
	v.steer(-back)
	v.rate -= back
	v.countDown()
}

func (v *vehicle) turnSpeed() int16 {
	switch {
	case v.intent == sharpTurn:
		return classes[v.class].sharpTurnSpeed + 3
	case v.intent == uTurn:
		return classes[v.class].uTurnSpeed + 2
	case v.turn == turnAbout:
		return turnAboutPace
	}
	return cornerSpeed
}

func (v *vehicle) beginTurn(f *Fleet) {
	switch v.intent {
	case sharpTurn:
		v.timer = 3
	case uTurn:
		v.timer = 4
	default:
		v.timer = 6
	}
	v.phase, v.rate = turning, 90*int16(v.turn)/v.timer
	v.keepTurning(f)
}

func (v *vehicle) keepTurning(f *Fleet) {
	v.approach(v.turnSpeed())
	v.steer(v.rate)
	v.timer--
	// A sharp turn passes 60° one second before it ends, a U-turn 160° as it ends.
	if v.intent == sharpTurn && v.timer == 1 || v.intent == uTurn && v.timer == 0 {
		direction := "right"
		if v.turn < 0 {
			direction = "left"
		}
		f.plant(v, v.intent, 0, direction)
	}
	if v.timer == 0 {
		v.enterBlock(f)
	}
}

func (v *vehicle) halt(f *Fleet) {
	v.phase, v.stop = waiting, false
	v.timer, v.braking = v.between(5, 25+int(35*f.traffic)), v.random.chance(0.6)
	if v.due(f) && v.intent == noOffence {
		v.phase, v.braking = parking, false
	}
}

// stand passes a second at a standstill.
func (v *vehicle) stand(f *Fleet) {
	if v.timer--; v.timer > 0 {
		return
	}
	switch v.phase {
	case parking:
		v.phase, v.timer = parked, v.between(120, 600+int(4200*(1-f.traffic)))
	case parked:
		v.beginTrip(f)
		v.phase, v.timer = waiting, v.between(5, 40)
	default:
		v.phase = cruising
		if v.intent == quickStart {
			v.speed, v.intent = classes[v.class].quickStart+v.between(0, 2), noOffence
			f.plant(v, quickStart, 0, "")
		}
	}
}

// noteSpeeding watches the speed, since a surge can pass the limit too.
func (v *vehicle) noteSpeeding(f *Fleet) {
	const long = 180 // seconds
	if v.speed <= v.limit+20 {
		v.speeding = 0
		return
	}
	switch v.speeding {
	case 0:
		f.plant(v, overspeed, 0, "")
	case long:
		f.plant(v, longOverspeed, -long, "")
	}
	v.speeding++
}
