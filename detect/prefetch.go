package detect

import "hash/maphash"

const (
	// With fewer vehicles than this, their state stays in the processor's cache anyway.
	leastToPrefetch = 1500
	prefetchGroup   = 16
)

// Prefetch brings the state of the records' vehicles into the processor's cache,
// ahead of their [Detector.Add], and shows the caller each vehicle so that it can
// do the same for its Data. It changes no result. Among many vehicles a record's
// cost is mostly cache misses, and those of a dozen records or more then overlap.
func (d *Detector) Prefetch(records []Record, visit func(*Vehicle)) {
	if d.vehicles.count < leastToPrefetch {
		return
	}
	for ; len(records) > 0; records = records[min(len(records), prefetchGroup):] {
		d.vehicles.prefetch(records[:min(len(records), prefetchGroup)], visit)
	}
}

// prefetch follows one pointer at a time, for all records at once. Go has no
// instruction for this, so it reads from each cache line. The sum means nothing.
func (t *vehicleTable) prefetch(records []Record, visit func(*Vehicle)) {
	var hashes [prefetchGroup]uint64
	var found [prefetchGroup]slot
	mask, sum := uint64(len(t.slots)-1), uint32(0)
	for i := range records {
		hashes[i] = t.hashOfFleet(records[i].FleetID) + maphash.Comparable(t.seed, records[i].Vehicle())
	}
	for _, hash := range hashes[:len(records)] {
		sum += uint32(t.slots[hash&mask].hash)
	}
	known := found[:0]
	for _, hash := range hashes[:len(records)] {
		for i := hash & mask; t.slots[i].vehicle != nil; i = (i + 1) & mask {
			if t.slots[i].hash == hash && t.slots[i].live != nil {
				known = append(known, t.slots[i])
				break
			}
		}
	}
	for _, s := range known {
		v, live := s.vehicle, s.live
		sum += uint32(len(v.key)) + v.covered.newest.to + uint32(len(v.covered.older))
		sum += uint32(live.time) + live.index + live.totals.records + uint32(live.totals.overLimit)
		sum += live.window[0].millis + live.window[5].millis + live.window[10].millis + uint32(live.window[windowSize-1].heading)
	}
	for _, s := range known {
		sum += firstByte(s.vehicle.key) + firstByte(s.live.trip) + firstByte(s.live.driver)
		visit(s.vehicle)
	}
	t.fetched = sum
}

func firstByte(text string) uint32 {
	if text == "" {
		return 0
	}
	return uint32(text[0])
}
