package detect

import "slices"

// An offence's evidence begins this many samples before its first hit, or
// before its peak if the two are far apart.
const (
	evidenceLead     = 5
	evidenceLongLead = 10
)

// cases is what a track has not yet closed. Most tracks have none.
type cases struct {
	runs     []run // at most one of a kind
	suspects []suspect
}

// run is an offence that may still grow.
type run struct {
	start, end      int64
	last            uint32 // the index of its last hit
	hits            uint32
	place           place
	peakTime        int64
	peak, threshold int64
	kind            Kind
	direction       Direction
	long            bool // its LOS has been issued
	published       bool // early, because the trip fell silent
	points          uint8
	evidence        [windowSize]point
}

func (d *Detector) openCases(t *track) *cases {
	if t.cases == nil {
		t.cases = d.spareCases.take()
	}
	return t.cases
}

func (d *Detector) addSuspect(t *track, s suspect) {
	c := d.openCases(t)
	c.suspects = append(c.suspects, s)
}

// addHit extends the open run of the hit's kind, or begins one.
func (d *Detector) addHit(v *Vehicle, t *track, h hit) *run {
	c := d.openCases(t)
	i := 0
	for i < len(c.runs) && c.runs[i].kind != h.kind {
		i++
	}
	if i == len(c.runs) {
		c.runs = append(c.runs, run{})
	}
	r := &c.runs[i]
	if r.hits > 0 && !r.goesOnWith(&h) {
		d.publishOnce(v, t, r)
		*r = run{}
	}
	if r.hits == 0 {
		r.kind, r.direction, r.start, r.place = h.kind, h.direction, h.time, h.place
	}
	r.end, r.last = h.time, h.index
	r.hits++
	if h.value > r.peak {
		r.peak, r.threshold, r.peakTime = h.value, h.threshold, h.time
		t.copyEvidence(r)
	}
	return r
}

func (t *track) hasRun(kind Kind) bool {
	return t.cases != nil && slices.ContainsFunc(t.cases.runs, func(r run) bool { return r.kind == kind })
}

func (r *run) goesOnWith(h *hit) bool {
	return h.kind == r.kind && h.direction == r.direction && h.index == r.last+1
}

// copyEvidence takes the window from a little before the run's last hit.
func (t *track) copyEvidence(r *run) {
	lead := min(r.hits-1+evidenceLead, evidenceLongLead)
	if r.kind == SUT {
		lead = evidenceLongLead
	}
	r.points = uint8(min(t.index-r.last+lead+1, uint32(t.depth)))
	for i := range int(r.points) {
		r.evidence[i] = *t.back(int(r.points) - 1 - i)
	}
}

// gatherEvidence adds the last sample to the runs that have room for it.
func (t *track) gatherEvidence() {
	for i := range t.cases.runs {
		if r := &t.cases.runs[i]; r.points < windowSize {
			r.evidence[r.points] = *t.back(0)
			r.points++
		}
	}
}

// closeRuns publishes each run whose next sample is known to have no hit for it.
func (d *Detector) closeRuns(v *Vehicle, t *track) {
	c := t.cases
	for i := 0; i < len(c.runs); {
		if r := &c.runs[i]; r.last == t.index || c.mayExtend(r) {
			i++
		} else {
			d.publishOnce(v, t, r)
			c.runs = slices.Delete(c.runs, i, i+1)
		}
	}
	if len(c.runs) == 0 && len(c.suspects) == 0 {
		d.spareCases.give(c)
		t.cases = nil
	}
}

func (c *cases) mayExtend(r *run) bool {
	for i := range c.suspects {
		if r.goesOnWith(&c.suspects[i].hit) {
			return true
		}
	}
	return false
}

// publishEarly publishes all that would be an offence if no sample followed. The
// runs stay open, so one that does go on is not published a second time.
func (d *Detector) publishEarly(v *Vehicle, t *track) {
	c := t.cases
	undecided := c.suspects[:0]
	for _, s := range c.suspects {
		if s.kind == ST {
			d.addHit(v, t, s.hit)
		} else {
			undecided = append(undecided, s)
		}
	}
	c.suspects = undecided
	for i := range c.runs {
		d.publishOnce(v, t, &c.runs[i])
	}
}

// hasUnpublished reports whether publishEarly would do anything.
func (c *cases) hasUnpublished() bool {
	for i := range c.runs {
		if !c.runs[i].published {
			return true
		}
	}
	return slices.ContainsFunc(c.suspects, func(s suspect) bool { return s.kind == ST })
}

// settle closes everything, because no step will follow the last sample.
func (d *Detector) settle(v *Vehicle, t *track) {
	if c := t.cases; c != nil {
		d.publishEarly(v, t)
		c.runs, c.suspects = c.runs[:0], c.suspects[:0]
		d.spareCases.give(c)
		t.cases = nil
	}
}

func (d *Detector) publishOnce(v *Vehicle, t *track, r *run) {
	if !r.published {
		r.published = true
		d.publish(v, t, r, r.kind)
	}
}

func (d *Detector) publish(v *Vehicle, t *track, r *run, kind Kind) {
	for i, p := range r.evidence[:r.points] {
		d.evidence[i] = Evidence{
			Time:  r.peakTime + int64(int32(p.millis-uint32(r.peakTime))),
			Speed: fromMicro(max(p.speed, 0)), HasSpeed: p.speed != unknown,
			Heading: fromMicro(max(p.heading, 0)), HasHeading: p.heading != unknown,
		}
	}
	d.offence = Offence{
		Origin: t.origin(v), Kind: kind, Direction: r.direction,
		Start: r.start, End: r.end, Hits: int(r.hits), Position: r.place.position(),
		Rules: d.rules.name, Peak: fromMicro(r.peak), Threshold: fromMicro(r.threshold),
		Evidence: d.evidence[:r.points],
	}
	d.offence.ID = newID(&d.offence.Origin, kind.String(), r.start)
	t.totals.offences[kind]++
	d.sink.Offence(&d.offence)
}
