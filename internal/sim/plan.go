package sim

// offenceKind is what a driver can do wrong.
type offenceKind uint8

const (
	noOffence offenceKind = iota
	overspeed
	longOverspeed
	rapidAcceleration
	quickStart
	rapidDeceleration
	suddenStop
	laneChange
	overtaking
	sharpTurn
	uTurn
)

var kindCodes = [...]string{"", "OS", "LOS", "RA", "QS", "RD", "SS", "SLC", "SO", "ST", "SUT"}

// kindShares is how often each is intended, in percent.
var kindShares = [...]int{
	overspeed: 9, longOverspeed: 1, rapidAcceleration: 26, quickStart: 8, rapidDeceleration: 18,
	suddenStop: 7, laneChange: 13, overtaking: 5, sharpTurn: 10, uTurn: 3,
}

// offenceChance is an average driver's, in each block.
const offenceChance = 0.15

// enterBlock plans the way to the next junction: how fast, whether to stop or
// turn there, and at most one offence.
func (v *vehicle) enterBlock(f *Fleet) {
	v.phase, v.intent = cruising, noOffence
	v.next = v.next.toward(int(v.heading))
	v.limit = int16(v.next.speedLimit(int(v.heading)))
	if v.next.blocksTo(v.goal) <= 1 {
		v.goal = v.somewhere()
	}
	if v.spree > 0 && v.canTurn(0) {
		v.spree--
		return
	}
	v.spree = 0
	v.cruise = int16(float64(v.limit)*(1.05-0.35*f.traffic)+2*float64(v.temper)) + v.between(-4, 4)
	v.turn = v.chooseTurn()
	v.stop = v.due(f) || v.random.chance(classes[v.class].stopChance+0.25*f.traffic)
	if !v.due(f) && v.random.chance(offenceChance*float64(v.temper)*f.moods[f.city.districtOf(v.next)]) {
		v.intend(v.chooseOffence())
	}
}

// due reports whether the trip should end at the next stop.
func (v *vehicle) due(f *Fleet) bool { return uint32(f.now) >= v.tripEnd }

func (v *vehicle) after(turn int8) junction {
	return v.next.toward(int(v.heading) + 360 + 90*int(turn))
}

func (v *vehicle) canTurn(turn int8) bool { return v.after(turn).exists() }

// chooseTurn heads for the goal, and keeps straight on more often than not.
func (v *vehicle) chooseTurn() int8 {
	order := [3]int8{0, 1, -1}
	if v.random.chance(0.2) {
		order = [3]int8{-1, 1, 0}
	}
	for _, turn := range order {
		if v.canTurn(turn) && v.after(turn).blocksTo(v.goal) < v.next.blocksTo(v.goal) {
			return turn
		}
	}
	return turnAbout
}

// turnAbout is a U-turn, which is to the left where traffic keeps right.
const turnAbout = -2

func (v *vehicle) chooseOffence() offenceKind {
	draw, kind := v.random.between(1, 100), noOffence
	for draw > 0 {
		kind++
		draw -= kindShares[kind]
	}
	return kind
}

// intend bends the plan so that the offence can happen.
func (v *vehicle) intend(kind offenceKind) {
	v.intent = kind
	v.cruise = max(v.cruise, 36) // fast enough for every rule
	switch kind {
	case overspeed, longOverspeed:
		if !v.canTurn(0) {
			return
		}
		v.turn, v.stop, v.cruise = 0, false, v.limit+v.between(23, 30)
		if kind == longOverspeed {
			v.spree = uint8(v.between(11, 14))
		}
	case quickStart, suddenStop:
		v.stop = true
	case sharpTurn:
		if v.turn != 1 && v.turn != -1 {
			v.turn = int8(2*v.between(0, 1) - 1)
		}
		if v.stop = false; !v.canTurn(v.turn) {
			v.turn, v.intent = v.chooseTurn(), noOffence
		}
	case uTurn:
		v.turn, v.stop = turnAbout, false
	}
}
