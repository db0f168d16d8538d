package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"google.golang.org/protobuf/encoding/protowire"

	"tachostream/detect"
)

// This file follows proto/tachostream/v1/records.proto, in which a field's
// number is its field constant plus one. Generated code would allocate for
// every string and every optional value.

const (
	batchVersion = 1
	versionTag   = 1<<3 | byte(protowire.VarintType)
	recordTag    = 2<<3 | byte(protowire.BytesType)
)

// scales holds how many units of each whole number make one of its measure.
var scales = [unknownField]float64{
	speed: 1e2, lon: 1e7, lat: 1e7, heading: 1e2, rpm: 1, accelX: 1e3, accelY: 1e3, speedLimit: 1e2,
}

var wireTypes = [unknownField]protowire.Type{
	fleetID: protowire.BytesType, vehicleID: protowire.BytesType, tripID: protowire.BytesType,
	driverID: protowire.BytesType, vehicleType: protowire.BytesType,
	lon: protowire.Fixed32Type, lat: protowire.Fixed32Type,
}

const protobufRemedy = "serialise a tachostream.v1.RecordBatch with no prefix"

var (
	errBrokenBatch  = &Error{ReasonSyntax, "", "the Protobuf batch is broken or cut short", protobufRemedy}
	errBrokenRecord = &Error{ReasonSyntax, "", "the Protobuf record is broken", protobufRemedy}
)

// IsBatch reports whether a message begins as a Protobuf batch does, and as no
// text does.
func IsBatch(message []byte) bool {
	return len(message) > 0 && (message[0] == versionTag || message[0] == recordTag)
}

func (d *Decoder) decodeBatch(message []byte, yield func(*detect.Record, []byte, error)) error {
	// The frames are checked first, so that a broken batch yields nothing.
	if err := eachFrame(message, func([]byte) {}); err != nil {
		return err
	}
	return eachFrame(message, func(raw []byte) {
		if err := readProtobufRecord(&d.record, raw); err != nil {
			yield(nil, raw, err)
		} else {
			yield(&d.record, raw, nil)
		}
	})
}

// eachFrame visits the bytes of each record of a batch.
func eachFrame(b []byte, visit func([]byte)) error {
	for len(b) > 0 {
		tag, n := readVarint(b)
		if n < 0 {
			return errBrokenBatch
		}
		switch b = b[n:]; tag {
		case uint64(recordTag):
			var raw []byte
			if raw, n = protowire.ConsumeBytes(b); n >= 0 {
				visit(raw)
			}
		case uint64(versionTag):
			var version uint64
			if version, n = readVarint(b); n >= 0 && version > batchVersion {
				return &Error{ReasonVersion, "version", fmt.Sprintf("%d is unknown", version), "send version 1, or upgrade Tachostream"}
			}
		default:
			n = skipField(tag, b)
		}
		if n < 0 {
			return errBrokenBatch
		}
		b = b[n:]
	}
	return nil
}

func readProtobufRecord(r *detect.Record, b []byte) error {
	if len(b) > MaxRecordBytes {
		return tooLarge("record", len(b), MaxRecordBytes, "leave out the fields that are not part of a record")
	}
	*r = detect.Record{}
	b, known := readUsualFields(r, b)
	for len(b) > 0 {
		tag, n := uint64(b[0]), 1
		if tag >= 0x80 {
			if tag, n = readVarint(b); n < 0 {
				return errBrokenRecord
			}
		}
		b = b[n:]
		f := field(min(tag>>3-1, uint64(unknownField)))
		switch {
		case f == unknownField:
			n = skipField(tag, b)
		case protowire.Type(tag&7) != wireTypes[f]:
			return &Error{ReasonBadValue, f.name(), "has the wrong Protobuf type", "generate the sender's code from records.proto"}
		case f <= vehicleType:
			var text []byte
			text, n = protowire.ConsumeBytes(b)
			*f.text(r) = asString(text)
			if err := checkID(f, asString(text)); err != nil {
				return err
			}
		case f == lon || f == lat:
			var units uint32
			units, n = protowire.ConsumeFixed32(b)
			*f.number(r) = float64(int32(units)) / scales[f]
		default:
			var value uint64
			value, n = readVarint(b)
			switch f {
			case timestamp:
				r.Time = int64(value)
			case brake:
				r.Brake = value != 0
			case status:
				if r.Status = uint8(value); uint32(value) > math.MaxUint8 {
					return badStatus(fmt.Sprint(uint32(value)))
				}
			default:
				*f.number(r) = float64(protowire.DecodeZigZag(value&math.MaxUint32)) / scales[f]
			}
		}
		if n < 0 {
			return errBrokenRecord
		}
		b = b[n:]
		known.add(f)
	}
	return complete(r, known)
}

