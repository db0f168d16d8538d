package message

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"strconv"
	"time"

	"tachostream/detect"
)

// Text is a string that is null in JSON when it is empty.
type Text string

// MarshalJSON implements [json.Marshaler].
func (t Text) MarshalJSON() ([]byte, error) { return appendText(nil, string(t)), nil }

// AppendTrip appends the JSON of [NewTrip], with no line break.
func AppendTrip(dst []byte, t *detect.Trip) []byte {
	text, _ := json.Marshal(NewTrip(t)) // its numbers are finite and its times in range
	return append(dst, text...)
}

// AppendOffence appends the JSON of [NewOffence], with no line break. Offences
// are frequent, so it writes the same bytes as encoding/json without allocating.
func AppendOffence(dst []byte, o *detect.Offence, zone, h3 string) []byte {
	var times timeWriter
	dst = strconv.AppendInt(append(dst, `{"schema_version":`...), SchemaVersion, 10)
	dst = hex.AppendEncode(append(dst, `,"id":"`...), o.ID[:])
	dst = appendText(append(dst, `","kind":`...), o.Kind.String())
	dst = appendText(append(dst, `,"direction":`...), o.Direction.String())
	dst = appendText(append(dst, `,"fleet_id":`...), o.Vehicle.Fleet())
	dst = appendText(append(dst, `,"vehicle_id":`...), o.Vehicle.ID())
	dst = appendText(append(dst, `,"driver_id":`...), o.DriverID)
	dst = appendText(append(dst, `,"vehicle_class":`...), o.Class.String())
	dst = appendText(append(dst, `,"trip_id":`...), o.TripID)
	dst = times.append(append(dst, `,"start":`...), o.Start)
	dst = times.append(append(dst, `,"end":`...), o.End)
	dst = strconv.AppendInt(append(dst, `,"hits":`...), int64(o.Hits), 10)
	dst = appendNumber(append(dst, `,"lon":`...), o.Position.Lon, o.Position.Known)
	dst = appendNumber(append(dst, `,"lat":`...), o.Position.Lat, o.Position.Known)
	dst = appendText(append(dst, `,"zone":`...), zone)
	dst = appendText(append(dst, `,"h3":`...), h3)
	dst = appendText(append(dst, `,"rules":`...), o.Rules)
	dst = appendNumber(append(dst, `,"peak":`...), o.Peak, true)
	dst = appendNumber(append(dst, `,"threshold":`...), o.Threshold, true)
	dst = appendText(append(dst, `,"unit":`...), o.Kind.Unit())
	dst = strconv.AppendBool(append(dst, `,"backlog":`...), o.Backlog)
	dst = append(dst, `,"evidence":[`...)
	for i, e := range o.Evidence {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = times.append(append(dst, `{"time":`...), e.Time)
		dst = appendNumber(append(dst, `,"speed":`...), e.Speed, e.HasSpeed)
		dst = appendNumber(append(dst, `,"heading":`...), e.Heading, e.HasHeading)
		dst = append(dst, '}')
	}
	return append(dst, "]}"...)
}

func appendText(dst []byte, text string) []byte {
	if text == "" {
		return append(dst, "null"...)
	}
	for _, r := range text {
		switch {
		case r < ' ', r == '"', r == '\\', r == '<', r == '>', r == '&', r == '\u2028', r == '\u2029', r == '\ufffd':
			escaped, _ := json.Marshal(text) // a string always can be
			return append(dst, escaped...)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}

func appendNumber(dst []byte, value float64, known bool) []byte {
	switch whole := int32(value); {
	case !known:
		return append(dst, "null"...)
	case float64(whole) == value:
		return strconv.AppendInt(dst, int64(whole), 10)
	case math.Abs(value) < 1e-6: // where encoding/json turns to exponents
		text, _ := json.Marshal(value)
		return append(dst, text...)
	default:
		return strconv.AppendFloat(dst, value, 'f', -1, 64)
	}
}

// timeWriter formats each minute once, since a message's times lie close together.
type timeWriter struct {
	minute int64 // one more than that of prefix
	prefix [len("2006-01-02T15:04:")]byte
}

func (w *timeWriter) append(dst []byte, millis int64) []byte {
	dst = append(dst, '"')
	if minute := millis/60_000 + 1; minute != w.minute {
		start := len(dst)
		dst = utc(millis).AppendFormat(dst, time.RFC3339Nano)
		w.minute = minute
		copy(w.prefix[:], dst[start:])
		return append(dst, '"')
	}
	seconds, fraction := millis/1000%60, millis%1000
	dst = append(append(dst, w.prefix[:]...), byte('0'+seconds/10), byte('0'+seconds%10))
	if fraction > 0 {
		dst = append(dst, '.')
		for ; fraction > 0; fraction = fraction % 100 * 10 {
			dst = append(dst, byte('0'+fraction/100))
		}
	}
	return append(dst, 'Z', '"')
}
