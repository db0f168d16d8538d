package wire

import (
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"tachostream/detect"
)

// Limits on what is decoded.
const (
	MaxMessageBytes = 16 << 20
	MaxRecordBytes  = 64 << 10
	MaxDepth        = 32                 // of objects and arrays within one record, itself included
	MaxIDBytes      = detect.MaxIDLength // of each id and of the vehicle type
)

// endOfTime is the start of the year 2100, in milliseconds. The detector ends there too.
const endOfTime = 4_102_444_800_000

// The reasons for refusing a record or a message. Users match on them.
const (
	ReasonSyntax      = "bad_syntax"
	ReasonTooLarge    = "too_large"
	ReasonNotARecord  = "not_a_record"
	ReasonNoVehicle   = detect.ReasonNoVehicle
	ReasonNoTime      = "no_time"
	ReasonBadID       = detect.ReasonBadID
	ReasonBadTime     = detect.ReasonBadTime
	ReasonBadValue    = "bad_value"
	ReasonRepeatedKey = "repeated_field"
	ReasonVersion     = "unknown_version"
)

// Error says why a record or a message was refused.
type Error struct {
	Reason string // one of the Reason constants
	Field  string // empty if no single field is at fault
	Cause  string
	Remedy string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Cause + "; " + e.Remedy
	}
	return e.Field + ": " + e.Cause + "; " + e.Remedy
}

// Reason returns the reason code of an error of this package, and "invalid"
// for any other.
func Reason(err error) string {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Reason
	}
	return "invalid"
}

// Check returns the error with which a decoder would refuse r. It is for
// records that come from elsewhere and are about to be sent.
func Check(r *detect.Record) error {
	for f := fleetID; f <= vehicleType; f++ {
		if err := checkID(f, *f.text(r)); err != nil {
			return err
		}
	}
	if r.Vehicle() == "" {
		return errNoVehicle
	}
	return checkTime(r.Time)
}

var (
	errNoVehicle  = &Error{ReasonNoVehicle, "vehicle_id", "missing", "give each record a vehicle_id or a trip_id"}
	errNoTime     = &Error{ReasonNoTime, "time", "missing", timeRemedy}
	errNotARecord = &Error{ReasonNotARecord, "", "an element of the array is not an object", "send an array of records"}
)

const (
	timeRemedy   = "send RFC 3339 such as 2018-09-01T08:30:00+09:00, or Unix seconds or milliseconds"
	syntaxRemedy = "send one JSON record, JSON Lines, a JSON array or a Protobuf batch, in UTF-8"
)

func checkID(f field, id string) error {
	if len(id) > MaxIDBytes {
		return &Error{ReasonBadID, f.name(), fmt.Sprintf("%d bytes long", len(id)), fmt.Sprintf("keep it within %d", MaxIDBytes)}
	}
	for _, c := range id {
		// A replacement character is what a wrong conversion leaves, and
		// would merge different Korean plates into one.
		if c == utf8.RuneError {
			return &Error{ReasonBadID, f.name(), excerpt(id) + " is not valid UTF-8", "convert the text to UTF-8 at its source"}
		}
		if c < ' ' {
			return &Error{ReasonBadID, f.name(), excerpt(id) + " holds a control character", "remove it"}
		}
	}
	return nil
}

func checkTime(millis int64) error {
	if millis < 0 || millis >= endOfTime {
		return &Error{ReasonBadTime, "time", "not within the years 1970 to 2099", "check the device's clock"}
	}
	return nil
}

func badStatus(text string) error {
	return &Error{ReasonBadValue, "status", excerpt(text) + " is not a status code", "send a whole number from 0 to 255"}
}

func tooLarge(what string, size, limit int, remedy string) error {
	return &Error{ReasonTooLarge, "", fmt.Sprintf("the %s has %d bytes, over the limit of %d", what, size, limit), remedy}
}

// excerpt quotes the start of a user's text for an error message.
func excerpt(s string) string {
	const most = 40
	if len(s) > most {
		return strconv.Quote(s[:most]) + "..."
	}
	return strconv.Quote(s)
}
