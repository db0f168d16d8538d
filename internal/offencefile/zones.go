package offencefile

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"tachostream/aggregate"
	"tachostream/detect"
)

// zoneTally counts the records that are not idle by zone, so that a file with
// the wrong zones or axes shows itself even if it has no offence.
type zoneTally struct {
	zones   *aggregate.Zones
	records map[aggregate.ZoneKey]*int64
	// Of a sample of the positions outside all zones, how many were tried with
	// longitude and latitude swapped, and how many then lay inside.
	tried, insideIfSwapped int
	located, outside       int64
}

// lastZone is a vehicle's Data.
type lastZone struct {
	hint    aggregate.Hint
	key     aggregate.ZoneKey
	records *int64
}

// Sample counts a record in its zone.
func (t *zoneTally) Sample(s *detect.Sample) {
	if t.zones == nil || s.Idle || !s.Position.Known {
		return
	}
	last, _ := s.Vehicle.Data.(*lastZone)
	if last == nil {
		last = &lastZone{}
		s.Vehicle.Data = last
	}
	t.located++
	key := t.zones.LocateFrom(&last.hint, s.Position.Lon, s.Position.Lat)
	if key == 0 {
		if t.outside++; t.tried < 1000 {
			if t.tried++; t.zones.Locate(s.Position.Lat, s.Position.Lon) != 0 {
				t.insideIfSwapped++
			}
		}
		return
	}
	if key != last.key {
		if t.records[key] == nil {
			t.records[key] = new(int64)
		}
		last.key, last.records = key, t.records[key]
	}
	*last.records++
}

// PrintZones writes the busiest zones, and a warning if most driving is in none.
func (t *zoneTally) PrintZones(w io.Writer) {
	if t.zones == nil {
		return
	}
	keys := slices.SortedFunc(maps.Keys(t.records), func(a, b aggregate.ZoneKey) int {
		return cmp.Or(cmp.Compare(*t.records[b], *t.records[a]), cmp.Compare(a, b))
	})
	const most = 5
	var parts []string
	for _, key := range keys[:min(len(keys), most)] {
		name := t.zones.Name(key)
		if id := t.zones.ID(key); id != name {
			name += " (" + id + ")"
		}
		parts = append(parts, fmt.Sprintf("%d records in %s", *t.records[key], name))
	}
	if len(keys) > most {
		parts = append(parts, fmt.Sprintf("others in %d more", len(keys)-most))
	}
	fmt.Fprintf(w, "zones:    %s\n", strings.Join(append(parts, fmt.Sprintf("%d outside every zone", t.outside)), ", "))
	switch {
	case 2*t.outside <= t.located:
	case 2*t.insideIfSwapped > t.tried:
		fmt.Fprintln(w, "warning: most positions lie in the zones only if longitude and latitude are swapped; add --swap-lon-lat")
	default:
		fmt.Fprintln(w, "warning: most positions lie outside every zone; check that --zones covers this fleet")
	}
}
