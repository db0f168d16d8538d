package wire

import (
	"math"
	"strconv"
	"time"

	"tachostream/detect"
)

// AppendKey appends r's Kafka key: fleet/vehicle, or the vehicle alone if it
// has no fleet. The key only picks a partition: ids may hold slashes, so two
// vehicles may share one.
func AppendKey(dst []byte, r *detect.Record) []byte {
	if r.FleetID != "" {
		dst = append(append(dst, r.FleetID...), '/')
	}
	return append(dst, r.Vehicle()...)
}

// AppendJSON appends r as one canonical JSON object, without a line end. A
// record that passes Check decodes to the same values. A number that is not
// finite is left out, as unknown.
func AppendJSON(dst []byte, r *detect.Record) []byte {
	dst = append(dst, '{')
	for f := fleetID; f <= vehicleType; f++ {
		if text := *f.text(r); text != "" {
			dst = append(appendString(append(dst, fieldKeys[f]...), text), ',')
		}
	}
	dst = append(dst, `"time":"`...)
	dst = appendTime(dst, r.Time)
	dst = append(dst, '"')
	for f := speed; f <= speedLimit; f++ {
		if value := *f.number(r); r.Has&fieldBits[f] != 0 && finite(value) {
			dst = appendNumber(append(append(dst, ','), fieldKeys[f]...), value)
		}
	}
	if r.Has&detect.HasBrake != 0 {
		dst = strconv.AppendBool(append(dst, `,"brake":`...), r.Brake)
	}
	if r.Has&detect.HasStatus != 0 {
		dst = strconv.AppendUint(append(dst, `,"status":`...), uint64(r.Status), 10)
	}
	return append(dst, '}')
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func appendTime(dst []byte, millis int64) []byte {
	// The time package has a fast path for this layout, which drops a zero fraction.
	return time.UnixMilli(millis).UTC().AppendFormat(dst, time.RFC3339Nano)
}

func appendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	plain := skipPlain(s, 0)
	dst = append(append(dst, '"'), s[:plain]...)
	for _, c := range []byte(s[plain:]) {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// appendNumber writes a shortest decimal that reads back as x. Devices report
// six decimal places at most, and those need only whole-number arithmetic.
func appendNumber(dst []byte, x float64) []byte {
	size := math.Abs(x)
	millionths := uint64(min(size, 1e9)*1e6 + 0.5)
	if float64(millionths)/1e6 != size {
		return strconv.AppendFloat(dst, x, 'g', -1, 64)
	}
	if math.Signbit(x) {
		dst = append(dst, '-')
	}
	dst = strconv.AppendUint(dst, millionths/1e6, 10)
	if fraction := millionths % 1e6; fraction != 0 {
		dst = append(dst, '.')
		for ; fraction != 0; fraction = fraction % 1e5 * 10 {
			dst = append(dst, '0'+byte(fraction/1e5))
		}
	}
	return dst
}
