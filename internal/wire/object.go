package wire

import (
	"strings"

	"tachostream/detect"
	"tachostream/internal/parse"
)

// objectState is what a Decoder keeps for reading JSON objects.
type objectState struct {
	// follows holds the field that last came after each field, and in its
	// last slot the one that last came first. A producer keeps to one order,
	// so one comparison nearly always replaces scanning and looking up a name.
	follows   [unknownField + 2]field
	unescaped []byte
}

const startOfObject = unknownField + 1

// fieldKeys holds each name as it stands before a value: "speed":
var fieldKeys = func() (keys [unknownField]string) {
	for f, name := range fieldNames {
		keys[f] = `"` + name + `":`
	}
	return keys
}()

// readObject reads the record at s[start] and returns the index after it. That
// is negative, as in scan.go, if no JSON object starts there.
func (d *Decoder) readObject(s string, start int) (end int, r *detect.Record, err error) {
	if s[start] != '{' {
		return ^start, nil, nil
	}
	d.record = detect.Record{}
	d.object.unescaped = d.object.unescaped[:0]
	var seen, known fieldSet
	var hasPosition, hasDevice bool
	i := skipSpace(s, start+1)
	for previous, more := startOfObject, at(s, i) != '}'; more; {
		f := d.object.follows[previous]
		if f < unknownField && strings.HasPrefix(s[i:], fieldKeys[f]) {
			i = skipSpace(s, i+len(fieldKeys[f]))
		} else {
			var name string
			if name, i = skipKey(s, i); i < 0 {
				return i, nil, nil
			}
			name = d.unescape(name)
			f, hasPosition, hasDevice = fieldNamed(name), hasPosition || name == "position", hasDevice || name == "device"
			d.object.follows[previous] = f
		}
		previous = f

		if end, ok := d.readUsual(f, s, i); ok && !seen.has(f) {
			known.add(f)
			i = end
		} else {
			if end = skipValue(s, i, MaxDepth-1); end < 0 {
				return end, nil, nil
			}
			if f != unknownField && err == nil {
				if seen.has(f) {
					err = &Error{ReasonRepeatedKey, f.name(), "given twice", "send each field once"}
				} else if ok, err = d.readAny(f, s[i:end]); ok {
					known.add(f)
				}
			}
			i = end
		}
		seen.add(f)

		switch i = skipSpace(s, i); at(s, i) {
		case ',':
			i = skipSpace(s, i+1)
		case '}':
			more = false
		default:
			return ^i, nil, nil
		}
	}
	if end = i + 1; end-start > MaxRecordBytes {
		err = tooLarge("record", end-start, MaxRecordBytes, "leave out the fields that are not part of a record")
	}
	switch {
	case err != nil:
	case hasPosition && hasDevice && d.record.Vehicle() == "":
		err = d.readTraccar(s[start:end])
	default:
		err = complete(&d.record, known)
	}
	if err != nil {
		return end, nil, err
	}
	return end, &d.record, nil
}

// readUsual reads a value in its usual spelling in a single pass. All that it
// declines, good or bad, goes to readAny.
func (d *Decoder) readUsual(f field, s string, i int) (end int, ok bool) {
	r := &d.record
	switch {
	case f <= timestamp:
		end = skipPlain(s, i+1)
		if at(s, i) != '"' || at(s, end) != '"' {
			return 0, false
		}
		text := s[i+1 : end]
		if f == timestamp {
			r.Time, ok = parse.Time(text, d.loc)
			return end + 1, ok
		}
		*f.text(r) = text
		return end + 1, len(text) <= MaxIDBytes
	case f <= speedLimit:
		negative := at(s, i) == '-'
		if negative {
			i++
		}
		value, end, ok := parse.ShortDecimal(s, i)
		leadingZero := at(s, i) == '0' && at(s, i+1)-'0' <= 9
		if !ok || leadingZero || at(s, end)|0x20 == 'e' {
			return 0, false
		}
		if negative {
			value = -value
		}
		*f.number(r) = value
		return end, true
	case f == brake:
		if r.Brake = strings.HasPrefix(s[i:], "true"); r.Brake {
			return i + len("true"), true
		}
		return i + len("false"), strings.HasPrefix(s[i:], "false")
	case f == status:
		return i + 1, at(s, i) == '0' && (at(s, i+1) == ',' || at(s, i+1) == '}')
	}
	return 0, false
}

// readAny stores a valid JSON value in field f, and reports whether it makes
// the field known.
func (d *Decoder) readAny(f field, value string) (known bool, err error) {
	if value == "null" || value == "NaN" {
		return false, nil
	}
	text, quoted := value, value[0] == '"'
	if quoted {
		text = d.unescape(value[1 : len(value)-1])
	}
	if f <= vehicleType {
		if !quoted {
			if skipNumber(value, 0) < 0 {
				return false, &Error{ReasonBadID, f.name(), excerpt(value) + " is not text", "send a string or a number"}
			}
			text = strings.TrimSuffix(text, ".0") // as a data frame writes whole numbers
		}
		*f.text(&d.record) = text
		return true, checkID(f, text)
	}
	if text = strings.Trim(text, " "); text == "" {
		return false, nil
	}
	err = d.setMeasure(f, text)
	return err == nil, err
}

func (d *Decoder) setMeasure(f field, text string) error {
	r := &d.record
	number, ok := parse.Float(text)
	switch f {
	case timestamp:
		if ok {
			r.Time, ok = parse.Epoch(number)
		} else {
			r.Time, ok = parse.Time(text, d.loc)
		}
		if !ok {
			return &Error{ReasonBadTime, f.name(), excerpt(text) + " is not a time", timeRemedy}
		}
	case brake:
		r.Brake = ok && number == 1 || strings.EqualFold(text, "true")
		if off := ok && number == 0 || strings.EqualFold(text, "false"); !r.Brake && !off {
			return &Error{ReasonBadValue, f.name(), excerpt(text) + " is neither on nor off", "send true, false, 1 or 0"}
		}
	case status:
		if r.Status = uint8(number); !ok || float64(r.Status) != number {
			return badStatus(text)
		}
	default:
		if *f.number(r) = number; !ok {
			return &Error{ReasonBadValue, f.name(), excerpt(text) + " is not a number", "send a number with a decimal point and no unit, or null"}
		}
	}
	return nil
}

// unescape returns the text between the quotes of a valid string. It lasts
// until the next object is read.
func (d *Decoder) unescape(s string) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	start := len(d.object.unescaped)
	d.object.unescaped = appendUnescaped(d.object.unescaped, s)
	return asString(d.object.unescaped[start:])
}

// complete notes which values r has, and checks that it has those it needs.
func complete(r *detect.Record, known fieldSet) error {
	for f := speed; f < unknownField; f++ {
		if known.has(f) {
			r.Has |= fieldBits[f]
		}
	}
	if known.has(lon) != known.has(lat) {
		r.Lon, r.Lat = 0, 0
		r.Has &^= detect.HasPosition
	}
	switch {
	case r.Vehicle() == "":
		return errNoVehicle
	case !known.has(timestamp):
		return errNoTime
	}
	return checkTime(r.Time)
}
