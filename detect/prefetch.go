package detect

import (
	"hash/maphash"
	"unsafe"

	"tachostream/detect/internal/cache"
)

const (
	// With fewer vehicles than this, their state stays in the processor's cache anyway.
	leastToPrefetch = 1500
	// A vehicle's state is three pointers deep. Each is followed this many records after the one before.
	prefetchStride = 3
	dataPrefetched = 160 // bytes of what Vehicle.Data points to
)

// lookahead holds what is known of the records that Prefetch was told of.
type lookahead struct {
	slots       [16]slot
	told, added uint32
}

func (l *lookahead) at(record uint32) *slot { return &l.slots[record%uint32(len(l.slots))] }

// next returns the likely vehicle of the record that is being added, or nil.
func (l *lookahead) next() *Vehicle {
	if l.added == l.told {
		return nil
	}
	l.added++
	return l.at(l.added - 1).vehicle
}

// Prefetch announces a record, so that its vehicle's state is on its way into the
// processor's cache before [Detector.Add], which among many vehicles would wait
// for memory. Announce records in their order, about ten ahead. It changes no result.
func (d *Detector) Prefetch(r *Record) {
	t, l := &d.vehicles, &d.ahead
	if t.count < leastToPrefetch {
		return
	}
	hash, mask := t.hashOfFleet(r.FleetID)+maphash.Comparable(t.seed, r.Vehicle()), uint64(len(t.slots)-1)
	*l.at(l.told) = slot{hash: hash}
	cache.Fetch(unsafe.Pointer(&t.slots[hash&mask]), 2*unsafe.Sizeof(slot{}))

	probed := l.at(l.told - prefetchStride)
	for i := probed.hash & mask; t.slots[i].vehicle != nil; i = (i + 1) & mask {
		if t.slots[i].hash == probed.hash {
			*probed = t.slots[i]
			probed.vehicle.prefetch(probed.live)
			break
		}
	}
	if v := l.at(l.told - 2*prefetchStride).vehicle; v != nil {
		v.prefetchParts()
	}
	l.told++
}

func (v *Vehicle) prefetch(live *track) {
	cache.Fetch(unsafe.Pointer(v), unsafe.Sizeof(*v))
	if live != nil {
		cache.Fetch(unsafe.Pointer(live), unsafe.Sizeof(*live))
	}
}

// prefetchParts fetches what a vehicle and its live track point to.
func (v *Vehicle) prefetchParts() {
	if v.Data != nil {
		// An interface's second word points to its value.
		cache.Fetch((*[2]unsafe.Pointer)(unsafe.Pointer(&v.Data))[1], dataPrefetched)
	}
	if t := v.tracks[liveTrack]; t != nil {
		cache.FetchTexts(v.key, t.trip, t.driver)
	}
}

// prefetchAhead is Prefetch for a walk over vehicles, which has reached the first.
func prefetchAhead(vehicles []*Vehicle) {
	if len(vehicles) > 3*prefetchStride {
		vehicles[3*prefetchStride].prefetch(nil)
		vehicles[2*prefetchStride].prefetch(vehicles[2*prefetchStride].tracks[liveTrack])
		vehicles[prefetchStride].prefetchParts()
	}
}