// readUsualFields is the fast path. It reads the fields up to the speed limit
// for as long as they are good and in the order in which libraries write them,
// and returns the rest.
func readUsualFields(r *detect.Record, b []byte) (rest []byte, known fieldSet) {
	s, i := asString(b), 0
	for f := fleetID; f <= vehicleType; f++ {
		if at(s, i) != tags[f] {
			continue
		}
		size := at(s, i+1)
		end := i + 2 + int(size)
		// Looking on past the id's end lets skipPlain read whole words.
		if size >= 0x80 || end > len(s) || skipPlain(s, i+2) < end && checkID(f, s[i+2:end]) != nil {
			return b[i:], known
		}
		*f.text(r), i = s[i+2:end], end
	}
	if at(s, i) == tags[timestamp] {
		millis, n := readVarint(b[i+1:])
		if n < 0 {
			return b[i:], known
		}
		r.Time, i = int64(millis), i+1+n
		known.add(timestamp)
	}
	for f := speed; f <= speedLimit; f++ {
		if i+5 > len(b) || b[i] != tags[f] {
			continue
		}
		bytes, size := binary.LittleEndian.Uint32(b[i+1:]), 4
		units := int32(bytes)
		if wireTypes[f] == protowire.VarintType {
			// The lengths vary at random, so this does not branch on them.
			if size = bits.TrailingZeros32(^bytes&0x80808080)/8 + 1; size > 3 {
				break
			}
			bytes &= 1<<(8*size&31) - 1
			zigzag := bytes&0x7f | bytes>>1&(0x7f<<7) | bytes>>2&(0x7f<<14)
			units = int32(zigzag>>1) ^ -int32(zigzag&1)
		}
		*f.number(r), i = float64(units)/scales[f], i+1+size
		known.add(f)
	}
	return b[i:], known
}

// tags holds the tag of each field that has a one-byte one.
var tags = func() (tags [status]byte) {
	for f := range status {
		tags[f] = f.appendTag(nil)[0]
	}
	return tags
}()

// readVarint is protowire.ConsumeVarint, small enough to be inlined.
func readVarint(b []byte) (value uint64, n int) {
	for i, c := range b {
		if i == 9 && c > 1 {
			break
		}
		if value |= uint64(c&0x7f) << (7 * i & 63); c < 0x80 {
			return value, i + 1
		}
	}
	return 0, -1
}

// skipField passes the value of a field from a later schema. Groups, which
// proto3 lacks and which nest without limit, count as broken.
func skipField(tag uint64, b []byte) int {
	number, kind := protowire.DecodeTag(tag)
	if !number.IsValid() || kind == protowire.StartGroupType {
		return -1
	}
	return protowire.ConsumeFieldValue(number, kind, b)
}

// AppendProtobuf adds r to a batch, which it begins if it is empty. Values are
// rounded to the units of the format; one beyond its range is left out.
func AppendProtobuf(batch []byte, r *detect.Record) []byte {
	if len(batch) == 0 {
		batch = append(batch, versionTag, batchVersion)
	}
	batch = append(batch, recordTag, 0)
	start := len(batch)
	batch = appendProtobufFields(batch, r)
	size := len(batch) - start
	// One byte was left for the size, which is nearly always enough.
	if extra := protowire.SizeVarint(uint64(size)) - 1; extra > 0 {
		batch = append(batch, make([]byte, extra)...)
		copy(batch[start+extra:], batch[start:])
	}
	binary.PutUvarint(batch[start-1:], uint64(size))
	return batch
}

func appendProtobufFields(b []byte, r *detect.Record) []byte {
	for f := fleetID; f <= vehicleType; f++ {
		if text := *f.text(r); text != "" {
			b = append(binary.AppendUvarint(f.appendTag(b), uint64(len(text))), text...)
		}
	}
	b = binary.AppendUvarint(timestamp.appendTag(b), uint64(r.Time))
	for f := speed; f <= speedLimit; f++ {
		units := math.RoundToEven(*f.number(r) * scales[f])
		switch {
		case r.Has&fieldBits[f] == 0 || !(units >= math.MinInt32 && units <= math.MaxInt32):
		case f == lon || f == lat:
			b = binary.LittleEndian.AppendUint32(f.appendTag(b), uint32(int32(units)))
		default:
			b = binary.AppendVarint(f.appendTag(b), int64(units))
		}
	}
	if r.Has&detect.HasBrake != 0 {
		b = binary.AppendUvarint(brake.appendTag(b), protowire.EncodeBool(r.Brake))
	}
	if r.Has&detect.HasStatus != 0 {
		b = binary.AppendUvarint(status.appendTag(b), uint64(r.Status))
	}
	return b
}

func (f field) appendTag(b []byte) []byte {
	return binary.AppendUvarint(b, uint64(f+1)<<3|uint64(wireTypes[f]))
}
