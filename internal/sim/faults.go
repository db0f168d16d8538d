package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"tachostream/detect"
)

// A fault that comes and goes does so once in each cycle of records.
const cycle = 120

// fault is one way in which devices go wrong. It has one of the two functions:
// spoil changes a record, and deliver decides when and how often it is sent.
type fault struct {
	name    string
	spoil   func(r *detect.Record, second, round int)
	deliver func(d *device, r *detect.Record, second int, yield func(*detect.Record))
}

var faults = []fault{
	{name: "no-fix", spoil: loseFix},
	{name: "jump", spoil: jump},
	{name: "sensor", spoil: failSensor},
	{name: "duplicate", deliver: repeat},
	{name: "reorder", deliver: reorder},
	{name: "backlog", deliver: sendBacklogLate},
	{name: "future", spoil: func(r *detect.Record, second, _ int) {
		if second == 30 {
			r.Time += 24 * 3600 * 1000
		}
	}},
	{name: "rollover", spoil: func(r *detect.Record, _, _ int) { r.Time -= 1024 * 7 * 24 * 3600 * 1000 }},
	{name: "sparse", deliver: func(d *device, r *detect.Record, second int, yield func(*detect.Record)) {
		if second%(5+5*(d.sent/cycle%2)) == 0 {
			yield(r)
		}
	}},
	{name: "mph", spoil: func(r *detect.Record, _, _ int) { r.Speed = math.Round(r.Speed / 1.609344) }},
	{name: "no-trip", spoil: func(r *detect.Record, _, _ int) { r.TripID = "" }},
	{name: "outside", spoil: func(r *detect.Record, _, _ int) { r.Lat = north(r.Lat, 0.5) }},
	{name: "fast", deliver: func(_ *device, r *detect.Record, _ int, yield func(*detect.Record)) {
		yield(r)
		r.Time += 500
		yield(r)
	}},
}

// FaultNames lists the kinds of faulty device.
func FaultNames() []string {
	names := make([]string, len(faults))
	for i, f := range faults {
		names[i] = f.name
	}
	return names
}

// device is a faulty device.
type device struct {
	fault *fault
	sent  int
	held  []detect.Record // measured and not yet sent
	again []detect.Record // sent, and to be sent once more
}

// fitDevices gives the first vehicles one fault each, so that a small fleet
// shows them all, and after those every tenth vehicle.
func (f *Fleet) fitDevices() error {
	var chosen []*fault
	for _, name := range f.config.Faults {
		i := slices.IndexFunc(faults, func(f fault) bool { return f.name == name })
		if i < 0 {
			return fmt.Errorf("%q is not a fault; choose from %s", name, strings.Join(FaultNames(), ", "))
		}
		chosen = append(chosen, &faults[i])
	}
	for i := range f.vehicles {
		if len(chosen) > 0 && (i < len(chosen) || i%10 == 9) {
			f.devices = append(f.devices, device{fault: chosen[len(f.devices)%len(chosen)]})
			f.vehicles[i].device = int32(len(f.devices))
		}
	}
	return nil
}

func (d *device) send(r *detect.Record, yield func(*detect.Record)) {
	if d.fault.spoil != nil {
		d.fault.spoil(r, d.sent%cycle, d.sent/cycle)
		yield(r)
	} else {
		d.fault.deliver(d, r, d.sent%cycle, yield)
	}
	d.sent++
}

// release sends what was held back.
func (d *device) release(yield func(*detect.Record)) {
	for i := range d.held {
		yield(&d.held[i])
	}
	d.held = nil
}

func north(lat, degrees float64) float64 { return math.Round((lat+degrees)*1e6) / 1e6 }

func loseFix(r *detect.Record, second, round int) {
	if second < 20 || second >= 30 {
		return
	}
	switch round % 3 {
	case 0:
		r.Lon, r.Lat, r.Heading = 0, 0, 0
	case 1:
		r.Lon, r.Lat = 999.999999, 99.999999
	default:
		r.Status, r.Heading = 11, 0
	}
}

// jump moves one fix by 2 km, and later enough of them to re-anchor the trip.
func jump(r *detect.Record, second, _ int) {
	if second == 20 || second >= 60 && second < 68 {
		r.Lat = north(r.Lat, 0.02)
	}
}

func failSensor(r *detect.Record, second, _ int) {
	r.Status = 14 // a broken brake sensor, all day
	switch second {
	case 20, 21:
		r.Speed = 255
	case 40:
		r.Speed = -1
	case 60, 61:
		r.Speed, r.Status = 0, 12
	case 80, 81:
		r.RPM = 9999
	}
}

// repeat sends one sample twice, and later a whole upload.
func repeat(d *device, r *detect.Record, second int, yield func(*detect.Record)) {
	yield(r)
	switch {
	case second == 10:
		yield(r)
	case second >= 20 && second < 40:
		d.again = append(d.again, *r)
	case second == 50:
		for i := range d.again {
			yield(&d.again[i])
		}
		d.again = nil
	}
}

// reorder lets two samples overtake every tenth.
func reorder(d *device, r *detect.Record, second int, yield func(*detect.Record)) {
	if second%10 == 5 {
		d.held = append(d.held, *r)
		return
	}
	yield(r)
	if second%10 == 7 {
		d.release(yield)
	}
}

// sendBacklogLate is silent for 30 s, then sends the present before the past.
func sendBacklogLate(d *device, r *detect.Record, second int, yield func(*detect.Record)) {
	if second >= 20 && second < 50 {
		d.held = append(d.held, *r)
		return
	}
	yield(r)
	if second == 60 {
		d.release(yield)
	}
}
