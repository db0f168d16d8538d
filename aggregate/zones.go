package aggregate

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/paulmach/orb"
	"github.com/uber/h3-go/v4"
)

// ZoneKey names a zone within one [Zones]: a district's position plus one, or
// an H3 cell's index. Zero is the place outside every zone.
type ZoneKey uint64

// NoZone is the id of key zero. No district may have it.
const NoZone = "none"

// Zone describes one district.
type Zone struct {
	ID    string
	Name  string           // the id, if empty
	Shape orb.MultiPolygon // WGS 84; a zone without one is known by id and name only
}

// Zones divides the map into districts or H3 cells. It never changes, and is
// safe for concurrent use. A nil *Zones has no zone at all.
type Zones struct {
	districts   []Zone
	keys        map[string]ZoneKey
	grid        *zoneGrid // nil for H3
	touching    func() map[[2]ZoneKey]bool
	resolution  int
	fingerprint string
}

// NewZones indexes districts. Rings may be open, wound either way, or cross
// themselves (the even-odd rule applies). Where districts overlap, the smaller
// one owns the point.
func NewZones(districts []Zone) (*Zones, error) {
	if len(districts) == 0 {
		return nil, errors.New("there are no zones")
	}
	z := &Zones{districts: slices.Clone(districts), keys: make(map[string]ZoneKey, len(districts))}
	for i := range z.districts {
		zone := &z.districts[i]
		switch {
		case zone.ID == "":
			return nil, fmt.Errorf("zone %d has no id", i+1)
		case zone.ID == NoZone:
			return nil, fmt.Errorf("zone %d has the id %q, which is reserved for places outside every zone; rename it", i+1, NoZone)
		case z.keys[zone.ID] != 0:
			return nil, fmt.Errorf("zones %d and %d have the same id, %q", z.keys[zone.ID], i+1, zone.ID)
		}
		if err := checkShape(zone.Shape); err != nil {
			return nil, fmt.Errorf("zone %q: %w", zone.ID, err)
		}
		if zone.Name == "" {
			zone.Name = zone.ID
		}
		zone.Shape = zone.Shape.Clone()
		z.keys[zone.ID] = ZoneKey(i + 1)
	}
	z.grid = newZoneGrid(z.districts)
	z.touching = sync.OnceValue(z.grid.touching)
	z.fingerprint = fingerprintDistricts(z.districts)
	return z, nil
}

// NewH3Zones makes every H3 cell of a resolution, 0 to 15, a zone.
func NewH3Zones(resolution int) (*Zones, error) {
	if resolution < 0 || resolution > h3.MaxResolution {
		return nil, fmt.Errorf("H3 has no resolution %d; use 0 to 15 (7 gives cells of about 5 km²)", resolution)
	}
	return &Zones{resolution: resolution, fingerprint: "h3:" + strconv.Itoa(resolution)}, nil
}

// Locate returns the zone that holds a point, or zero. A point on a shared
// border belongs to exactly one of the zones that meet there.
func (z *Zones) Locate(lon, lat float64) ZoneKey {
	switch {
	case z == nil:
		return 0
	case z.grid != nil:
		return z.grid.locate(lon, lat)
	}
	return locateCell(lon, lat, z.resolution)
}

// LocateFrom gives the same answer as Locate, faster when the point lies near
// the one last located with that hint.
func (z *Zones) LocateFrom(hint *Hint, lon, lat float64) ZoneKey {
	switch {
	case z == nil:
		return 0
	case z.grid != nil:
		return z.grid.locate(lon, lat)
	}
	return hint.locate(lon, lat, z.resolution)
}

// ID returns a zone's id, which is [NoZone] for a key that names no zone.
func (z *Zones) ID(key ZoneKey) string {
	if zone := z.district(key); zone != nil {
		return zone.ID
	}
	if z.isCell(key) {
		return h3.Cell(key).String()
	}
	return NoZone
}

// Name returns a zone's name. An H3 cell's name is its id.
func (z *Zones) Name(key ZoneKey) string {
	if zone := z.district(key); zone != nil {
		return zone.Name
	}
	return z.ID(key)
}

