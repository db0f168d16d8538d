package detect

import (
	"errors"
	"fmt"
)

// Checkpoint calls changed for each vehicle that has changed since the last
// checkpoint, and forgotten for each whose saved state must go. No key is passed
// to both. Either function may be nil. Forgotten vehicles are held until then,
// so a long-lived detector needs this call even if nothing is saved.
//
// The detector's whole state is [Detector.AppendHeader] and the latest
// [Vehicle.AppendState] of each vehicle.
func (d *Detector) Checkpoint(changed, forgotten func(*Vehicle)) {
	for i, v := range d.changed {
		prefetchAhead(d.changed[i:])
		v.changed = false
		switch {
		case !v.forgotten && changed != nil:
			changed(v)
		case v.forgotten && forgotten != nil && d.vehicles.find(v.Fleet(), v.ID()) == nil:
			forgotten(v)
		}
	}
	clear(d.changed)
	d.changed = d.changed[:0]
}

// Changed returns how many vehicles the next checkpoint will pass on, at most.
func (d *Detector) Changed() int { return len(d.changed) }

// AppendHeader appends the state that belongs to no vehicle: the clock and the books.
func (d *Detector) AppendHeader(dst []byte) []byte {
	c := startWriting(dst, headerTag)
	h := d.header
	h.code(&c)
	return c.seal(len(dst))
}

// RestoreHeader takes back what [Detector.AppendHeader] wrote.
func (d *Detector) RestoreHeader(state []byte) error {
	var h header
	c, err := startReading(state, headerTag)
	if err == nil {
		h.code(&c)
		err = c.finish()
	}
	if err != nil {
		return fmt.Errorf("the detector's saved header %w", err)
	}
	d.header = h
	return nil
}

// AppendState appends the vehicle's state. Its ids are not in it: store it under [Vehicle.Key].
func (v *Vehicle) AppendState(dst []byte) []byte {
	c := startWriting(dst, vehicleTag)
	v.code(&c)
	return c.seal(len(dst))
}

// Restore adds a vehicle from its [Vehicle.Key] and [Vehicle.AppendState]. The
// header and the vehicles may be restored in any order, but before any record.
func (d *Detector) Restore(key string, state []byte) (*Vehicle, error) {
	v, err := readVehicle(key, state)
	if err == nil && d.vehicles.find(v.Fleet(), v.ID()) != nil {
		err = errors.New("has been restored already")
	}
	if err != nil {
		return nil, fmt.Errorf("the saved state of vehicle %.300q %w", key, err)
	}
	d.vehicles.insert(v)
	if !d.sorted {
		d.schedule(v)
	}
	return v, nil
}

func readVehicle(key string, state []byte) (*Vehicle, error) {
	fleet, id, ok := splitKey(key)
	if !ok {
		return nil, errors.New("is stored under a key that names no vehicle")
	}
	c, err := startReading(state, vehicleTag)
	if err != nil {
		return nil, err
	}
	v := newVehicle(fleet, id)
	v.code(&c)
	return v, c.finish()
}

// The code methods below are the stored format, for both reading and writing.
// Any change to them needs a new stateVersion.

func (h *header) code(c *codec) {
	c.time(&h.clock, 0)
	c.time(&h.latest, 0)
	c.time(&h.witness, 0)
	count(c, &h.latestSerial)
	count(c, &h.serials)
	for _, entry := range h.books.entries() {
		count(c, entry)
	}
}

func (v *Vehicle) code(c *codec) {
	count(c, &v.serial)
	below(c, &v.class, NumClasses)
	v.covered.code(c)
	for which := range v.tracks {
		if t := optional(c, &v.tracks[which]); t != nil {
			t.code(c, v, which == backlogTrack)
		}
	}
}

func (cover *coverage) code(c *codec) {
	list(c, &cover.older, maxSpans-1)
	var end uint32
	for i := range cover.len() {
		s := cover.at(i)
		hole, length := s.from-end, s.to-s.from
		count(c, &hole)
		count(c, &length)
		below(c, &s.bridge, speedingBridge+1)
		c.require(int64(end)+int64(hole)+int64(length) < endOfTime/second && (hole > 0 || cover.len() == 1))
		s.from, s.to = end+hole, end+hole+length
		end = s.to
	}
}

