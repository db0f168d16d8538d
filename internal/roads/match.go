package roads

import (
	"math"
	"slices"
)

// A candidate's cost is in square metres: its distance squared, plus these.
const (
	leastAlignment = 0.7  // the cosine of 45°: a road further off the heading is no candidate
	turnCost       = 1000 // times one minus that cosine: 15° cost as much as 6 m, 45° as much as 17 m
	stepCost       = 50   // for leaving the previous road for one that it touches
	jumpCost       = 150  // for leaving it for any other

	// doubtMetres is the error of a position in town. A candidate that is no more
	// than this further away than the match may be the true road.
	doubtMetres = 15
)

// Match returns the road that a moving vehicle is on, or -1, and the speed limit
// there, or 0 if that is unknown. The heading is in degrees clockwise from north,
// or NaN; previous is the vehicle's last road, or -1.
//
// Where another road fits nearly as well, the limit is the higher of the two.
func (n *Network) Match(lon, lat, heading float64, previous int32) (road int32, limitKmh float64) {
	x, y, near := n.lookUp(lon, lat)
	var room [16]candidate
	candidates := appendCandidates(room[:0], near, x, y, heading)
	if len(candidates) == 0 {
		return -1, 0
	}
	best := n.choose(candidates, previous)
	doubt := float32(math.Sqrt(float64(best.distance))) + doubtMetres
	highest, unknown := best.limit, best.limit == 0
	for _, c := range candidates {
		if c.distance <= doubt*doubt {
			highest = max(highest, c.limit)
			// A side street without a sign is no faster than the road beside it.
			unknown = unknown || c.limit == 0 && !c.minor
		}
	}
	limit := float64(highest) / 100
	if unknown && (n.defaultLimit == 0 || limit <= float64(n.defaultLimit)) {
		return best.road, 0
	}
	return best.road, limit
}

// candidate is a segment that a vehicle could be on.
type candidate struct {
	*segment
	distance, cost float32 // in square metres
}

func appendCandidates(candidates []candidate, near []segment, x, y int32, heading float64) []candidate {
	var direction [2]float32
	hasHeading := math.Abs(heading) <= 360
	if hasHeading {
		direction = compass[int(heading+360.5)%360]
	}
	for i := range near {
		s, alignment := &near[i], float32(1)
		distance := s.distanceSquared(x, y)
		if distance > Reach*Reach {
			continue
		}
		if hasHeading {
			if alignment = direction[0]*s.east + direction[1]*s.north; !s.oneWay {
				alignment = abs(alignment)
			}
		}
		if alignment >= leastAlignment {
			candidates = append(candidates, candidate{s, distance, distance + turnCost*(1-alignment)})
		}
	}
	return candidates
}

// choose adds the cost of leaving the previous road. Which roads touch it is far
// away in memory, so that is only looked up when it could change the choice.
func (n *Network) choose(candidates []candidate, previous int32) *candidate {
	cheapest := func(penalty float32, pays func(road int32) bool) *candidate {
		best := &candidates[0]
		for i := range candidates {
			c := &candidates[i]
			if c.road != previous && pays(c.road) {
				c.cost += penalty
			}
			if c.cost < best.cost {
				best = c
			}
		}
		return best
	}
	hasPrevious := uint(previous) < uint(len(n.Roads))
	best := cheapest(stepCost, func(int32) bool { return hasPrevious })
	isRival := func(c candidate) bool { return c.road != best.road && c.cost < best.cost+jumpCost-stepCost }
	if !hasPrevious || best.road == previous || !slices.ContainsFunc(candidates, isRival) {
		return best
	}
	return cheapest(jumpCost-stepCost, func(road int32) bool { return !slices.Contains(n.Neighbours[previous], road) })
}

// Nearest returns the closest road within Reach of a point, or -1, and its
// distance in metres. It suits accidents, which have no heading.
func (n *Network) Nearest(lon, lat float64) (road int32, metres float64) {
	x, y, near := n.lookUp(lon, lat)
	road, least := int32(-1), float32(math.Inf(1))
	for i := range near {
		s := &near[i]
		if distance := s.distanceSquared(x, y); distance < least && distance <= Reach*Reach {
			road, least = s.road, distance
		}
	}
	return road, math.Sqrt(float64(least))
}

func (n *Network) lookUp(lon, lat float64) (x, y int32, near []segment) {
	if onEarth := math.Abs(lon) <= 180 && math.Abs(lat) <= 90; !onEarth {
		return 0, 0, nil
	}
	x, y = int32(lon*unitsPerDegree), int32(lat*unitsPerDegree)
	return x, y, n.index.near(x, y)
}

// compass holds the east and north parts of each whole degree of heading.
var compass = func() (directions [360][2]float32) {
	for degrees := range directions {
		east, north := math.Sincos(float64(degrees) * math.Pi / 180)
		directions[degrees] = [2]float32{float32(east), float32(north)}
	}
	return directions
}()
