package detect

import "math"

const (
	windowSize = 16 // samples, at most one a second

	longestStep       = 15 * second
	longestJudgedStep = 2 * second
	maxJudgedRate     = 40 * micro // km/h per s
	maxTurnRate       = 60 * micro // degrees per s

	// Below this speed the noise in positions hides the distance between them.
	leastUnitSpeed = 3 * micro
)

// track is a sequence of samples that are judged in order. A vehicle on the
// road has a live one, and one more while it sends a backlog.
//
// The fields that every record needs come first, to share cache lines.
type track struct {
	time         int64 // of the last judged sample, or 0
	heard        int64 // what its timeouts count from
	queue        *queue
	cases        *cases
	trip, driver string

	fix          fix    // the last believed position
	index        uint32 // the number of the last judged sample
	longestWait  int32  // between arrivals
	road         int32
	latestMillis uint16 // as in reading
	interval     uint16 // the least time between two samples of one second, or 0
	turns        uint16 // bit n: the step to the sample n back has a turn
	quickTurns   uint16 // bit n: and that turn reached leastTurnRate
	depth        uint8  // samples in the window; steps join them all
	jumps        uint8  // in a row, that agree with each other
	class        Class
	backlog      bool
	resting      bool // its trip ended by idling, and no other has begun
	units        unitCheck

	totals totals
	window [windowSize]point

	jump    fix   // the last position that was not believed
	uTurnAt int64 // the time of the last SUT hit
}

// point is what the window keeps of a sample.
type point struct {
	millis         uint32 // the low bits of its time
	speed, heading int32
}

// back returns the sample n before the last; n must be under depth.
func (t *track) back(n int) *point { return &t.window[(t.index-uint32(n))%windowSize] }

// step is the way from one sample to the next.
type step struct {
	millis  int64 // 0 if no step leads to the sample
	v0, v1  int64
	turn    int64 // right is positive
	judged  bool
	hasTurn bool
}

// reaches reports whether a change over this step is at least a rate per second.
func (st *step) reaches(change, rate int64) bool { return change*second >= rate*st.millis }

// exceeds reports whether a change over this step is more than a rate per second.
func (st *step) exceeds(change, rate int64) bool { return change*second > rate*st.millis }

func (st *step) rate(change int64) int64 { return change * second / st.millis }

func abs(x int64) int64 { return max(x, -x) }

// turnBetween returns the change of heading, wrapped to (-180°, 180°].
func turnBetween(from, to int32) int64 {
	turn := int64(to - from)
	if turn > 180*micro {
		return turn - 360*micro
	}
	if turn <= -180*micro {
		return turn + 360*micro
	}
	return turn
}

func (t *track) origin(v *Vehicle) Origin {
	return Origin{Vehicle: v, TripID: t.trip, DriverID: t.driver, Class: t.class, Backlog: t.backlog}
}

// judge takes a track's next sample through everything that follows ordering.
func (d *Detector) judge(v *Vehicle, t *track, s *reading) {
	out := &d.sample
	out.Quality = 0
	if d.joinTrip(v, t, s) && s.time-t.time > longestJudgedStep {
		out.Quality = Sparse
	}
	st := step{v1: int64(s.speed)}
	if t.depth > 0 {
		if s.time-t.time <= longestStep && (!t.backlog || v.covered.inOneHole(secondOf(t.time), s.second)) {
			st.millis, st.v0 = s.time-t.time, int64(t.back(0).speed)
		} else {
			d.settle(v, t)
			t.depth = 0
		}
	}

	hadFix := t.fix.time == t.time
	metres, hasFix := 0.0, s.place.known()
	if hasFix {
		if metres, hasFix = t.locate(s); !hasFix {
			s.heading = unknown
			out.Quality |= Jumped
		}
	}
	if !hasFix {
		out.Quality |= NoFix
	}

	out.Millis, out.Millimetres = st.millis, 0
	if st.millis > 0 && st.v0 != unknown && st.v1 != unknown {
		// The mean speed times the time, rounded: 1 km/h for 1 ms is 1/3.6 mm.
		const perMillimetre = 2 * 3.6 * micro
		out.Millimetres = ((st.v0+st.v1)*st.millis + perMillimetre/2) / perMillimetre
		if st.millis <= longestJudgedStep {
			if st.judged = !st.exceeds(abs(st.v1-st.v0), maxJudgedRate); !st.judged {
				out.Quality |= Implausible
			}
		}
	}
	if h0 := t.back(0).heading; st.judged && hadFix && metres > 0 && h0 != unknown && s.heading != unknown {
		st.turn = turnBetween(h0, s.heading)
		st.hasTurn = !st.reaches(abs(st.turn), maxTurnRate)
	}

	t.time, t.latestMillis = s.time, s.latestMillis
	t.index++
	t.depth = min(t.depth+1, windowSize)
	*t.back(0) = point{uint32(s.time), s.speed, s.heading}

	if hadFix && hasFix && min(st.v0, st.v1) >= leastUnitSpeed && t.units.add(metres, out.Millimetres) {
		d.warnOfUnit(v, t)
	}
	limit := d.findLimit(t, s, hasFix)
	counted := noBridge
	if !v.covered.advance(s.second) {
		if counted = d.coverApart(v, t, &st, limit); counted != noBridge {
			out.Millis, out.Millimetres = 0, 0
		}
	}
	d.count(v, t, s, limit)
	if counted == speedingBridge {
		limit = 0
	}
	d.applyRules(v, t, &st, limit)

	if s.idle && t.trip == "" && !t.resting && s.time-t.totals.lastActive >= tripSilence {
		d.endTrip(v, t)
		t.resting = true
	}
}

// coverApart covers the second of the track's last sample, which does not follow
// the vehicle's newest. It returns what had been counted for that second already.
func (d *Detector) coverApart(v *Vehicle, t *track, st *step, limit int64) bridge {
	now, made := secondOf(t.time), noBridge
	if st.millis > 0 {
		made = plainBridge
		if t.hasRun(OS) || d.rules.classes[t.class].isSpeeding(st.v1, limit) {
			made = speedingBridge
		}
	}
	if t.backlog {
		return v.covered.fill(now, made, d.oldestSecond())
	}
	v.covered.extend(now, made, d.oldestSecond())
	return noBridge
}

// findLimit matches a sample to its road and returns its speed limit, or 0.
func (d *Detector) findLimit(t *track, s *reading, hasFix bool) int64 {
	limit := s.limit
	d.sample.Road = -1
	if d.roads != nil && hasFix {
		heading := math.NaN()
		if s.heading != unknown {
			heading = fromMicro(s.heading)
		}
		at := s.place.position()
		road, kmh := d.roads.Match(at.Lon, at.Lat, heading, t.road)
		t.road, d.sample.Road = road, road
		if limit == 0 {
			limit = readLimit(kmh)
		}
	}
	if limit == 0 {
		limit = d.speedLimit
	}
	return int64(limit)
}
