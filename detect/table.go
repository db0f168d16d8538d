package detect

import (
	"hash/maphash"
	"math/bits"
)

// vehicleTable finds a vehicle by fleet and id. Among a million vehicles the
// cost of a record is its cache misses, and open addressing takes one where a
// Go map takes up to three. It also needs no joined key for a lookup.
type vehicleTable struct {
	seed  maphash.Seed
	slots []slot // a power of two of them, probed in a row
	count int

	// Records come in runs of one fleet, so its hash is kept.
	fleet     string
	fleetHash uint64
}

type slot struct {
	hash    uint64
	vehicle *Vehicle
	live    *track // repeated here so that it is fetched along with the vehicle, not after it
}

const leastSlots = 16

func newVehicleTable() vehicleTable {
	seed := maphash.MakeSeed()
	return vehicleTable{seed: seed, slots: make([]slot, leastSlots), fleetHash: hashFleet(seed, "")}
}

func (t *vehicleTable) hashOfFleet(fleet string) uint64 {
	if fleet == t.fleet {
		return t.fleetHash
	}
	return hashFleet(t.seed, fleet)
}

func hashFleet(seed maphash.Seed, fleet string) uint64 {
	return bits.RotateLeft64(maphash.Comparable(seed, fleet), 32)
}

func (t *vehicleTable) hash(v *Vehicle) uint64 {
	return t.hashOfFleet(v.Fleet()) + maphash.Comparable(t.seed, v.ID())
}

func (t *vehicleTable) find(fleet, id string) *Vehicle {
	fleetHash := t.hashOfFleet(fleet)
	hash, mask := fleetHash+maphash.Comparable(t.seed, id), uint64(len(t.slots)-1)
	for i := hash & mask; t.slots[i].vehicle != nil; i = (i + 1) & mask {
		s := &t.slots[i]
		if s.hash != hash {
			continue
		}
		if v := s.vehicle; v.ID() == id && v.Fleet() == fleet {
			t.fleet, t.fleetHash = v.Fleet(), fleetHash
			return v
		}
	}
	return nil
}

// indexOf returns the slot of a vehicle that is in the table.
func (t *vehicleTable) indexOf(v *Vehicle) uint64 {
	mask := uint64(len(t.slots) - 1)
	i := t.hash(v) & mask
	for t.slots[i].vehicle != v {
		i = (i + 1) & mask
	}
	return i
}

// setTrack begins or ends one of a vehicle's tracks.
func (t *vehicleTable) setTrack(v *Vehicle, which int, to *track) {
	v.tracks[which] = to
	if which == liveTrack {
		t.slots[t.indexOf(v)].live = to
	}
}

func (t *vehicleTable) insert(v *Vehicle) {
	t.count++
	if t.count > len(t.slots)/4*3 {
		t.resize(2 * len(t.slots))
	}
	t.put(slot{t.hash(v), v, v.tracks[liveTrack]})
}

func (t *vehicleTable) put(s slot) {
	mask := uint64(len(t.slots) - 1)
	i := s.hash & mask
	for t.slots[i].vehicle != nil {
		i = (i + 1) & mask
	}
	t.slots[i] = s
}

func (t *vehicleTable) remove(v *Vehicle) {
	hole, mask := t.indexOf(v), uint64(len(t.slots)-1)
	// Pull back each later entry whose probe would now stop at the hole.
	for i := (hole + 1) & mask; t.slots[i].vehicle != nil; i = (i + 1) & mask {
		if (i-t.slots[i].hash)&mask >= (i-hole)&mask {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = slot{}
	t.count--
	if t.count < len(t.slots)/8 && len(t.slots) > leastSlots {
		t.resize(len(t.slots) / 2)
	}
}

func (t *vehicleTable) resize(size int) {
	old := t.slots
	t.slots = make([]slot, size)
	for _, s := range old {
		if s.vehicle != nil {
			t.put(s)
		}
	}
}
