package detect

import (
	"cmp"
	"slices"
)

// Detector judges the records of many vehicles. It is for one goroutine.
type Detector struct {
	sink         Sink
	rules        *Rules
	roads        Roads
	types        classifier
	defaultClass Class
	speedLimit   int32
	live, sorted bool
	horizon      int64

	header
	vehicles vehicleTable
	ahead    lookahead
	timers   timers
	changed  []*Vehicle // since the last checkpoint, forgotten ones included

	spareQueues spares[queue]
	spareCases  spares[cases]

	// What the sink is shown lives here, so that showing it allocates nothing.
	sample   Sample
	offence  Offence
	evidence [windowSize]Evidence
	trip     Trip
}

// header is the state that belongs to no one vehicle.
type header struct {
	clock        int64
	latest       int64  // the time of the last record that was not rejected
	latestSerial uint64 // its vehicle
	witness      int64  // the time of the last record of any other vehicle
	serials      uint64 // how many vehicles have been added
	books        Books
}

// New returns a detector that knows no vehicle yet.
func New(config Config, sink Sink) *Detector {
	return &Detector{
		sink:         sink,
		rules:        config.rules(),
		roads:        config.Roads,
		types:        newClassifier(config.Types),
		defaultClass: config.defaultClass(),
		speedLimit:   readLimit(config.SpeedLimit),
		live:         config.Live,
		sorted:       config.Sorted,
		horizon:      max(config.Horizon.Milliseconds(), 0),
		vehicles:     newVehicleTable(),
	}
}

// Add reads one record. Arrival is when the broker appended it, or 0 for a
// record from a file. An error is always a [*Rejection]: the record is counted
// as rejected, and the detector carries on.
func (d *Detector) Add(r *Record, arrival int64) error {
	d.Advance(arrival)
	d.books.In++
	if rejection := d.add(r, arrival); rejection != nil {
		d.books.Rejected++
		return rejection
	}
	return nil
}

func (d *Detector) add(r *Record, arrival int64) *Rejection {
	v := d.ahead.next()
	if rejection := checkFields(r); rejection != nil {
		return rejection
	}
	at, rejection := d.checkTime(r.Time, arrival)
	if rejection != nil {
		return rejection
	}
	if v == nil || v.forgotten || v.ID() != r.Vehicle() || v.Fleet() != r.FleetID {
		v = d.vehicles.find(r.FleetID, r.Vehicle())
	}
	class := d.classOf(r, v)
	if class == noClass {
		return rejectType(r.VehicleType)
	}

	if v == nil || v.serial != d.latestSerial {
		d.witness = d.latest
	}
	if !d.live {
		// It takes two vehicles to move time, so one wrong clock cannot.
		d.moveClock(min(at, d.witness))
	}
	if v == nil || v.forgotten {
		d.serials++
		v = newVehicle(r.FleetID, r.Vehicle())
		v.serial = d.serials
		d.vehicles.insert(v)
	}
	d.latest, d.latestSerial = at, v.serial
	v.class = class

	var s reading
	s.time, s.corrected, s.class = at, at != r.Time, class
	s.trip, s.driver = r.TripID, r.DriverID
	s.second, s.latestMillis = secondOf(at), uint16(uint64(at)%second)
	s.readValues(r)
	if t := v.tracks[liveTrack]; t != nil && t.queue == nil && t.isFollowedBy(&s) {
		// The ordinary record, for which route would come to the same.
		d.hear(t, at)
		d.judge(v, t, &s)
		if t.cases == nil && v.changed {
			return nil // its deadline has only moved later
		}
	} else {
		d.route(v, &s)
	}
	d.touch(v)
	return nil
}

// Advance tells a live detector that the log has reached an arrival time, and
// acts on the timeouts up to it. Other detectors ignore it.
func (d *Detector) Advance(arrival int64) {
	if d.live {
		d.moveClock(arrival)
	}
}

// Flush ends every trip, as at the end of a file. The time that each vehicle
// has covered is kept, so the same file again is all duplicates.
func (d *Detector) Flush() {
	for _, v := range d.vehiclesWhere((*Vehicle).isOnTrip) {
		d.endTracks(v)
		d.touch(v)
	}
}

