package aggregate

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// Distances in degrees.
const (
	touchDistance = 1e-5  // about a metre: neighbours' borders are often drawn twice
	onEdge        = 1e-10 // rounding error only
)

// zoneGrid answers as a ray cast to the east over every edge would, but reads
// only the edges that pass through the point's cell.
//
// An edge wholly east of the cell crosses the ray if exactly one of its ends
// lies north of the point. Along a chain of such edges the inner vertices
// cancel, so all of them come down to one parity and a few latitudes.
type zoneGrid struct {
	west, south    float64
	scaleX, scaleY float64 // cells per degree
	columns, rows  int
	cells          []int32 // a zone key, or the complement of an index into borders
	borders        [][]partInCell
}

// partInCell is what a cell needs to know of one polygon.
type partInCell struct {
	key    ZoneKey
	inside bool      // the parity before flips and edges
	flips  []float64 // each latitude north of the point flips the parity
	edges  []zoneEdge
}

// zoneEdge runs south to north, so that two zones compute a shared edge alike.
type zoneEdge struct{ from, to orb.Point }

func (e *zoneEdge) lonAt(lat float64) float64 {
	return e.from[0] + (lat-e.from[1])/(e.to[1]-e.from[1])*(e.to[0]-e.from[0])
}

func (e *zoneEdge) isWithin(distance float64, point orb.Point) bool {
	return planar.DistanceFromSegmentSquared(e.from, e.to, point) <= distance*distance
}

func (g *zoneGrid) locate(lon, lat float64) ZoneKey {
	x, y := (lon-g.west)*g.scaleX, (lat-g.south)*g.scaleY
	if inside := x >= 0 && x < float64(g.columns) && y >= 0 && y < float64(g.rows); !inside {
		return 0
	}
	cell := g.cells[int(y)*g.columns+int(x)]
	if cell >= 0 {
		return ZoneKey(cell)
	}
	parts := g.borders[^cell]
	for i := range parts {
		if parts[i].holds(lon, lat) {
			return parts[i].key
		}
	}
	// The ray gives a zone only its south and west borders. It takes the others
	// too where no neighbour has.
	for i := range parts {
		for j := range parts[i].edges {
			if parts[i].edges[j].isWithin(onEdge, orb.Point{lon, lat}) {
				return parts[i].key
			}
		}
	}
	return 0
}

func (p *partInCell) holds(lon, lat float64) bool {
	inside := p.inside
	for _, flip := range p.flips {
		inside = inside != (flip > lat)
	}
	for i := range p.edges {
		if edge := &p.edges[i]; edge.from[1] <= lat && lat < edge.to[1] && lon < edge.lonAt(lat) {
			inside = !inside
		}
	}
	return inside
}

// zonePart is one polygon with its holes.
type zonePart struct {
	key   ZoneKey
	area  float64
	edges []zoneEdge
}

func newZoneGrid(districts []Zone) *zoneGrid {
	parts := splitParts(districts)
	g := sizeGrid(parts)
	for _, part := range parts {
		byRow := map[int][]zoneEdge{}
		for _, edge := range part.edges {
			for row := g.row(edge.from[1] - touchDistance); row <= g.row(edge.to[1]+touchDistance); row++ {
				byRow[row] = append(byRow[row], edge)
			}
		}
		for _, row := range slices.Sorted(maps.Keys(byRow)) {
			g.addRow(part.key, row, byRow[row])
		}
	}
	return g
}

// splitParts returns the polygons in their order of precedence, smallest first.
func splitParts(districts []Zone) []zonePart {
	var parts []zonePart
	for i, zone := range districts {
		for _, polygon := range zone.Shape {
			part := zonePart{key: ZoneKey(i + 1)}
			for _, ring := range polygon {
				for j, from := range ring {
					to := ring[(j+1)%len(ring)]
					if from[1] > to[1] {
						from, to = to, from
					}
					if from != to {
						part.edges = append(part.edges, zoneEdge{from, to})
					}
				}
			}
			if len(part.edges) > 0 {
				part.area = math.Abs(planar.Area(polygon[0]))
				parts = append(parts, part)
			}
		}
	}
	slices.SortStableFunc(parts, func(a, b zonePart) int { return cmp.Compare(a.area, b.area) })
	return parts
}

func sizeGrid(parts []zonePart) *zoneGrid {
	if len(parts) == 0 {
		return &zoneGrid{}
	}
	bound := parts[0].edges[0].from.Bound()
	edges, length := 0, 0.0
	for _, part := range parts {
		edges += len(part.edges)
		for _, edge := range part.edges {
			bound = bound.Extend(edge.from).Extend(edge.to)
			length += math.Abs(edge.to[0]-edge.from[0]) + edge.to[1] - edge.from[1]
		}
	}
	bound = bound.Pad(4 * touchDistance)
	width, height := bound.Max[0]-bound.Min[0], bound.Max[1]-bound.Min[1]
	side := math.Sqrt(width * height / float64(min(max(4*edges, 1<<12), 1<<20)))
	// Long edges enter many cells, so they too bound the size of the index.
	side = max(side, length/(1<<20), 4*touchDistance)
	g := &zoneGrid{west: bound.Min[0], south: bound.Min[1], columns: int(width/side) + 1, rows: int(height/side) + 1}
	g.scaleX, g.scaleY = float64(g.columns)/width, float64(g.rows)/height
	g.cells = make([]int32, g.columns*g.rows)
	return g
}