func (t *track) code(c *codec, v *Vehicle, backlog bool) {
	t.backlog = backlog
	covered := v.covered.newest.to
	c.time(&t.time, int64(covered)*second)
	c.time(&t.heard, t.time)
	c.text(&t.trip, v.ID())
	c.text(&t.driver, "")
	c.flags(&t.resting)
	below(c, &t.interval, second)
	below(c, &t.class, NumClasses)
	count(c, &t.index)
	count(c, &t.longestWait)
	below(c, &t.latestMillis, second)
	signed(c, &t.road, 0)
	t.fix.code(c, t.time)
	if below(c, &t.jumps, fixesToTrust); t.jumps > 0 {
		t.jump.code(c, t.time)
	}
	c.time(&t.uTurnAt, t.time)
	t.units.code(c)
	t.totals.code(c, t.time)

	count(c, &t.turns)
	count(c, &t.quickTurns)
	below(c, &t.depth, windowSize+1)
	later := point{millis: uint32(t.time)}
	for n := range int(t.depth) {
		t.back(n).code(c, &later)
	}
	if open := optional(c, &t.cases); open != nil {
		open.code(c, t)
	}
	if q := optional(c, &t.queue); q != nil {
		list(c, &q.readings, maxHeld)
		c.require(len(q.readings) > 0)
		before := t.time
		for i := range q.readings {
			s := &q.readings[i]
			s.code(c, t)
			c.require(s.time < endOfTime && s.second > secondOf(before) && (s.second <= covered) == backlog)
			before = s.time
		}
	}
	c.require(t.time < endOfTime && secondOf(t.time) <= covered && (backlog || t.time == 0 || secondOf(t.time) == covered))
}

func (p *place) code(c *codec, near place) {
	signed(c, &p.lon, near.lon)
	signed(c, &p.lat, near.lat)
}

func (f *fix) code(c *codec, now int64) {
	f.place.code(c, place{})
	c.time(&f.time, now)
}

// code stores a point by its difference from a neighbour, which it then becomes.
func (p *point) code(c *codec, neighbour *point) {
	apart := int64(int32(p.millis - neighbour.millis))
	c.decimal(&apart, 1)
	p.millis = neighbour.millis + uint32(apart)
	c.measure(&p.speed, neighbour.speed)
	c.measure(&p.heading, neighbour.heading)
	*neighbour = *p
}

func (u *unitCheck) code(c *codec) {
	count(c, &u.byPosition)
	count(c, &u.bySpeed)
	below(c, &u.steps, stepsPerBlock)
	below(c, &u.suspect, uint8(len(units)))
	below(c, &u.blocks, blocksToWarn+1)
}

func (sum *totals) code(c *codec, now int64) {
	c.time(&sum.start, now)
	c.time(&sum.lastActive, now)
	for _, total := range [...]*int64{&sum.drivingMillis, &sum.idleMillis, &sum.distance, &sum.noLimit, &sum.overLimit, &sum.sparseMillis} {
		count(c, total)
	}
	for _, total := range [...]*uint32{&sum.records, &sum.idleRecords, &sum.noSpeed, &sum.noFix, &sum.jumped, &sum.implausible} {
		count(c, total)
	}
	for kind := range sum.offences {
		count(c, &sum.offences[kind])
	}
}

func (s *reading) code(c *codec, t *track) {
	c.time(&s.time, t.heard)
	s.second = secondOf(s.time)
	c.text(&s.trip, t.trip)
	c.text(&s.driver, t.driver)
	c.measure(&s.speed, 0)
	c.measure(&s.heading, 0)
	c.measure(&s.limit, 0)
	s.place.code(c, t.fix.place)
	below(c, &s.latestMillis, second)
	below(c, &s.class, NumClasses)
	c.flags(&s.idle, &s.corrected)
}

func (open *cases) code(c *codec, t *track) {
	list(c, &open.runs, NumKinds)
	for i := range open.runs {
		open.runs[i].code(c, t)
	}
	// A sample can be suspected of a turn and of a lane change.
	list(c, &open.suspects, 2*(windowSize+1))
	for i := range open.suspects {
		s := &open.suspects[i]
		below(c, &s.kind, NumKinds)
		signed(c, &s.direction, 0)
		signed(c, &s.index, t.index)
		c.time(&s.time, t.time)
		c.time(&s.until, t.time)
		s.place.code(c, t.fix.place)
		c.decimal(&s.value, 1000)
		c.decimal(&s.threshold, 1000)
		c.decimal(&s.turn, 1000)
	}
}

func (r *run) code(c *codec, t *track) {
	below(c, &r.kind, NumKinds)
	signed(c, &r.direction, 0)
	c.flags(&r.long, &r.published)
	c.time(&r.start, t.time)
	c.time(&r.end, t.time)
	c.time(&r.peakTime, t.time)
	signed(c, &r.last, t.index)
	count(c, &r.hits)
	r.place.code(c, t.fix.place)
	c.decimal(&r.peak, 1000)
	c.decimal(&r.threshold, 1000)
	below(c, &r.points, windowSize+1)
	earlier := point{millis: uint32(r.peakTime)}
	for i := range r.points {
		r.evidence[i].code(c, &earlier)
	}
}