// Finish ends a vehicle's trips and forgets it, if it is known.
func (d *Detector) Finish(fleet, id string) {
	if v := d.vehicles.find(fleet, id); v != nil {
		d.endTracks(v)
		d.forget(v)
	}
}

// FinishBefore finishes every vehicle whose newest sample is before a time. It
// looks at all vehicles, so call it now and then, not for each record.
func (d *Detector) FinishBefore(time int64) {
	for _, v := range d.vehiclesWhere(func(v *Vehicle) bool { return v.Newest() < time }) {
		d.endTracks(v)
		d.forget(v)
	}
}

// Erase forgets a vehicle and publishes nothing more of it. Its pending records
// count as rejected. Erase reports whether the vehicle was known.
func (d *Detector) Erase(fleet, id string) bool {
	v := d.vehicles.find(fleet, id)
	if v == nil {
		return false
	}
	for _, t := range v.tracks {
		if t != nil {
			pending := int64(len(t.held()))
			d.books.Pending -= pending
			d.books.Rejected += pending
		}
	}
	v.tracks = [2]*track{}
	d.forget(v)
	return true
}

// EraseDriver takes a driver's id off the open trips of a fleet, and returns how
// many vehicles had it. Records that come later may name the driver again.
func (d *Detector) EraseDriver(fleet, driver string) int {
	if driver == "" {
		return 0
	}
	erased := 0
	for _, v := range d.vehiclesWhere(func(v *Vehicle) bool { return v.isOnTrip() && v.Fleet() == fleet }) {
		found := false
		for _, t := range v.tracks {
			found = t != nil && t.eraseDriver(driver) || found
		}
		if found {
			erased++
			d.touch(v)
		}
	}
	return erased
}

// Books returns the counts of all records so far.
func (d *Detector) Books() Books { return d.books }

// Clock returns the detector's time, or 0 before it has one. Live, that is the
// greatest arrival. Otherwise it is the greatest time that the latest records of
// two vehicles had both reached.
func (d *Detector) Clock() int64 { return d.clock }

// Latest returns the time of the last record that was not rejected, or 0, and
// whether records have come from several vehicles.
func (d *Detector) Latest() (time int64, several bool) { return d.latest, d.witness != 0 }

// Len returns the number of vehicles that are remembered, parked ones included.
func (d *Detector) Len() int { return d.vehicles.count }

// Vehicle returns a remembered vehicle, or nil.
func (d *Detector) Vehicle(fleet, id string) *Vehicle { return d.vehicles.find(fleet, id) }

// Vehicles returns all remembered vehicles, in the order in which they were first seen.
func (d *Detector) Vehicles() []*Vehicle { return d.vehiclesWhere(func(*Vehicle) bool { return true }) }

// vehiclesWhere lists vehicles in the order in which they were first seen.
func (d *Detector) vehiclesWhere(wanted func(*Vehicle) bool) []*Vehicle {
	var found []*Vehicle
	for _, slot := range d.vehicles.slots {
		if slot.vehicle != nil && wanted(slot.vehicle) {
			found = append(found, slot.vehicle)
		}
	}
	slices.SortFunc(found, func(a, b *Vehicle) int { return cmp.Compare(a.serial, b.serial) })
	return found
}

// touch must follow every change to a vehicle.
func (d *Detector) touch(v *Vehicle) {
	if !d.sorted {
		d.markChanged(v)
		d.schedule(v)
	}
}

func (d *Detector) markChanged(v *Vehicle) {
	if !v.changed {
		v.changed = true
		d.changed = append(d.changed, v)
	}
}

func (d *Detector) forget(v *Vehicle) {
	v.forgotten = true
	d.vehicles.remove(v)
	if !d.sorted {
		d.timers.set(v, never)
		d.markChanged(v)
	}
}

// maxSpares bounds what a burst leaves behind.
const maxSpares = 256

// spares recycles the parts that a track needs only now and then.
type spares[T any] []*T

func (s *spares[T]) take() *T {
	last := len(*s) - 1
	if last < 0 {
		return new(T)
	}
	part := (*s)[last]
	(*s)[last] = nil
	*s = (*s)[:last]
	return part
}

func (s *spares[T]) give(part *T) {
	if len(*s) < maxSpares {
		*s = append(*s, part)
	}
}