// Key is the inverse of ID. [NoZone] gives zero and true.
func (z *Zones) Key(id string) (ZoneKey, bool) {
	if id == NoZone || z == nil {
		return 0, id == NoZone
	}
	if z.grid != nil {
		key, found := z.keys[id]
		return key, found
	}
	index, err := strconv.ParseUint(id, 16, 64)
	if err != nil || !z.isCell(ZoneKey(index)) {
		return 0, false
	}
	return ZoneKey(index), true
}

// Keys lists the districts in the order they were given. H3 cells are too many
// to list, so for them it returns nil.
func (z *Zones) Keys() []ZoneKey {
	if z == nil {
		return nil
	}
	var keys []ZoneKey
	for i := range z.districts {
		keys = append(keys, ZoneKey(i+1))
	}
	return keys
}

// Adjacency returns, for each of the given zones, the ascending positions in
// keys of the others that it touches. Districts touch if they share a
// point, or if their borders run along each other less than a metre apart.
func (z *Zones) Adjacency(keys []ZoneKey) [][]int {
	neighbours := make([][]int, len(keys))
	position := make(map[ZoneKey]int, len(keys))
	for i, key := range keys {
		position[key] = i
	}
	link := func(from, to ZoneKey) {
		i, hasFrom := position[from]
		j, hasTo := position[to]
		if hasFrom && hasTo && i != j {
			neighbours[i] = append(neighbours[i], j)
		}
	}
	if z != nil && z.grid != nil {
		for pair := range z.touching() {
			link(pair[0], pair[1])
			link(pair[1], pair[0])
		}
	}
	for key := range position {
		if z.isCell(key) {
			for _, other := range h3.Cell(key).GridDisk(1) {
				link(key, ZoneKey(other))
			}
		}
	}
	for _, list := range neighbours {
		slices.Sort(list)
	}
	return neighbours
}

// Outline returns a copy of a zone's shape with closed rings, or nil if it has
// none. Its JSON form is the coordinates of a GeoJSON MultiPolygon.
func (z *Zones) Outline(key ZoneKey) orb.MultiPolygon {
	var shape orb.MultiPolygon
	if zone := z.district(key); zone != nil {
		shape = zone.Shape.Clone()
	} else if z.isCell(key) {
		shape = orb.MultiPolygon{{cellRing(key)}}
	}
	for _, part := range shape {
		for i, ring := range part {
			if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
				part[i] = append(ring, ring[0])
			}
		}
	}
	return shape
}

// Fingerprint is a short text that differs whenever two sets of zones could
// give a point different keys or ids. For H3 it reads "h3:RESOLUTION".
func (z *Zones) Fingerprint() string {
	if z == nil {
		return NoZone
	}
	return z.fingerprint
}

func (z *Zones) district(key ZoneKey) *Zone {
	if z == nil || key == 0 || key > ZoneKey(len(z.districts)) {
		return nil
	}
	return &z.districts[key-1]
}

func (z *Zones) isCell(key ZoneKey) bool {
	return z != nil && z.grid == nil && cellResolution(key) == z.resolution && h3.Cell(key).IsValid()
}

func onEarth(lon, lat float64) bool {
	return math.Abs(lon) <= 180 && math.Abs(lat) <= 90
}

func checkShape(shape orb.MultiPolygon) error {
	for _, part := range shape {
		for _, ring := range part {
			for _, point := range ring {
				if !onEarth(point[0], point[1]) {
					return fmt.Errorf("the point %v, %v is not a longitude and a latitude in degrees", point[0], point[1])
				}
			}
		}
	}
	return nil
}

func fingerprintDistricts(districts []Zone) string {
	hash := sha256.New()
	var data []byte
	for _, zone := range districts {
		data = append(binary.AppendUvarint(data[:0], uint64(len(zone.ID))), zone.ID...)
		data = binary.AppendUvarint(data, uint64(len(zone.Shape)))
		for _, part := range zone.Shape {
			data = binary.AppendUvarint(data, uint64(len(part)))
			for _, ring := range part {
				data = binary.AppendUvarint(data, uint64(len(ring)))
				for _, point := range ring {
					// Whole centimetres, because a projection's last bits differ between processors.
					data = binary.AppendVarint(data, int64(math.Round(point[0]*1e7)))
					data = binary.AppendVarint(data, int64(math.Round(point[1]*1e7)))
				}
			}
		}
		hash.Write(data)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}
