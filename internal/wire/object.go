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
	follows [unknownField + 2]field

	// Of the object being read:
	previous    field
	seen, known fieldSet
	others      uint8 // members that are no fields
	err         error // the first

	unescaped []byte // only ever added to, since records point into it
}

const (
	traccarsPosition = 1 << iota
	traccarsDevice
)

const startOfObject = unknownField + 1

// fieldKeys holds each name as it stands before a value: "speed":
var fieldKeys = func() (keys [unknownField]string) {
	for f, name := range fieldNames {
		keys[f] = `"` + name + `":`
	}
	return keys
}()

// keyPattern matches a field's key by two comparisons of eight bytes.
type keyPattern struct {
	words, masks [2]uint64
	length       int
}

var keyPatterns = func() (patterns [unknownField]keyPattern) {
	for f, key := range fieldKeys {
		padding := strings.Repeat("\x00", 16)
		text, mask := key+padding, strings.Repeat("\xff", len(key))+padding
		patterns[f] = keyPattern{[2]uint64{word(text), word(text[8:])}, [2]uint64{word(mask), word(mask[8:])}, len(key)}
	}
	return patterns
}()

// readObject reads the record at s[start] and returns the index after it. That
// is negative, as in scan.go, if no JSON object starts there.
func (d *Decoder) readObject(s string, start int) (end int, r *detect.Record, err error) {
	if s[start] != '{' {
		return ^start, nil, nil
	}
	d.record = detect.Record{}
	o := &d.object
	o.previous, o.seen, o.known, o.others, o.err = startOfObject, 0, 0, 0, nil
	i := skipSpace(s, start+1)
	for more := at(s, i) != '}'; more; {
		var done bool
		if i, done = d.readUsualMembers(s, i); done {
			break
		}
		if i = d.readAnyMember(s, skipSpace(s, i)); i < 0 {
			return i, nil, nil
		}
		switch i = skipSpace(s, i); at(s, i) {
		case ',':
			i = skipSpace(s, i+1)
		case '}':
			more = false
		default:
			return ^i, nil, nil
		}
	}
	switch end = i + 1; {
	case end-start > MaxRecordBytes:
		err = tooLarge("record", end-start, MaxRecordBytes, "leave out the fields that are not part of a record")
	case o.err != nil:
		err = o.err
	case o.others == traccarsPosition|traccarsDevice && d.record.Vehicle() == "":
		err = d.readTraccar(s[start:end])
	default:
		err = complete(&d.record, o.known)
	}
	if err != nil {
		return end, nil, err
	}
	return end, &d.record, nil
}

// readUsualMembers is the fast path. In a single pass it reads members for as
// long as they come in the expected order and in their usual spelling. It
// returns the index of the closing brace and true, or else that of the member
// which it leaves to readAnyMember.
func (d *Decoder) readUsualMembers(s string, i int) (next int, done bool) {
	o := &d.object
	for {
		f := o.follows[o.previous]
		if f >= unknownField || o.seen.has(f) || !keyPatterns[f].matches(s[i:], f) {
			return i, false
		}
		start := i + keyPatterns[f].length
		if at(s, start) == ' ' {
			start++
		}
		var end int
		var ok bool
		switch first := at(s, start); {
		case f <= timestamp:
			end = skipPlain(s, start+1)
			if first != '"' || at(s, end) != '"' {
				return i, false
			}
			if text := s[start+1 : end]; f == timestamp {
				d.record.Time, ok = parse.Time(text, d.loc)
			} else {
				*f.text(&d.record), ok = text, len(text) <= MaxIDBytes
			}
			end++
		case f <= speedLimit:
			sign := 1.0
			if first == '-' {
				sign, start = -1, start+1
			}
			var size float64
			size, end, ok = parse.ShortDecimal(s, start)
			ok = ok && (s[start] != '0' || at(s, start+1)-'0' > 9) // JSON has no leading zeros
			*f.number(&d.record) = sign * size
		case f == brake && first == 't':
			d.record.Brake, end, ok = true, start+len("true"), strings.HasPrefix(s[start:], "true")
		case f == brake:
			end, ok = start+len("false"), strings.HasPrefix(s[start:], "false")
		default:
			end, ok = start+1, first == '0' // the status of a sound device
		}
		after := at(s, end)
		if !ok || after != ',' && after != '}' {
			// What was stored does no harm: the member is read again, or is an error.
			return i, false
		}
		o.previous = f
		o.seen.add(f)
		o.known.add(f)
		if after == '}' {
			return end, true
		}
		if i = end + 1; at(s, i) == ' ' {
			i++
		}
	}
}

func (p *keyPattern) matches(s string, f field) bool {
	if len(s) < 16 {
		return strings.HasPrefix(s, fieldKeys[f])
	}
	return word(s)&p.masks[0] == p.words[0] && word(s[8:])&p.masks[1] == p.words[1]
}

// readAnyMember reads the member at s[i], however it is written, and returns
// the index after it.
func (d *Decoder) readAnyMember(s string, i int) (end int) {
	name, start := skipKey(s, i)
	if start < 0 {
		return start
	}
	if end = skipValue(s, start, MaxDepth-1); end < 0 {
		return end
	}
	o := &d.object
	name = d.unescape(name)
	f := fieldNamed(name)
	o.follows[o.previous], o.previous = f, f
	switch {
	case name == "position":
		o.others |= traccarsPosition
	case name == "device":
		o.others |= traccarsDevice
	case f == unknownField || o.err != nil:
	case o.seen.has(f):
		o.err = &Error{ReasonRepeatedKey, f.name(), "given twice", "send each field once"}
	default:
		var known bool
		if known, o.err = d.readAny(f, s[start:end]); known {
			o.known.add(f)
		}
		o.seen.add(f)
	}
	return end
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

// unescape returns the text between the quotes of a valid string.
func (d *Decoder) unescape(s string) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	if cap(d.object.unescaped)-len(d.object.unescaped) < len(s) {
		const chunk = 4096
		d.object.unescaped = make([]byte, 0, max(chunk, len(s)))
	}
	start := len(d.object.unescaped)
	d.object.unescaped = appendUnescaped(d.object.unescaped, s)
	return asString(d.object.unescaped[start:])
}

// complete notes which values r has, and checks that it has those it needs.
func complete(r *detect.Record, known fieldSet) error {
	if r.Has = hasBits[known>>speed&(measureSets-1)]; r.Has&detect.HasPosition == 0 {
		r.Lon, r.Lat = 0, 0
	}
	switch {
	case r.Vehicle() == "":
		return errNoVehicle
	case !known.has(timestamp):
		return errNoTime
	}
	return checkTime(r.Time)
}
