package detect

import (
	"math"
	"slices"
	"strings"
)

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
	turns        uint16 // bit n: the step to the sample n back has a turn
	quickTurns   uint16 // bit n: and that turn reached leastTurnRate
	depth        uint8  // samples in the window; steps join them all
	jumps        uint8  // in a row, that agree with each other
	class        Class
	backlog      bool
	fast         bool // it has had several samples in a second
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

// totals are the sums of a trip so far. There is no trip while start is 0.
type totals struct {
	start, lastActive         int64
	records, idleRecords      uint32
	drivingMillis, idleMillis int64
	distance                  int64 // millimetres, as are the next two
	noLimit, overLimit        int64
	sparseMillis              int64
	noSpeed, noFix            uint32
	jumped, implausible       uint32
	offences                  [NumKinds]uint32
}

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
		if s.time-t.time <= longestStep && (!t.backlog || v.covered.inOneHole(secondOf(t.time), s.second())) {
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
	d.cover(v, t, st.millis > 0)
	limit := d.findLimit(t, s, hasFix)
	d.count(v, t, s, limit)
	d.applyRules(v, t, &st, limit)

	if s.idle && t.trip == "" && !t.resting && s.time-t.totals.lastActive >= tripSilence {
		d.endTrip(v, t)
		t.resting = true
	}
}

// joinTrip ends the track's trip if a sample is not part of it, and makes the
// sample's ids the track's. It reports whether the trip id and the drive go on.
func (d *Detector) joinTrip(v *Vehicle, t *track, s *reading) (goesOn bool) {
	goesOn = s.time-t.time < tripSilence && t.time != 0 && s.trip == t.trip
	switch {
	case !goesOn:
		d.endTrip(v, t)
		t.trip, t.driver = own(s.trip, t.trip), own(s.driver, t.driver)
		t.depth, t.road, t.fix, t.jumps, t.uTurnAt, t.resting = 0, -1, fix{}, 0, 0, false
	case t.resting:
		// The window stays, for a quick start begins on an idle sample.
		t.driver, t.resting = own(s.driver, t.driver), s.idle
	case s.class != t.class:
		d.endTrip(v, t)
		t.driver = own(s.driver, t.driver)
	case s.driver != t.driver && s.driver != "":
		if t.driver != "" {
			d.endTrip(v, t)
		}
		t.driver = strings.Clone(s.driver)
	}
	t.class = s.class
	if t.totals.start == 0 && !t.resting {
		t.totals.start, t.totals.lastActive = s.time, s.time
	}
	return goesOn
}

// cover notes that the track's last sample has covered its second.
func (d *Detector) cover(v *Vehicle, t *track, stepped bool) {
	now := secondOf(t.time)
	switch newest := &v.covered.newest; {
	case t.backlog:
		if v.covered.fill(now, stepped, d.oldestSecond()) {
			d.sample.Millis, d.sample.Millimetres = 0, 0
		}
	case now == newest.to+1 && newest.to != 0:
		newest.to = now
	default:
		v.covered.extend(now, stepped, d.oldestSecond())
	}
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

// count completes d.sample, enters it in the books and the trip, and publishes it.
func (d *Detector) count(v *Vehicle, t *track, s *reading, limit int64) {
	out, books := &d.sample, &d.books
	out.Origin, out.Time, out.Idle = t.origin(v), s.time, s.idle
	out.Position = t.zonePlace().position()
	out.Speed = fromMicro(max(s.speed, 0))
	out.OverLimit = limit > 0 && int64(s.speed) > limit
	if s.speed == unknown {
		out.Quality |= NoSpeed
	}
	if s.corrected {
		out.Quality |= CorrectedWeeks
		books.CorrectedWeeks++
	}
	if t.backlog {
		books.Backlog++
	}
	books.Millimetres += out.Millimetres
	if limit == 0 {
		out.Quality |= NoLimit
		books.NoLimitMillimetres += out.Millimetres
	}
	if s.idle {
		books.Idle++
	} else {
		books.Counted++
		books.DrivingMillis += out.Millis
		if limit == 0 {
			books.NoLimitRecords++
			books.NoLimitMillis += out.Millis
		}
		if out.Quality&Sparse != 0 {
			books.SparseRecords++
			books.SparseMillis += out.Millis
		}
	}
	if !t.resting {
		t.totals.add(out)
	}
	d.sink.Sample(out)
}

func (sum *totals) add(s *Sample) {
	sum.distance += s.Millimetres
	if s.Idle {
		sum.idleRecords++
		sum.idleMillis += s.Millis
	} else {
		sum.records++
		sum.drivingMillis += s.Millis
		sum.lastActive = s.Time
	}
	if s.OverLimit {
		sum.overLimit += s.Millimetres
	}
	if s.Quality&NoLimit != 0 {
		sum.noLimit += s.Millimetres
	}
	if s.Quality&^NoLimit == 0 {
		return
	}
	if s.Quality&Sparse != 0 && !s.Idle {
		sum.sparseMillis += s.Millis
	}
	sum.noSpeed += s.Quality.count(NoSpeed)
	sum.noFix += s.Quality.count(NoFix)
	sum.jumped += s.Quality.count(Jumped)
	sum.implausible += s.Quality.count(Implausible)
}

func (q Quality) count(fault Quality) uint32 { return uint32(min(q&fault, 1)) }

// endTrip publishes the open offences and the summary of the track's trip.
func (d *Detector) endTrip(v *Vehicle, t *track) {
	d.settle(v, t)
	// A parked vehicle that only reports in has made no trip, unless it says so.
	if sum := &t.totals; sum.start != 0 && (t.trip != "" || sum.records > 0 || sum.distance > 0) {
		d.trip = Trip{
			Origin: t.origin(v), Start: sum.start, End: t.time, Rules: d.rules.name,
			Records: int64(sum.records), IdleRecords: int64(sum.idleRecords),
			DrivingMillis: sum.drivingMillis, IdleMillis: sum.idleMillis,
			Millimetres: sum.distance, OverLimitMillimetres: sum.overLimit, NoLimitMillimetres: sum.noLimit,
			NoSpeedRecords: int64(sum.noSpeed), NoFixRecords: int64(sum.noFix),
			JumpedRecords: int64(sum.jumped), ImplausibleRecords: int64(sum.implausible),
			SparseMillis: sum.sparseMillis, LikelyUnit: t.units.likelyUnit(),
		}
		d.trip.ID = newID(&d.trip.Origin, "trip", sum.start)
		for kind, count := range sum.offences {
			d.trip.Offences[kind] = int(count)
		}
		d.sink.Trip(&d.trip)
	}
	t.totals, t.units = totals{}, unitCheck{}
}

func (d *Detector) endTrack(v *Vehicle, which int) {
	if t := v.tracks[which]; t != nil {
		d.release(v, t, never)
		d.endTrip(v, t)
		v.tracks[which] = nil
	}
	if covered := &v.covered; !v.isOnTrip() {
		covered.trim(d.oldestSecond())
		covered.older = slices.Concat(covered.older) // without the room to grow
	}
}

func (d *Detector) endTracks(v *Vehicle) {
	d.endTrack(v, backlogTrack)
	d.endTrack(v, liveTrack)
}

func (t *track) eraseDriver(driver string) (found bool) {
	if t.driver == driver {
		t.driver, found = "", true
	}
	held := t.held()
	for i := range held {
		if held[i].driver == driver {
			held[i].driver, found = "", true
		}
	}
	return found
}
