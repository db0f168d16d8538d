package aggregate

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/uber/h3-go/v4"
)

// offenceResolution gives cells about 350 m across: a junction or a block.
const offenceResolution = 9

// H3Cell returns the id of the H3 cell of resolution 9 that holds a point, or
// "" if the point is not on Earth. A call costs about a microsecond.
func H3Cell(lon, lat float64) string {
	key := locateCell(lon, lat, offenceResolution)
	if key == 0 {
		return ""
	}
	return h3.Cell(key).String()
}

// locateCell guards the library, which accepts any latitude.
func locateCell(lon, lat float64, resolution int) ZoneKey {
	if !onEarth(lon, lat) {
		return 0
	}
	return ZoneKey(h3.LatLngToCell(h3.LatLng{Lat: lat, Lng: lon}, resolution))
}

// cellResolution reads the index's resolution bits, sparing a call into C.
func cellResolution(key ZoneKey) int { return int(key >> 52 & 15) }

// cellRing returns a cell's corners anticlockwise. Across the antimeridian,
// longitudes run on past ±180 so that the ring stays in one piece.
func cellRing(key ZoneKey) orb.Ring {
	corners := h3.Cell(key).Boundary()
	ring := make(orb.Ring, len(corners), len(corners)+1)
	for i, corner := range corners {
		turns := math.Round((corner.Lng - corners[0].Lng) / 360)
		ring[i] = orb.Point{corner.Lng - 360*turns, corner.Lat}
	}
	return ring
}

// Hint remembers where a vehicle last was, for [Zones.LocateFrom]. The zero
// value is ready for use. It affects speed alone, so it need not be saved.
type Hint struct {
	key      ZoneKey
	lon, lat float64
	// A hexagon that lies wholly inside the cell. With d a point's offset from
	// lon and lat, the point is inside if d·side < 1 for every side.
	sides    [6][2]float32
	hasSides bool
}

func (h *Hint) locate(lon, lat float64, resolution int) ZoneKey {
	if h.hasSides && cellResolution(h.key) == resolution && h.holds(lon, lat) {
		return h.key
	}
	key := locateCell(lon, lat, resolution)
	if key != 0 && key != h.key {
		h.enter(key)
	}
	return key
}

func (h *Hint) holds(lon, lat float64) bool {
	x, y := float32(lon-h.lon), float32(lat-h.lat)
	for i := range h.sides {
		if inside := x*h.sides[i][0]+y*h.sides[i][1] < 1; !inside {
			return false
		}
	}
	return true
}

// enter fits the hexagon to a cell. Odd cells get none and take the slow way:
// pentagons, those bent over an edge of the icosahedron, and those that are
// huge, polar or on the antimeridian.
func (h *Hint) enter(key ZoneKey) {
	*h = Hint{key: key}
	ring := cellRing(key)
	bound := ring.Bound()
	latitude := max(bound.Max[1], -bound.Min[1])
	if len(ring) != len(h.sides) || latitude > 80 || bound.Min[0] < -180 || bound.Max[0] > 180 {
		return
	}
	// True sides are great circles. Drawn in degrees they bow by a share of the
	// cell's size that grows with that size and with the latitude; this bounds
	// it several times over, and the constant covers rounding.
	const radians = math.Pi / 180
	bow := (bound.Max[1]-bound.Min[1])*radians*(1+math.Tan(latitude*radians)) + 1e-4
	if bow > 0.25 {
		return
	}
	centre := bound.Center()
	h.lon, h.lat, h.hasSides = centre[0], centre[1], true
	for i, from := range ring {
		to := ring[(i+1)%len(ring)]
		outX, outY := to[1]-from[1], from[0]-to[0]
		reach := (outX*(from[0]-h.lon) + outY*(from[1]-h.lat)) * (1 - bow)
		h.sides[i] = [2]float32{float32(outX / reach), float32(outY / reach)}
	}
}
