package roads

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/paulmach/orb"
)

const (
	// Reach is how far, in metres, a position may lie from its road.
	Reach = 30

	maxLatitude = 85
	maxSegments = 10_000_000

	unitsPerDegree = 1e7
	metresPerUnit  = 111_195 / unitsPerDegree // northwards
	segmentMetres  = 250                      // longer lines are cut, so that each piece is flat and in few cells
	cellBits       = 13                       // a cell is 8192 units, or 91 m, high
	maxPieces      = 800
	maxSideBits    = 11
)

func toUnits(degrees float64) int32 { return int32(math.Round(degrees * unitsPerDegree)) }

// segment is a straight piece of a road.
type segment struct {
	x, y          int32   // its middle, in units
	eastPerUnit   float32 // metres
	east, north   float32 // its direction, of length one
	half          float32 // of its length, in metres
	road          int32
	limit         uint16 // in 0.01 km/h
	oneWay, minor bool
}

// distanceSquared returns the square of a point's distance in metres.
func (s *segment) distanceSquared(x, y int32) float32 {
	east, north := float32(x-s.x)*s.eastPerUnit, float32(y-s.y)*metresPerUnit
	across, beyond := east*s.north-north*s.east, max(abs(east*s.east+north*s.north)-s.half, 0)
	return across*across + beyond*beyond
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// segmentIndex holds, by cell, the segments within Reach of it. They are copies,
// because a match spends its time waiting for memory, not computing. The grid
// wraps around, so a network of any extent fits: a far segment that shares a
// cell fails the distance test.
type segmentIndex struct {
	starts              []int32
	entries             []segment
	columnBits, rowBits uint
}

func (x *segmentIndex) cell(column, row int32) int32 {
	return (row&(1<<x.rowBits-1))<<x.columnBits | column&(1<<x.columnBits-1)
}

func (x *segmentIndex) near(east, north int32) []segment {
	cell := x.cell(east>>cellBits, north>>cellBits)
	return x.entries[x.starts[cell]:x.starts[cell+1]]
}

func newSegmentIndex(roads []Road) (*segmentIndex, error) {
	x := &segmentIndex{}
	var segments []segment
	bound := orb.Bound{Min: orb.Point{180, 90}, Max: orb.Point{-180, -90}}
	for i, road := range roads {
		shared := segment{road: int32(i), limit: uint16(math.Round(min(road.Limit, noLimit) * 100)), oneWay: road.OneWay, minor: minorClasses[road.Class]}
		for _, line := range road.Lines {
			for j := 1; j < len(line); j++ {
				var plausible bool
				if segments, plausible = appendLine(segments, shared, line[j-1], line[j]); !plausible {
					return nil, fmt.Errorf("road %q has a straight stretch of over %d km; its coordinates are wrong", road.ID, maxPieces*segmentMetres/1000)
				}
			}
			for _, p := range line {
				bound.Min, bound.Max = orb.Point{min(bound.Min[0], p[0]), min(bound.Min[1], p[1])}, orb.Point{max(bound.Max[0], p[0]), max(bound.Max[1], p[1])}
			}
		}
		if len(segments) > maxSegments {
			return nil, fmt.Errorf("the roads have more than %d segments; cut out your area", maxSegments)
		}
	}
	sideBits := func(degrees float64) uint {
		cells := uint(max(degrees, 0)*unitsPerDegree) >> cellBits
		return uint(min(bits.Len(cells+2), maxSideBits, bits.Len(uint(len(segments)))/2+3))
	}
	x.columnBits, x.rowBits = sideBits(bound.Max[0]-bound.Min[0]), sideBits(bound.Max[1]-bound.Min[1])

	// A counting sort: sizes, then ends, which filling moves back to the starts.
	x.starts = make([]int32, 1<<(x.columnBits+x.rowBits)+1)
	for i := range segments {
		x.eachCell(&segments[i], func(cell int32) { x.starts[cell]++ })
	}
	for cell := 1; cell < len(x.starts); cell++ {
		x.starts[cell] += x.starts[cell-1]
	}
	x.entries = make([]segment, x.starts[len(x.starts)-1])
	for i := len(segments) - 1; i >= 0; i-- {
		x.eachCell(&segments[i], func(cell int32) {
			x.starts[cell]--
			x.entries[x.starts[cell]] = segments[i]
		})
	}
	return x, nil
}

// appendLine reports false for a line too long to be a road.
func appendLine(segments []segment, s segment, from, to orb.Point) ([]segment, bool) {
	eastPerUnit := func(lat float64) float64 { return metresPerUnit * math.Cos(lat*math.Pi/180) }
	lon, lat := to[0]-from[0], to[1]-from[1]
	pieces := math.Ceil(math.Hypot(lon*eastPerUnit(from[1]), lat*metresPerUnit) * unitsPerDegree / segmentMetres)
	if pieces > maxPieces {
		return nil, false
	}
	for piece := 0.0; piece < pieces; piece++ {
		middle := orb.Point{from[0] + lon*(piece+0.5)/pieces, from[1] + lat*(piece+0.5)/pieces}
		scale := eastPerUnit(middle[1])
		east, north := lon*unitsPerDegree*scale/pieces, lat*unitsPerDegree*metresPerUnit/pieces
		length := math.Hypot(east, north)
		s.x, s.y, s.eastPerUnit = toUnits(middle[0]), toUnits(middle[1]), float32(scale)
		s.east, s.north, s.half = float32(east/length), float32(north/length), float32(length/2)
		segments = append(segments, s)
	}
	return segments, true
}

// eachCell visits the cells that hold a point within Reach of a segment, and a few more.
func (x *segmentIndex) eachCell(s *segment, visit func(cell int32)) {
	const half = 1 << (cellBits - 1)
	span := func(middle int32, metres, perUnit float32) (first, last int32) {
		units := int32((abs(metres) + Reach + 1) / perUnit)
		return (middle - units) >> cellBits, (middle + units) >> cellBits
	}
	west, east := span(s.x, s.east*s.half, s.eastPerUnit)
	south, north := span(s.y, s.north*s.half, metresPerUnit)
	reach := Reach + 1 + half*float32(math.Hypot(float64(s.eastPerUnit), metresPerUnit))
	for row := south; row <= north; row++ {
		for column := west; column <= east; column++ {
			if s.distanceSquared(column<<cellBits+half, row<<cellBits+half) <= reach*reach {
				visit(x.cell(column, row))
			}
		}
	}
}