func (g *zoneGrid) row(lat float64) int    { return int((lat - g.south) * g.scaleY) }
func (g *zoneGrid) column(lon float64) int { return int((lon - g.west) * g.scaleX) }

// columnsOf returns the first and last cell of a row that an edge comes near.
func (g *zoneGrid) columnsOf(edge zoneEdge, row int) (first, last int) {
	a, b := edge.from[0], edge.to[0]
	if edge.from[1] < edge.to[1] {
		clamp := func(lat float64) float64 { return min(max(lat, edge.from[1]), edge.to[1]) }
		a = edge.lonAt(clamp(g.south + float64(row)/g.scaleY - touchDistance))
		b = edge.lonAt(clamp(g.south + float64(row+1)/g.scaleY + touchDistance))
	}
	return g.column(min(a, b) - touchDistance), g.column(max(a, b) + touchDistance)
}

// addRow sweeps one polygon's edges in one row from east to west.
func (g *zoneGrid) addRow(key ZoneKey, row int, edges []zoneEdge) {
	west, east := g.columns, 0
	local, ending := map[int][]zoneEdge{}, map[int][]zoneEdge{}
	for _, edge := range edges {
		first, last := g.columnsOf(edge, row)
		west, east = min(west, first), max(east, last)
		ending[first] = append(ending[first], edge)
		for column := first; column <= last; column++ {
			local[column] = append(local[column], edge)
		}
	}
	var inside bool
	var flips []float64
	for column := east; column >= west; column-- {
		g.addToCell(row*g.columns+column, partInCell{key, inside, slices.Clone(flips), local[column]})
		for _, edge := range ending[column] {
			for _, lat := range [2]float64{edge.from[1], edge.to[1]} {
				switch at := slices.Index(flips, lat); {
				case g.row(lat) > row:
					inside = !inside
				case at >= 0:
					flips = slices.Delete(flips, at, at+1)
				case g.row(lat) == row:
					flips = append(flips, lat)
				}
			}
		}
	}
}

func (g *zoneGrid) addToCell(index int, part partInCell) {
	uniform := len(part.edges) == 0 && len(part.flips) == 0
	switch cell := g.cells[index]; {
	case cell > 0 || uniform && !part.inside:
	case cell < 0:
		g.borders[^cell] = append(g.borders[^cell], part)
	case uniform:
		g.cells[index] = int32(part.key)
	default:
		g.cells[index] = ^int32(len(g.borders))
		g.borders = append(g.borders, []partInCell{part})
	}
}

// touching returns the pairs of zones that meet, the lower key first.
func (g *zoneGrid) touching() map[[2]ZoneKey]bool {
	pairs := map[[2]ZoneKey]bool{}
	firstNear := map[[2]ZoneKey]orb.Point{}
	for _, parts := range g.borders {
		for i, a := range parts {
			for _, b := range parts[i+1:] {
				pair := [2]ZoneKey{min(a.key, b.key), max(a.key, b.key)}
				runsAlong := func(near orb.Point) bool {
					if _, seen := firstNear[pair]; !seen {
						firstNear[pair] = near
					}
					return planar.Distance(firstNear[pair], near) > 10*touchDistance
				}
				if a.key != b.key && !pairs[pair] && a.touches(&b, runsAlong) {
					pairs[pair] = true
				}
			}
		}
	}
	return pairs
}

// touches leaves a vertex that only comes near for runsAlong to judge.
func (p *partInCell) touches(larger *partInCell, runsAlong func(orb.Point) bool) bool {
	if len(larger.edges) == 0 {
		return larger.inside // an enclave for which no hole was cut
	}
	meets := func(edge zoneEdge, vertex orb.Point) bool {
		return edge.isWithin(touchDistance, vertex) && (edge.isWithin(onEdge, vertex) || runsAlong(vertex))
	}
	for _, a := range p.edges {
		for _, b := range larger.edges {
			if meets(a, b.from) || meets(a, b.to) || meets(b, a.from) || meets(b, a.to) || a.separates(b) && b.separates(a) {
				return true
			}
		}
	}
	return false
}

// separates reports whether the other edge's ends lie on either side of e's line.
func (e *zoneEdge) separates(other zoneEdge) bool {
	side := func(p orb.Point) float64 {
		return (e.to[0]-e.from[0])*(p[1]-e.from[1]) - (e.to[1]-e.from[1])*(p[0]-e.from[0])
	}
	return side(other.from)*side(other.to) < 0
}
