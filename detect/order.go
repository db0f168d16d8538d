package detect

import (
	"slices"
	"strings"
)

const (
	reorderWindow = 3 * second
	// maxHeld is a reading for each second that the window touches, and a new one.
	maxHeld = reorderWindow/second + 2
)

// queue holds the readings that wait for earlier ones, oldest first.
type queue struct{ readings []reading }

func (t *track) held() []reading {
	if t.queue == nil {
		return nil
	}
	return t.queue.readings
}

// newest returns the time of the track's newest sample, judged or held.
func (t *track) newest() int64 {
	if held := t.held(); held != nil {
		return held[len(held)-1].time
	}
	return t.time
}

// route decides what a reading is: thinned, a duplicate, live or backlog.
func (d *Detector) route(v *Vehicle, s *reading) {
	now := s.second
	for _, t := range &v.tracks {
		if t != nil && d.absorb(t, s) {
			return
		}
	}
	if v.covered.has(now) {
		d.books.Duplicate++
		return
	}
	d.giveUpWaiting(v, v.tracks[liveTrack], s)
	which := liveTrack
	if now <= v.covered.newest.to {
		which = backlogTrack
		t := v.tracks[which]
		d.giveUpWaiting(v, t, s)
		if t != nil && s.time < t.time {
			d.endTrack(v, which) // an older backlog begins
		}
	}
	t := v.tracks[which]
	if t == nil {
		t = &track{backlog: which == backlogTrack, road: -1}
		d.vehicles.setTrack(v, which, t)
	}
	d.hear(t, s.time)
	if t.queue == nil && (d.sorted || t.isFollowedBy(s)) {
		d.judge(v, t, s)
		return
	}
	d.hold(t, s)
	d.release(v, t, t.newest()-reorderWindow)
}

// absorb deals with a reading if the track is still working on its second.
func (d *Detector) absorb(t *track, s *reading) bool {
	now := s.second
	if now == secondOf(t.time) {
		d.thin(t, &t.latestMillis, s)
		return true
	}
	held := t.held()
	for i := range held {
		switch first := &held[i]; {
		case first.second != now:
			continue
		case s.time < first.time:
			t.noteInterval(uint16(first.time - s.time))
			s.latestMillis = first.latestMillis
			*first = s.keep(t)
			d.books.Thinned++
		default:
			d.thin(t, &first.latestMillis, s)
		}
		return true
	}
	return false
}

// thin drops a reading that is not the first of its second.
func (d *Detector) thin(t *track, latestMillis *uint16, s *reading) {
	if s.latestMillis <= *latestMillis {
		d.books.Duplicate++
		return
	}
	t.noteInterval(s.latestMillis - *latestMillis)
	*latestMillis = s.latestMillis
	d.books.Thinned++
}

func (t *track) noteInterval(millis uint16) {
	if t.interval == 0 || millis < t.interval {
		t.interval = millis
	}
}

// isFollowedBy reports whether no sample can come between the track's last one
// and a reading. On a fast feed one can, earlier in the reading's own second.
func (t *track) isFollowedBy(s *reading) bool {
	return t.time != 0 && s.second == secondOf(t.time)+1 && (t.interval == 0 || s.time%second < int64(t.interval))
}

// giveUpWaiting judges what a track holds if a reading is too late to go before it.
func (d *Detector) giveUpWaiting(v *Vehicle, t *track, s *reading) {
	if t != nil && t.queue != nil && s.time < t.newest()-reorderWindow {
		d.release(v, t, never)
	}
}

func (d *Detector) hold(t *track, s *reading) {
	kept := s.keep(t)
	if t.queue == nil {
		t.queue = d.spareQueues.take()
		if t.queue.readings == nil {
			t.queue.readings = make([]reading, 0, maxHeld-1)
		}
	}
	held := t.queue.readings
	i := len(held)
	for i > 0 && held[i-1].time > s.time {
		i--
	}
	t.queue.readings = slices.Insert(held, i, kept)
	d.books.Pending++
}

// release judges the held readings up to a time, and those that follow them directly.
func (d *Detector) release(v *Vehicle, t *track, upTo int64) {
	held := t.held()
	done := 0
	for ; done < len(held) && (held[done].time <= upTo || t.isFollowedBy(&held[done])); done++ {
		d.books.Pending--
		d.judge(v, t, &held[done])
	}
	if done == 0 {
		return
	}
	t.queue.readings = slices.Delete(held, 0, done)
	if done == len(held) {
		d.spareQueues.give(t.queue)
		t.queue = nil
	}
}

// keep returns a copy that does not point into the caller's record. Its ids are
// nearly always ones that the track has already.
func (s *reading) keep(t *track) reading {
	trip, driver := t.trip, t.driver
	if held := t.held(); held != nil {
		trip, driver = held[len(held)-1].trip, held[len(held)-1].driver
	}
	kept := *s
	kept.trip, kept.driver = own(s.trip, trip), own(s.driver, driver)
	return kept
}

// own returns text in memory of its own: owned if that is the same, or else a copy.
func own(text, owned string) string {
	if text == owned {
		return owned
	}
	return strings.Clone(text)
}
