package detect

// hit is one sample's breach of one rule.
type hit struct {
	time             int64
	index            uint32 // the sample's number in its track
	place            place
	value, threshold int64
	kind             Kind
	direction        Direction
}

// suspect is a hit that later samples must confirm: an ST that may be part of a
// U-turn, or an SLC or SO that must return to its course.
type suspect struct {
	hit
	until int64 // the first sample at or after this time decides it
	turn  int64 // SLC and SO: the sum of the turns so far
}

func (t *track) hit(kind Kind, value, threshold int64) hit {
	return hit{time: t.time, index: t.index, place: t.zonePlace(), value: value, threshold: threshold, kind: kind}
}

// applyRules judges the track's last sample and the step that led to it.
func (d *Detector) applyRules(v *Vehicle, t *track, st *step, limit int64) {
	rules := d.rules.classes[t.class]
	if t.cases != nil {
		t.gatherEvidence()
	}
	if rules.isSpeeding(st.v1, limit) {
		d.overspeed(v, t, rules, st.v1, limit)
	}
	if st.judged && st.reaches(abs(st.v1-st.v0), rules.leastSpeedRate) {
		d.speedChange(v, t, rules, st)
	}
	t.turns <<= 1
	t.quickTurns <<= 1
	if st.hasTurn {
		t.turns |= 1
		if st.reaches(abs(st.turn), rules.leastTurnRate) {
			t.quickTurns |= 1
		}
		if t.quickTurns&rules.turnSteps != 0 {
			d.turns(v, t, rules)
		}
		if st.reaches(abs(st.turn), rules.lane.rate) {
			d.laneChange(t, &rules.lane, st)
		}
	}
	if t.cases != nil {
		d.decideSuspects(v, t, &rules.lane, st)
		d.closeRuns(v, t)
	}
}

func (rules *thresholds) isSpeeding(speed, limit int64) bool {
	return limit > 0 && speed > limit+rules.margin
}

// overspeed is OS, and LOS once that has lasted.
func (d *Detector) overspeed(v *Vehicle, t *track, rules *thresholds, speed, limit int64) {
	r := d.addHit(v, t, t.hit(OS, speed, limit+rules.margin))
	if !r.long && r.end-r.start >= rules.longAfter {
		r.long = true
		d.publish(v, t, r, LOS)
	}
}

// speedChange is QS, RA, SS and RD.
func (d *Detector) speedChange(v *Vehicle, t *track, rules *thresholds, st *step) {
	var kind Kind
	var threshold int64
	switch faster := st.v1 > st.v0; {
	case faster && st.v0 < rules.startBelow:
		kind, threshold = QS, rules.quickStart
	case faster:
		kind, threshold = RA, rules.acceleration.from(st.v0)
	case st.v1 < rules.stopBelow:
		kind, threshold = SS, rules.suddenStop
	default:
		kind, threshold = RD, rules.deceleration.from(st.v0)
	}
	if change := abs(st.v1 - st.v0); st.reaches(change, threshold) {
		d.addHit(v, t, t.hit(kind, st.rate(change), threshold))
	}
}

// turns is SUT and ST. An ST within a U-turn window of an SUT, before or after, is dropped.
func (d *Detector) turns(v *Vehicle, t *track, rules *thresholds) {
	if h, found := t.findTurn(SUT, &rules.uTurn); found {
		t.uTurnAt = t.time
		d.addHit(v, t, h)
	}
	if h, found := t.findTurn(ST, &rules.sharpTurn); found && t.time-t.uTurnAt > rules.uTurn.window {
		d.addSuspect(t, suspect{hit: h, until: t.time + rules.uTurn.window})
	}
}

// findTurn looks for a run of steps that ends at the last sample and sums to
// the rule's angle. The shortest gives the direction, and the widest that way the value.
func (t *track) findTurn(kind Kind, rule *turnRule) (h hit, found bool) {
	last := t.back(0)
	if int64(last.speed) < rule.leastSpeed {
		return h, false
	}
	var sum, widest int64
	var direction Direction
	for n := 0; n+1 < int(t.depth) && t.turns>>n&1 != 0; n++ {
		from, to := t.back(n+1), t.back(n)
		if int64(last.millis-from.millis) > rule.window || int64(from.speed) < rule.leastSpeed {
			break
		}
		sum += turnBetween(from.heading, to.heading)
		if direction == 0 && sum >= rule.angle {
			direction = Right
		} else if direction == 0 && sum <= -rule.angle {
			direction = Left
		}
		widest = max(widest, sum*int64(direction))
	}
	if direction == 0 {
		return h, false
	}
	h = t.hit(kind, widest, rule.angle)
	h.direction = direction
	return h, true
}

// laneChange is the first half of SLC and SO, for a step that turns fast enough.
func (d *Detector) laneChange(t *track, rule *laneRule, st *step) {
	var kind Kind
	switch change := st.v1 - st.v0; {
	case min(st.v0, st.v1) < rule.leastSpeed:
		return
	case !st.exceeds(abs(change), rule.mostAcceleration):
		kind = SLC
	case st.reaches(change, rule.overtakingAcceleration):
		kind = SO
	default:
		return
	}
	d.addSuspect(t, suspect{hit: t.hit(kind, st.rate(abs(st.turn)), rule.rate), until: t.time - st.millis + rule.returnAfter})
}

// decideSuspects confirms or drops the suspects that the last step decides.
func (d *Detector) decideSuspects(v *Vehicle, t *track, lane *laneRule, st *step) {
	undecided := t.cases.suspects[:0]
	for _, s := range t.cases.suspects {
		s.turn += st.turn
		switch {
		case s.kind == ST && t.uTurnAt == t.time && t.time <= s.until: // it was part of a U-turn
		case s.kind != ST && !st.hasTurn: // its course is unknown
		case t.time < s.until:
			undecided = append(undecided, s)
		case s.kind == ST || abs(s.turn) <= lane.returnWithin:
			d.addHit(v, t, s.hit)
		}
	}
	t.cases.suspects = undecided
}
