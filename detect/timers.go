package detect

import "math"

const (
	never = math.MaxInt64

	// tripSilence ends a trip.
	tripSilence = 5 * minute
	// leastPatience is how long a live trip must be silent before its open
	// offences are published: a longest step, a reorder window, and some slack.
	leastPatience = 20 * second
)

// A record nearly always moves its vehicle's deadline later, and then the timer
// is left alone: it rings early and is set again. Timeouts are acted on in the
// order of their true deadlines, so early rings change no result.

// NextDeadline returns the earliest arrival at which [Detector.Advance] would do
// something. There is none unless the detector is live.
func (d *Detector) NextDeadline() (arrival int64, ok bool) {
	if !d.live {
		return 0, false
	}
	if v := d.firstDue(never); v != nil {
		return v.due, true
	}
	return 0, false
}

func (d *Detector) moveClock(to int64) {
	if to > d.clock {
		d.clock = to
		d.expire()
	}
}

func (d *Detector) expire() {
	for v := d.firstDue(d.clock); v != nil; v = d.firstDue(d.clock) {
		if !v.isOnTrip() {
			d.forget(v)
			continue
		}
		for which, t := range v.tracks {
			switch {
			case t == nil || d.trackDeadline(t) > v.due:
			case t.queue != nil:
				d.release(v, t, never)
			case v.due < t.heard+tripSilence:
				d.publishEarly(v, t)
			default:
				d.endTrack(v, which)
			}
		}
		d.touch(v)
	}
}

// firstDue returns the vehicle with the earliest deadline, unless that is after a time.
func (d *Detector) firstDue(by int64) *Vehicle {
	for len(d.timers) > 0 && d.timers[0].due <= by {
		v := d.timers[0].vehicle
		deadline := d.deadline(v)
		if deadline == v.due {
			return v
		}
		d.timers.set(v, deadline)
	}
	return nil
}

func (d *Detector) schedule(v *Vehicle) {
	if deadline := d.deadline(v); deadline < v.due {
		d.timers.set(v, deadline)
	}
}

func (d *Detector) deadline(v *Vehicle) int64 {
	deadline := int64(never)
	for _, t := range &v.tracks {
		if t != nil {
			deadline = min(deadline, d.trackDeadline(t))
		}
	}
	if deadline == never && d.horizon > 0 {
		return v.Newest() + second + d.horizon
	}
	return deadline
}

func (d *Detector) trackDeadline(t *track) int64 {
	switch {
	case t.queue != nil:
		return t.heard + reorderWindow + 1
	case t.cases != nil && d.live && t.cases.hasUnpublished():
		// A device that uploads once a minute is not silent in between.
		return t.heard + min(max(leastPatience, 2*int64(t.longestWait)), tripSilence)
	default:
		return t.heard + tripSilence
	}
}

// hear restarts a track's timeouts for a sample that it has been given.
func (d *Detector) hear(t *track, at int64) {
	if !d.live {
		// Its own time counts too, or a file grouped by vehicle would time out as it is read.
		t.heard = max(t.heard, d.clock, at)
		return
	}
	if t.heard != 0 {
		t.longestWait = max(t.longestWait, int32(min(d.clock-t.heard, tripSilence)))
	}
	t.heard = d.clock
}

// timers is a heap with four children to a node. Its entries repeat what they
// are ordered by, so that sifting reads no vehicle.
type timers []timer

type timer struct {
	due     int64
	serial  uint64
	vehicle *Vehicle
}

func (a timer) before(b timer) bool {
	return a.due < b.due || a.due == b.due && a.serial < b.serial
}

// set adds or moves a vehicle's timer, or removes it if due is never.
func (h *timers) set(v *Vehicle, due int64) {
	was := v.due
	v.due = due
	switch {
	case was == due:
	case was == never:
		*h = append(*h, timer{})
		h.sift(len(*h)-1, timer{due, v.serial, v})
	case due == never:
		end := len(*h) - 1
		last := (*h)[end]
		(*h)[end] = timer{}
		*h = (*h)[:end]
		if last.vehicle != v {
			h.sift(int(v.timer), last)
		}
	default:
		h.sift(int(v.timer), timer{due, v.serial, v})
	}
}

// sift puts a timer where it belongs, starting from a free place.
func (h timers) sift(free int, t timer) {
	for free > 0 && t.before(h[(free-1)/4]) {
		h.put(free, h[(free-1)/4])
		free = (free - 1) / 4
	}
	for first := 4*free + 1; first < len(h); first = 4*free + 1 {
		least := first
		for child := first + 1; child < min(first+4, len(h)); child++ {
			if h[child].before(h[least]) {
				least = child
			}
		}
		if !h[least].before(t) {
			break
		}
		h.put(free, h[least])
		free = least
	}
	h.put(free, t)
}

func (h timers) put(i int, t timer) {
	h[i] = t
	t.vehicle.timer = int32(i)
}
