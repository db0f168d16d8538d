package detect

import (
	"hash/maphash"
	"math/bits"
	"strconv"
)

// The tracks of a vehicle.
const (
	liveTrack = iota
	backlogTrack
)

// Vehicle is a detector's handle on one vehicle. It stays the same until the
// vehicle is forgotten.
type Vehicle struct {
	key                 string
	tracks              [2]*track // nil while parked
	serial              uint64    // orders vehicles in the same way after a restore
	due                 int64     // when its timer rings; never after its deadline
	fleetStart, idStart uint8     // in key
	class               Class     // of its last record
	changed, forgotten  bool
	timer               int32 // its place among the timers, unless due is never
	covered             coverage

	// Data is the caller's. The detector neither reads nor saves it.
	Data any
}

// VehicleKey returns the [Vehicle.Key] of a fleet's vehicle.
func VehicleKey(fleet, id string) string {
	return strconv.Itoa(len(fleet)) + ":" + fleet + id
}

func newVehicle(fleet, id string) *Vehicle {
	key := VehicleKey(fleet, id)
	idStart := len(key) - len(id)
	return &Vehicle{key: key, fleetStart: uint8(idStart - len(fleet)), idStart: uint8(idStart), due: never}
}

// Key names the vehicle among those of all fleets, for storing its state.
func (v *Vehicle) Key() string { return v.key }

// Fleet returns the fleet id, which may be empty.
func (v *Vehicle) Fleet() string { return v.key[v.fleetStart:v.idStart] }

// ID returns the vehicle id, or the trip id of records that have none.
func (v *Vehicle) ID() string { return v.key[v.idStart:] }

// Newest returns the time of the vehicle's newest sample, to the second.
func (v *Vehicle) Newest() int64 {
	newest := v.covered.newest.to
	if t := v.tracks[liveTrack]; t != nil {
		newest = max(newest, secondOf(t.newest()))
	}
	return int64(newest) * second
}

func (v *Vehicle) isOnTrip() bool { return v.tracks != [2]*track{} }

// vehicleTable finds a vehicle by fleet and id. Among a million vehicles the
// cost of a record is its cache misses, and open addressing takes one where a
// Go map takes up to three. It also needs no joined key for a lookup.
type vehicleTable struct {
	seed  maphash.Seed
	slots []slot // a power of two of them, probed in a row
	count int
}

type slot struct {
	hash    uint64
	vehicle *Vehicle
}

const leastSlots = 16

func newVehicleTable() vehicleTable {
	return vehicleTable{seed: maphash.MakeSeed(), slots: make([]slot, leastSlots)}
}

func (t *vehicleTable) hash(fleet, id string) uint64 {
	hash := maphash.Comparable(t.seed, id)
	if fleet != "" {
		hash += bits.RotateLeft64(maphash.Comparable(t.seed, fleet), 32)
	}
	return hash
}

func (t *vehicleTable) find(fleet, id string) *Vehicle {
	hash, mask := t.hash(fleet, id), uint64(len(t.slots)-1)
	for i := hash & mask; ; i = (i + 1) & mask {
		s := t.slots[i]
		if s.vehicle == nil || s.hash == hash && s.vehicle.ID() == id && s.vehicle.Fleet() == fleet {
			return s.vehicle
		}
	}
}

func (t *vehicleTable) insert(v *Vehicle) {
	t.count++
	if t.count > len(t.slots)/4*3 {
		t.resize(2 * len(t.slots))
	}
	t.put(slot{t.hash(v.Fleet(), v.ID()), v})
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
	mask := uint64(len(t.slots) - 1)
	hole := t.hash(v.Fleet(), v.ID()) & mask
	for t.slots[hole].vehicle != v {
		hole = (hole + 1) & mask
	}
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
