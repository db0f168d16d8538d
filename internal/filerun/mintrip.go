package filerun

import (
	"slices"

	"tachostream/detect"
)

// tripFilter holds back what a trip gives until the trip is long enough.
type tripFilter struct {
	next   detect.Sink
	least  int64 // milliseconds
	report *Report
	open   map[*detect.Vehicle]*heldTrip
}

type heldTrip struct {
	firstMoved int64
	long       bool
	samples    []detect.Sample
	offences   []detect.Offence
}

func (f *tripFilter) trip(v *detect.Vehicle, now int64) *heldTrip {
	t := f.open[v]
	if t == nil {
		t = &heldTrip{firstMoved: now}
		f.open[v] = t
	}
	return t
}

// Sample passes idle samples at once: those between trips belong to none.
func (f *tripFilter) Sample(s *detect.Sample) {
	if !s.Idle {
		t := f.trip(s.Vehicle, s.Time)
		if !t.long && s.Time-t.firstMoved < f.least {
			t.samples = append(t.samples, *s)
			return
		}
		f.release(t)
	}
	f.next.Sample(s)
}

func (f *tripFilter) Offence(o *detect.Offence) {
	if t := f.trip(o.Vehicle, o.End); !t.long {
		kept := *o
		kept.Evidence = slices.Clone(o.Evidence)
		t.offences = append(t.offences, kept)
		return
	}
	f.next.Offence(o)
}

func (f *tripFilter) Trip(trip *detect.Trip) {
	t := f.trip(trip.Vehicle, trip.End)
	delete(f.open, trip.Vehicle)
	if !t.long && trip.End-trip.Start < f.least {
		f.report.ShortTrips++
		f.report.ShortTripOffences += int64(len(t.offences))
		return
	}
	f.release(t)
	f.next.Trip(trip)
}

func (f *tripFilter) Warning(w *detect.Warning) { f.next.Warning(w) }

func (f *tripFilter) release(t *heldTrip) {
	for i := range t.samples {
		f.next.Sample(&t.samples[i])
	}
	for i := range t.offences {
		f.next.Offence(&t.offences[i])
	}
	*t = heldTrip{long: true}
}
