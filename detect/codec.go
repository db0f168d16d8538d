package detect

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
)

// Saved state is a version byte, a tag byte, variable-length numbers, and a
// CRC-32C of all that.
const (
	stateVersion = 1
	headerTag    = 'H'
	vehicleTag   = 'V'
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errCorrupt = errors.New("is corrupt; rebuild the state from the log")
)

// codec reads or writes state. One description of the format serves both ways,
// so the two cannot drift apart. After a fault it reads only zeros.
type codec struct {
	bytes   []byte // written so far, or still to read
	reading bool
	corrupt bool
}

func startWriting(dst []byte, tag byte) codec { return codec{bytes: append(dst, stateVersion, tag)} }

// seal ends the state that began at start.
func (c *codec) seal(start int) []byte {
	return binary.LittleEndian.AppendUint32(c.bytes, crc32.Checksum(c.bytes[start:], castagnoli))
}

func startReading(state []byte, tag byte) (codec, error) {
	if len(state) > 0 && state[0] > stateVersion {
		return codec{}, fmt.Errorf("has version %d, and this program reads up to %d; upgrade it", state[0], stateVersion)
	}
	end := len(state) - crc32.Size
	if end < 2 || state[0] != stateVersion || state[1] != tag ||
		binary.LittleEndian.Uint32(state[end:]) != crc32.Checksum(state[:end], castagnoli) {
		return codec{}, errCorrupt
	}
	return codec{bytes: state[2:end], reading: true}, nil
}

func (c *codec) finish() error {
	if c.corrupt || len(c.bytes) > 0 {
		return errCorrupt
	}
	return nil
}

// require checks what has been read.
func (c *codec) require(holds bool) {
	if !holds && c.reading {
		c.corrupt, c.bytes = true, nil
	}
}

func (c *codec) put(number uint64) { c.bytes = binary.AppendUvarint(c.bytes, number) }

func (c *codec) get() uint64 {
	number, size := binary.Uvarint(c.bytes)
	if c.require(size > 0); c.corrupt {
		return 0
	}
	c.bytes = c.bytes[size:]
	return number
}

func zigzag(x int64) uint64   { return uint64(x<<1 ^ x>>63) }
func unzigzag(x uint64) int64 { return int64(x>>1) ^ -int64(x&1) }

type integer interface {
	~int8 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// count codes a number that is not negative.
func count[T integer](c *codec, field *T) {
	if !c.reading {
		c.put(uint64(*field))
		return
	}
	number := c.get()
	*field = T(number)
	c.require(*field >= 0 && uint64(*field) == number)
}

// below codes a number from 0 to limit-1.
func below[T integer](c *codec, field *T, limit T) {
	if count(c, field); c.reading && *field >= limit {
		*field = 0
		c.require(false)
	}
}

// signed codes a number by its difference from one that is likely near it.
func signed[T ~int8 | ~int32 | ~uint32](c *codec, field *T, near T) {
	if c.reading {
		*field = near + T(unzigzag(c.get()))
	} else {
		c.put(zigzag(int64(int32(*field - near))))
	}
}

// decimal codes a number that is likely a multiple of 1000 units, or of 100, 10 or 1.
func (c *codec) decimal(field *int64, unit int64) {
	if c.reading {
		number := c.get()
		*field = unzigzag(number>>2) * [...]int64{1000 * unit, 100 * unit, 10 * unit, 1}[number&3]
		return
	}
	switch value := *field; {
	case value%(1000*unit) == 0:
		c.put(zigzag(value/(1000*unit)) << 2)
	case value%(100*unit) == 0:
		c.put(zigzag(value/(100*unit))<<2 | 1)
	case value%(10*unit) == 0:
		c.put(zigzag(value/(10*unit))<<2 | 2)
	default:
		c.put(zigzag(value)<<2 | 3)
	}
}

// measure codes a speed, heading or limit.
func (c *codec) measure(field *int32, near int32) {
	change := int64(*field) - int64(near)
	c.decimal(&change, 1000)
	if c.reading {
		value := int64(near) + change
		c.require(value >= unknown && value <= maxSpeed*micro)
		*field = int32(value)
	}
}

// time codes a time, or 0 for none.
func (c *codec) time(field *int64, near int64) {
	if !c.reading {
		if *field == 0 {
			c.put(0)
		} else {
			c.put(zigzag(*field-near) + 1)
		}
	} else if number := c.get(); number != 0 {
		*field = near + unzigzag(number-1)
		c.require(*field > 0 && *field < never/2)
	}
}

func (c *codec) flags(fields ...*bool) {
	var set uint8
	for i, field := range fields {
		if *field {
			set |= 1 << i
		}
	}
	if below(c, &set, 1<<len(fields)); c.reading {
		for i, field := range fields {
			*field = set>>i&1 != 0
		}
	}
}

// text codes an id, in one byte if it is the likely one.
func (c *codec) text(field *string, likely string) {
	switch {
	case !c.reading && *field == likely:
		c.put(0)
	case !c.reading:
		c.put(uint64(len(*field)) + 1)
		c.bytes = append(c.bytes, *field...)
	default:
		*field = likely
		if size := c.get(); size > 0 {
			if c.require(size-1 <= uint64(min(len(c.bytes), MaxIDLength))); !c.corrupt {
				*field, c.bytes = string(c.bytes[:size-1]), c.bytes[size-1:]
			}
		}
	}
}

// optional codes whether a part is there, and returns it for the caller to code.
func optional[T any](c *codec, field **T) *T {
	present := *field != nil
	if c.flags(&present); c.reading && present {
		*field = new(T)
	}
	return *field
}

// list codes the length of a list, whose items the caller then codes.
func list[T any](c *codec, field *[]T, most uint8) {
	length := uint8(len(*field))
	if below(c, &length, most+1); c.reading && length > 0 {
		*field = make([]T, length)
	}
}

// splitKey is the inverse of VehicleKey.
func splitKey(key string) (fleet, id string, ok bool) {
	digits, ids, _ := strings.Cut(key, ":")
	size, err := strconv.Atoi(digits)
	if err != nil || size < 0 || size >= len(ids) || max(size, len(ids)-size) > MaxIDLength || digits != strconv.Itoa(size) {
		return "", "", false
	}
	return ids[:size], ids[size:], true
}
