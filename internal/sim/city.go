package sim

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// CityName names the made-up city. It lies in the open Yellow Sea, so that no
// map can pass its accidents off as those of a real place.
const CityName = "Port Figment"

const (
	side      = 5 // districts along each side of the lattice that the city is bent from
	districts = side * side

	centreLon, centreLat = 125.0, 36.0
	metresPerDegreeLat   = 111_195.0
	metresPerDegreeLon   = 89_959.0

	cityRadius = 10_400.0 // metres
	block      = 400      // metres between streets
	reach      = 23       // blocks from the centre that the streets extend
	streetTilt = 17       // degrees clockwise from north

	avenueEvery, avenueLimit = 4, 60 // streets; km/h
)

var districtNames = [districts]string{
	"Mirage Docks", "Fable Quay", "Phantom Wharf", "Tall Tale Bay", "Moonshine Point",
	"Daydream Park", "Hearsay Market", "Placeholder Row", "Whimsy Cross", "Pretend Meadows",
	"Nowhere West", "Makebelieve", "Figment Central", "Mockup Square", "Nowhere East",
	"Reverie Fields", "Folklore Gate", "Suppose Hill", "Chimera Yards", "Yarn Mills",
	"Pipedream Heights", "Legend Ridge", "Rumour Woods", "Fancy Vale", "Neverwas",
}

func districtID(district int) string { return fmt.Sprintf("sim-%02d", district+1) }

// CityGeoJSON returns the districts' borders, with the properties id and name.
// They are the same for every seed.
func CityGeoJSON() []byte {
	type object = map[string]any
	var features []object
	for d, border := range city().borders {
		ring := make(orb.Ring, len(border))
		for i, p := range border {
			ring[i][0], ring[i][1] = lonLat(p[0], p[1])
		}
		features = append(features, object{
			"type":       "Feature",
			"properties": object{"id": districtID(d), "name": districtNames[d]},
			"geometry":   object{"type": "Polygon", "coordinates": orb.Polygon{ring}},
		})
	}
	// Finite numbers and strings always encode.
	text, _ := json.Marshal(object{"type": "FeatureCollection", "name": CityName + " (simulated)", "features": features})
	return text
}

// lonLat places a point given in metres along the streets from the centre.
func lonLat(x, y float64) (lon, lat float64) {
	tilt := compass[streetTilt]
	east, north := x*tilt.y+y*tilt.x, y*tilt.y-x*tilt.x
	return math.RoundToEven(centreLon*1e6+east*(1e6/metresPerDegreeLon)) / 1e6,
		math.RoundToEven(centreLat*1e6+north*(1e6/metresPerDegreeLat)) / 1e6
}

// compass holds the unit vector of each whole heading.
var compass = func() (vectors [360]struct{ x, y float64 }) {
	for degrees := range vectors {
		vectors[degrees].x, vectors[degrees].y = math.Sincos(float64(degrees) * math.Pi / 180)
	}
	return vectors
}()

// junction is a crossing, in blocks from the centre.
type junction struct{ x, y int8 }

func (j junction) exists() bool { return int(j.x)*int(j.x)+int(j.y)*int(j.y) <= reach*reach }

// toward returns the next junction along a heading that is a multiple of 90.
func (j junction) toward(heading int) junction {
	step := [4]junction{{0, 1}, {1, 0}, {0, -1}, {-1, 0}}[heading/90&3]
	return junction{j.x + step.x, j.y + step.y}
}

func (j junction) blocksTo(other junction) int {
	dx, dy := int(j.x)-int(other.x), int(j.y)-int(other.y)
	return max(dx, -dx) + max(dy, -dy)
}

// speedLimit is that of the street through j along a heading.
func (j junction) speedLimit(heading int) int {
	street := j.x
	if heading%180 != 0 {
		street = j.y
	}
	return [avenueEvery]int{avenueLimit, 40, 50, 40}[street&(avenueEvery-1)]
}

// danger weighs a junction's accidents against those of its district's others.
func (j junction) danger() int {
	danger := 1
	for _, heading := range []int{0, 90} {
		if j.speedLimit(heading) == avenueLimit {
			danger *= 4
		}
	}
	return danger
}

type cityMap struct {
	borders [districts]orb.Ring // in metres
	// places lists a district's junctions, each as often as accidents favour it.
	places   [districts][]junction
	district [2*reach + 1][2*reach + 1]uint8
}

func (c *cityMap) districtOf(j junction) int { return int(c.district[j.x+reach][j.y+reach]) }

// districtNear returns the district of the junction nearest to a place on the streets.
func (c *cityMap) districtNear(lon, lat float64) int {
	tilt := compass[streetTilt]
	east, north := (lon-centreLon)*metresPerDegreeLon, (lat-centreLat)*metresPerDegreeLat
	blocks := func(metres float64) int8 { return int8(min(max(math.RoundToEven(metres/block), -reach), reach)) }
	return c.districtOf(junction{blocks(east*tilt.y - north*tilt.x), blocks(east*tilt.x + north*tilt.y)})
}

var city = sync.OnceValue(func() *cityMap {
	c := &cityMap{}
	for d := range c.borders {
		x, y := d%side, d/side
		c.borders[d] = slices.Concat(edge(x, y, x+1, y), edge(x+1, y, x+1, y+1), edge(x+1, y+1, x, y+1), edge(x, y+1, x, y))
		c.borders[d] = slices.Compact(c.borders[d])
	}
	for x := int8(-reach); x <= reach; x++ {
		for y := int8(-reach); y <= reach; y++ {
			j := junction{x, y}
			if !j.exists() {
				continue
			}
			d := slices.IndexFunc(c.borders[:], func(border orb.Ring) bool {
				return planar.RingContains(border, orb.Point{float64(x) * block, float64(y) * block})
			})
			c.district[x+reach][y+reach] = uint8(d)
			c.places[d] = append(c.places[d], slices.Repeat([]junction{j}, j.danger())...)
		}
	}
	return c
})

// corner returns a lattice point, pressed from a square into a disc and nudged.
func corner(x, y int) orb.Point {
	u, v := 2*float64(x)/side-1, 2*float64(y)/side-1
	p := orb.Point{cityRadius * u * math.Sqrt(1-v*v/2), cityRadius * v * math.Sqrt(1-u*u/2)}
	r := newRandom(0, forBorders, int64(x), int64(y))
	if x == 0 || y == 0 || x == side || y == side {
		outward := 1 + 0.12*r.unit()
		return orb.Point{p[0] * outward, p[1] * outward}
	}
	const inward = 0.8 // central districts are the small, busy ones
	return orb.Point{p[0]*inward + r.around(650), p[1]*inward + r.around(650)}
}

// edge returns the winding border between two corners, ends included. Both of
// its districts get the same points.
func edge(x0, y0, x1, y1 int) orb.Ring {
	if x1 < x0 || y1 < y0 {
		line := edge(x1, y1, x0, y0)
		slices.Reverse(line)
		return line
	}
	const points = 32
	r := newRandom(0, forBorders, int64(x0), int64(y0), int64(x1), int64(y1))
	line := make(orb.Ring, points+1)
	line[0], line[points] = corner(x0, y0), corner(x1, y1)
	for half := points / 2; half > 0; half /= 2 {
		for i := half; i < points; i += 2 * half {
			a, b, bend := line[i-half], line[i+half], r.around(0.15)
			line[i] = orb.Point{(a[0]+b[0])/2 + bend*(b[1]-a[1]), (a[1]+b[1])/2 - bend*(b[0]-a[0])}
		}
	}
	return line
}
