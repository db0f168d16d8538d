package aggregate

import (
	"encoding/binary"
	"errors"
	"iter"
	"math/bits"
)

// Trail remembers the zones and hours in which one vehicle was counted, so that
// it counts once in each. The zero value is an empty trail.
type Trail struct {
	cell *cell // of the last sample
	hint *Hint // only H3 zones need one, and it is larger than all the rest
	// visits holds about three bytes for each: the change of hour, and the bits
	// in which the zone differs from the one before, without their trailing zeros.
	visits  string
	changed bool
}

// Changes returns the trail's state if it has changed since the last call.
func (t *Trail) Changes() (state string, changed bool) {
	changed, t.changed = t.changed, false
	return t.visits, changed
}

// Restore takes back a state that Changes returned.
func (t *Trail) Restore(state string) error {
	*t = Trail{visits: state}
	for _, intact := range t.all() {
		if !intact {
			*t = Trail{}
			return errors.New("the saved trail is damaged")
		}
	}
	return nil
}

// visit reports whether the place is new, and drops hours before the oldest.
func (t *Trail) visit(at place, oldest int64) bool {
	for past := range t.all() {
		if past == at {
			return false
		}
	}
	var last place
	visits := make([]byte, 0, 128)
	for past := range t.all() {
		if past.hour >= oldest {
			visits, last = appendVisit(visits, last, past), past
		}
	}
	t.visits, t.changed = string(appendVisit(visits, last, at)), true
	return true
}

func appendVisit(visits []byte, last, next place) []byte {
	difference := uint64(last.zone ^ next.zone)
	zeros := bits.TrailingZeros64(difference) % 64
	visits = append(binary.AppendVarint(visits, next.hour-last.hour), byte(zeros))
	return binary.AppendUvarint(visits, difference>>zeros)
}

// all yields each visit with true, or ends with false where the bytes are damaged.
func (t *Trail) all() iter.Seq2[place, bool] {
	return func(yield func(place, bool) bool) {
		var at place
		for data := []byte(t.visits); len(data) > 0; {
			hours, size := binary.Varint(data)
			if size <= 0 || size >= len(data) {
				yield(at, false)
				return
			}
			difference, more := binary.Uvarint(data[size+1:])
			at = place{at.hour + hours, at.zone ^ ZoneKey(difference<<data[size])}
			if !yield(at, more > 0) || more <= 0 {
				return
			}
			data = data[size+1+more:]
		}
	}
}
