// Package sim simulates a fleet in a made-up city: its records, the offences
// planted in them, the faults of its devices, and the city's accidents and
// weather. All of it follows from a seed. docs/simulator.md describes the model.
package sim

import (
	"errors"
	"fmt"
	"time"

	"tachostream/detect"
)

// MaxVehicles is the size of the largest fleet.
const MaxVehicles = 10_000_000

// Config describes a fleet.
type Config struct {
	Vehicles int
	Seed     uint64
	// Start is the time of the first records. Its location sets the rush hours.
	Start time.Time
	// Faults are the kinds of faulty device in the fleet, from FaultNames.
	Faults []string
	// Planted, if set, is told of each offence as it is committed.
	Planted func(Offence)
}

// Offence is a manoeuvre that was driven so as to break a rule of ktsa-2015.
type Offence struct {
	Kind      string    `json:"kind"`
	Direction string    `json:"direction,omitempty"`
	FleetID   string    `json:"fleet_id"`
	VehicleID string    `json:"vehicle_id"`
	TripID    string    `json:"trip_id"`
	Start     time.Time `json:"start"`
	// Fault is that of the vehicle's device, which may hide or move the offence.
	Fault string `json:"fault,omitempty"`
}

// Fleet is a fleet on the road. It is not safe for concurrent use.
type Fleet struct {
	config   Config
	city     *cityMap
	vehicles []vehicle
	devices  []device // the faulty ones
	now      int64    // Unix seconds of the next step
	record   detect.Record

	// The conditions of the hour.
	traffic float64
	moods   [districts]float64
	steady  bool // they are held as they are, to measure the fleet under them
}

// New returns a fleet whose vehicles are all under way.
func New(config Config) (*Fleet, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	f := &Fleet{config: config, city: city(), now: config.Start.Unix()}
	f.updateConditions()
	f.launch()
	return f, f.fitDevices()
}

func (c Config) check() error {
	if c.Vehicles < 1 || c.Vehicles > MaxVehicles {
		return fmt.Errorf("a fleet has 1 to %d vehicles, not %d", MaxVehicles, c.Vehicles)
	}
	if year := c.Start.Year(); year < 2000 || year > 2099 {
		return errors.New("the start must lie in the years 2000 to 2099")
	}
	return nil
}

func (f *Fleet) launch() {
	f.vehicles = make([]vehicle, f.config.Vehicles)
	for number := range f.vehicles {
		f.vehicles[number].launch(f, number)
	}
}

// Now returns the time of the next step.
func (f *Fleet) Now() time.Time { return time.Unix(f.now, 0).In(f.config.Start.Location()) }

// Step drives one second and yields what the devices send in it. A parked
// vehicle sends nothing. The record is valid only during the call; its strings
// may be kept.
func (f *Fleet) Step(yield func(*detect.Record)) {
	if f.now%3600 == 0 && !f.steady {
		f.updateConditions()
	}
	for i := range f.vehicles {
		v := &f.vehicles[i]
		speed, heading := v.speed, v.heading
		v.drive(f)
		if v.phase == parked {
			if v.device != 0 {
				f.devices[v.device-1].release(yield)
			}
			continue
		}
		v.report(&f.record, f.now, v.speed-speed, v.heading-heading)
		if v.device != 0 {
			f.devices[v.device-1].send(&f.record, yield)
		} else {
			yield(&f.record)
		}
	}
	f.now++
}

// Flush yields the records that faulty devices still hold back.
func (f *Fleet) Flush(yield func(*detect.Record)) {
	for i := range f.devices {
		f.devices[i].release(yield)
	}
}

func (f *Fleet) updateConditions() {
	hour := f.Now().Truncate(time.Hour)
	f.traffic = trafficAt(hour)
	for d := range f.moods {
		f.moods[d] = mood(f.config.Seed, d, hourNumber(hour))
	}
}

// plant notes an offence whose first hit lies some seconds ahead or behind.
func (f *Fleet) plant(v *vehicle, kind offenceKind, seconds int64, direction string) {
	if f.config.Planted == nil {
		return
	}
	offence := Offence{
		Kind: kindCodes[kind], Direction: direction, Start: time.Unix(f.now+seconds, 0).UTC(),
		FleetID: v.fleetID(), VehicleID: v.vehicleID(), TripID: v.tripID(),
	}
	if v.device != 0 {
		offence.Fault = f.devices[v.device-1].fault.name
	}
	f.config.Planted(offence)
}
