package detect

import (
	"fmt"
	"math"
	"time"
)

// MaxIDLength is the most bytes that an id or a vehicle type may have.
const MaxIDLength = 128

const (
	second = 1000
	minute = 60 * second
	week   = 7 * 24 * 60 * minute

	maxAhead    = 10 * minute
	gpsRollover = 1024 * week
	endOfTime   = 4102444800 * second // 2100; seconds before it fit 32 bits

	maxSpeed    = 1000 // km/h; anything above is a device's way to say "unknown"
	faultySpeed = 255
	faultyRPM   = 9999

	statusGPSFault   = 11
	statusSpeedFault = 12

	unknown = -1 // a speed or a heading
)

// The reasons for a [Rejection].
const (
	ReasonNoVehicle    = "no_vehicle"
	ReasonBadID        = "bad_id"
	ReasonNoSpeed      = "no_speed"
	ReasonBadTime      = "bad_time"
	ReasonClockAhead   = "clock_ahead"
	ReasonTooOld       = "too_old"
	ReasonUnknownClass = "unknown_class"
)

// Rejection is the error for a record that cannot be used.
type Rejection struct {
	Reason  string // one of the Reason constants
	Message string // the cause and the remedy
}

func (r *Rejection) Error() string { return r.Message }

func reject(reason, format string, args ...any) *Rejection {
	return &Rejection{reason, fmt.Sprintf(format, args...)}
}

// reading is what is kept of a record until it is judged.
type reading struct {
	time           int64
	trip, driver   string // these point into the caller's record until the reading is held
	speed, heading int32  // millionths, or unknown
	limit          int32  // millionths, or 0
	place          place
	second         uint32 // since the epoch
	latestMillis   uint16 // within its second, of the records thinned in its favour
	class          Class
	idle           bool
	corrected      bool
}

func secondOf(time int64) uint32 { return uint32(uint64(time) / second) }

func checkFields(r *Record) *Rejection {
	switch {
	case r.VehicleID == "" && r.TripID == "":
		return &Rejection{ReasonNoVehicle, "the record names no vehicle; give it a vehicle_id or a trip_id"}
	case max(len(r.FleetID), len(r.VehicleID), len(r.TripID), len(r.DriverID), len(r.VehicleType)) > MaxIDLength:
		return rejectLongID(r)
	case r.Has&HasSpeed == 0:
		return &Rejection{ReasonNoSpeed, "the record has no speed; give one in km/h, or 255 if the sensor has failed"}
	}
	return nil
}

func rejectLongID(r *Record) *Rejection {
	names := [...]string{"fleet_id", "vehicle_id", "trip_id", "driver_id", "vehicle_type"}
	values := [...]string{r.FleetID, r.VehicleID, r.TripID, r.DriverID, r.VehicleType}
	longest := 0
	for i, value := range values {
		if len(value) > len(values[longest]) {
			longest = i
		}
	}
	return reject(ReasonBadID, "%s has %d bytes; shorten it to at most %d", names[longest], len(values[longest]), MaxIDLength)
}

// checkTime returns the time at which a record counts.
func (d *Detector) checkTime(at, arrival int64) (int64, *Rejection) {
	if d.live && at < arrival-gpsRollover/2 {
		// Old GPS receivers count weeks in ten bits.
		reach := d.horizon
		if reach == 0 {
			reach = week
		}
		if meant := at + gpsRollover; meant >= arrival-reach && meant <= arrival+maxAhead {
			at = meant
		}
	}
	switch {
	case arrival > 0 && at > arrival+maxAhead:
		return 0, reject(ReasonClockAhead, "the time %s is more than 10 minutes ahead of the record's arrival at %s; set the device's clock, or check the time zone",
			formatTime(at), formatTime(arrival))
	case at < second || at >= endOfTime:
		return 0, reject(ReasonBadTime, "the time %s is unset, or not between 1970 and 2100; check the device's clock and the unit of the time", formatTime(at))
	case d.horizon > 0 && at < d.clock-d.horizon:
		return 0, reject(ReasonTooOld, "the time %s is more than the horizon of %s before %s; send history oldest first to a deployment with --clock event, or use 'tacho detect'",
			formatTime(at), time.Duration(d.horizon)*time.Millisecond, formatTime(d.clock))
	}
	return at, nil
}

func formatTime(at int64) string { return time.UnixMilli(at).UTC().Format(time.RFC3339) }

// classOf returns a record's class. One with no type has that of its vehicle's
// last record. The vehicle is nil if it is new.
func (d *Detector) classOf(r *Record, v *Vehicle) Class {
	class := noClass
	if r.VehicleType != "" {
		class = d.types.classOf(r.VehicleType)
	} else if v != nil {
		class = v.class
	}
	if class == noClass {
		return d.defaultClass
	}
	return class
}

func rejectType(vehicleType string) *Rejection {
	if vehicleType == "" {
		return &Rejection{ReasonUnknownClass, "the record has no vehicle_type, and the thresholds depend on it; give one, or set --vehicle-type to truck, bus or taxi"}
	}
	return reject(ReasonUnknownClass, "vehicle type %q has no class; set --vehicle-type to truck, bus or taxi, or give this type one with --type-class", vehicleType)
}

// readValues fills in the record's measurements, less those that are faults.
// The comparisons are written so that NaN fails them.
func (s *reading) readValues(r *Record) {
	var status uint8
	if r.Has&HasStatus != 0 {
		status = r.Status
	}
	s.speed, s.heading, s.limit, s.place = unknown, unknown, 0, place{}
	if r.Speed >= 0 && r.Speed <= maxSpeed && r.Speed != faultySpeed && status != statusSpeedFault {
		s.speed = int32(toMicro(r.Speed))
	}
	gpsWorks := status != statusGPSFault
	if gpsWorks && r.Has&HasPosition != 0 {
		s.place = placeAt(r.Lon, r.Lat)
		gpsWorks = s.place.known()
	}
	if gpsWorks && r.Has&HasHeading != 0 && r.Heading >= 0 && r.Heading <= 360 {
		s.heading = int32(toMicro(r.Heading))
	}
	if r.Has&HasSpeedLimit != 0 {
		s.limit = readLimit(r.SpeedLimit)
	}
	s.idle = s.speed == 0 && !isWorking(r)
}

// isWorking reports whether anything but its speed keeps a record from being idle.
func isWorking(r *Record) bool {
	return r.Has&HasRPM != 0 && r.RPM >= 1000 && r.RPM != faultyRPM ||
		r.Has&HasAccelX != 0 && math.Abs(r.AccelX) > 1 ||
		r.Has&HasAccelY != 0 && math.Abs(r.AccelY) > 1 ||
		r.Has&HasBrake != 0 && r.Brake
}

func readLimit(kmh float64) int32 {
	if kmh > 0 && kmh <= maxSpeed {
		return int32(toMicro(kmh))
	}
	return 0
}
