package detect

import (
	"slices"
	"strings"
)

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
		d.vehicles.setTrack(v, which, nil)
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
