package detect

import "strconv"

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
