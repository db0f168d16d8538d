package wire

import (
	"encoding/json"
	"errors"
	"math"

	"tachostream/detect"
	"tachostream/internal/parse"
)

// traccarMessage is the part of Traccar's PositionData that makes a record.
type traccarMessage struct {
	Position struct {
		FixTime    string   `json:"fixTime"`
		Valid      *bool    `json:"valid"`
		Latitude   *float64 `json:"latitude"`
		Longitude  *float64 `json:"longitude"`
		Speed      *float64 `json:"speed"` // knots
		Course     *float64 `json:"course"`
		Attributes struct {
			// Each tracker's protocol chooses these types for itself.
			RPM        json.RawMessage `json:"rpm"`
			SpeedLimit json.RawMessage `json:"speedLimit"` // knots
			Driver     json.RawMessage `json:"driverUniqueId"`
		} `json:"attributes"`
	} `json:"position"`
	Device struct {
		UniqueID string `json:"uniqueId"`
		Category string `json:"category"`
	} `json:"device"`
}

// gpsEpoch is the fix time that Traccar gives a device that never had a fix.
const gpsEpoch = 315_964_800_000

// failedSpeed is how a tachograph says that it does not know its speed.
const failedSpeed = 255

const traccarRemedy = "forward Traccar's JSON unchanged (forward.type json or kafka)"

// readTraccar fills the decoder's record from a position that Traccar forwarded.
func (d *Decoder) readTraccar(object string) error {
	var m traccarMessage
	if err := json.Unmarshal([]byte(object), &m); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return &Error{ReasonBadValue, wrong.Field, "cannot be this " + wrong.Value, traccarRemedy}
		}
		return &Error{ReasonSyntax, "", err.Error(), traccarRemedy}
	}
	r, p := &d.record, &m.Position
	*r = detect.Record{FleetID: r.FleetID, VehicleID: m.Device.UniqueID, VehicleType: traccarVehicleType(m.Device.Category)}
	var ok bool
	switch r.Time, ok = parse.Time(p.FixTime, d.loc); {
	case r.VehicleID == "":
		return &Error{ReasonNoVehicle, "device.uniqueId", "missing", traccarRemedy}
	case p.FixTime == "":
		return &Error{ReasonNoTime, "position.fixTime", "missing", traccarRemedy}
	case !ok:
		return &Error{ReasonBadTime, "position.fixTime", excerpt(p.FixTime) + " is not a time", traccarRemedy}
	case r.Time == gpsEpoch:
		return &Error{ReasonNoTime, "position.fixTime", "the device has not had a fix yet", "wait for its first one"}
	}

	fixed := p.Valid == nil || *p.Valid
	if fixed && p.Longitude != nil && p.Latitude != nil {
		r.Lon, r.Lat, r.Has = *p.Longitude, *p.Latitude, r.Has|detect.HasPosition
	}
	if fixed && p.Course != nil {
		r.Heading, r.Has = *p.Course, r.Has|detect.HasHeading
	}
	// Traccar writes 0 for no speed, which without a fix would pass for a sudden stop.
	r.Speed, r.Has = failedSpeed, r.Has|detect.HasSpeed
	if p.Speed != nil && (fixed || *p.Speed != 0) && finite(kmh(*p.Speed)) {
		r.Speed = kmh(*p.Speed)
	}
	// An attribute that makes no sense is unknown: the fix is still good.
	if rpm, ok := parse.Float(attributeText(p.Attributes.RPM)); ok {
		r.RPM, r.Has = rpm, r.Has|detect.HasRPM
	}
	if knots, ok := parse.Float(attributeText(p.Attributes.SpeedLimit)); ok && knots > 0 && finite(kmh(knots)) {
		r.SpeedLimit, r.Has = kmh(knots), r.Has|detect.HasSpeedLimit
	}
	if driver := attributeText(p.Attributes.Driver); checkID(driverID, driver) == nil {
		r.DriverID = driver
	}
	return Check(r)
}

// kmh converts knots. Most trackers measure km/h, which Traccar converts with
// a six-digit factor; rounding restores their figure, so that a change of
// exactly a threshold still meets it.
func kmh(knots float64) float64 { return math.Round(knots*1.852*100) / 100 }

// attributeText returns a string's text or a number's digits, and else "".
func attributeText(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil && skipNumber(string(value), 0) > 0 {
		return string(value)
	}
	return text
}

// traccarVehicleType turns a category, which in Traccar picks the map icon,
// into a vehicle type. Others stay as written, for a rule set to map.
func traccarVehicleType(category string) string {
	switch category {
	case "default":
		return ""
	case "trolleybus":
		return "bus"
	}
	return category
}
