package sim

import (
	"fmt"

	"github.com/paulmach/orb"

	"tachostream/internal/roads"
)

// Streets returns the city's road network. A road runs from one avenue to the next.
func Streets() (*roads.Network, error) {
	var all []roads.Road
	for street := int8(-reach); street <= reach; street++ {
		for from := int8(-reach - 1); from < reach; from += avenueEvery {
			for _, heading := range []int{0, 90} {
				if road, exists := stretch(street, from, heading); exists {
					all = append(all, road)
				}
			}
		}
	}
	return roads.New(all)
}

// stretch returns the road that starts some blocks along a street, which runs north (0) or east (90).
func stretch(street, from int8, heading int) (road roads.Road, exists bool) {
	j, way := junction{street, from}, "North"
	if heading != 0 {
		j, way = junction{from, street}, "East"
	}
	var junctions []junction
	var line orb.LineString
	for range avenueEvery + 1 {
		if j.exists() {
			lon, lat := lonLat(float64(j.x)*block, float64(j.y)*block)
			junctions, line = append(junctions, j), append(line, orb.Point{lon, lat})
		}
		j = j.toward(heading)
	}
	if len(line) < 2 {
		return road, false
	}
	middle, kind := junctions[len(junctions)/2], "Street"
	limit := middle.speedLimit(heading)
	if limit == avenueLimit {
		kind = "Avenue"
	}
	return roads.Road{
		ID:    fmt.Sprintf("sim-%c%02d-%02d", way[0], street+reach+1, from+reach+1),
		Name:  fmt.Sprintf("%s %s %d, %s", way, kind, street+reach+1, districtNames[city().districtOf(middle)]),
		Lines: orb.MultiLineString{line}, Limit: float64(limit),
	}, true
}
