package wire

import "tachostream/detect"

// field is a member of the canonical record.
type field uint8

// Texts come first, then the time, then the plain numbers.
const (
	fleetID field = iota
	vehicleID
	tripID
	driverID
	vehicleType
	timestamp
	speed
	lon
	lat
	heading
	rpm
	accelX
	accelY
	speedLimit
	brake
	status
	unknownField
)

var fieldNames = [unknownField]string{
	"fleet_id", "vehicle_id", "trip_id", "driver_id", "vehicle_type", "time", "speed", "lon", "lat",
	"heading", "rpm", "accel_x", "accel_y", "speed_limit", "brake", "status",
}

// fieldBits holds the bit of Record.Has that each measured field sets.
var fieldBits = [unknownField]detect.Fields{
	speed: detect.HasSpeed, lon: detect.HasPosition, lat: detect.HasPosition, heading: detect.HasHeading,
	rpm: detect.HasRPM, accelX: detect.HasAccelX, accelY: detect.HasAccelY, speedLimit: detect.HasSpeedLimit,
	brake: detect.HasBrake, status: detect.HasStatus,
}

func (f field) name() string { return fieldNames[f] }

func fieldNamed(name string) field {
	for f := range unknownField {
		if fieldNames[f] == name {
			return f
		}
	}
	return unknownField
}

// text returns where r keeps a field from fleetID to vehicleType.
func (f field) text(r *detect.Record) *string {
	switch f {
	case fleetID:
		return &r.FleetID
	case vehicleID:
		return &r.VehicleID
	case tripID:
		return &r.TripID
	case driverID:
		return &r.DriverID
	}
	return &r.VehicleType
}

// number returns where r keeps a field from speed to speedLimit.
func (f field) number(r *detect.Record) *float64 {
	switch f {
	case speed:
		return &r.Speed
	case lon:
		return &r.Lon
	case lat:
		return &r.Lat
	case heading:
		return &r.Heading
	case rpm:
		return &r.RPM
	case accelX:
		return &r.AccelX
	case accelY:
		return &r.AccelY
	}
	return &r.SpeedLimit
}

const measureSets = 1 << (unknownField - speed)

// hasBits holds Record.Has for each set of measured fields.
var hasBits = func() (table [measureSets]detect.Fields) {
	for i := range table {
		known := fieldSet(i) << speed
		for f := speed; f < unknownField; f++ {
			if known.has(f) {
				table[i] |= fieldBits[f]
			}
		}
		if !known.has(lon) || !known.has(lat) {
			table[i] &^= detect.HasPosition
		}
	}
	return table
}()

// fieldSet is a set of fields.
type fieldSet uint32

func (s fieldSet) has(f field) bool { return s&(1<<(f&31)) != 0 }
func (s *fieldSet) add(f field)     { *s |= 1 << (f & 31) }
