package detect

import (
	"math"
	"slices"
)

const (
	maxSpans = 48
	// maxBridges keeps a feed that often misses a second from using up the spans.
	maxBridges = 8
)

// span is a run of seconds that each have a sample, both ends included.
type span struct {
	from, to uint32
	bridge   bridge // over the hole before it
}

// bridge says what has been counted for a hole by a step that crosses it, and so
// must not be counted again if the hole's samples turn up.
type bridge uint8

const (
	noBridge       bridge = iota
	plainBridge           // its time and distance
	speedingBridge        // and an OS offence at one end or both
)

// coverage is the time that a vehicle's samples have covered. Live samples
// only ever extend the newest span, which therefore lies in the vehicle itself.
type coverage struct {
	newest span // zero until the first sample is judged
	older  []span
}

func (c *coverage) len() int { return len(c.older) + 1 }

func (c *coverage) at(i int) *span {
	if i == len(c.older) {
		return &c.newest
	}
	return &c.older[i]
}

// next returns the index of the first span that ends at or after a second,
// which must not be past the newest.
func (c *coverage) next(second uint32) int {
	i := len(c.older)
	for i > 0 && c.older[i-1].to >= second {
		i--
	}
	return i
}

func (c *coverage) has(second uint32) bool {
	return second <= c.newest.to && c.at(c.next(second)).from <= second
}

// inOneHole reports whether nothing is covered after one second, up to another.
func (c *coverage) inOneHole(after, second uint32) bool {
	return c.at(c.next(after+1)).from > second
}

// advance covers a second if it directly follows the newest.
func (c *coverage) advance(second uint32) bool {
	if second != c.newest.to+1 || c.newest.to == 0 {
		return false
	}
	c.newest.to = second
	return true
}

// extend covers a second after all others, and not next to them. Spans that end
// before oldest may be dropped.
func (c *coverage) extend(second uint32, step bridge, oldest uint32) {
	if c.newest.to != 0 {
		c.older = append(c.older, c.newest)
	}
	c.newest = span{second, second, step}
	c.trim(oldest)
}

// fill covers a second in a hole, and returns the bridge that the hole had.
func (c *coverage) fill(second uint32, step bridge, oldest uint32) (had bridge) {
	i := c.next(second)
	after := c.at(i)
	had = after.bridge
	joinsBefore := i > 0 && c.older[i-1].to+1 == second
	switch {
	case after.from <= second: // the hole was closed while the sample waited
	case joinsBefore && after.from == second+1:
		c.closeHole(i)
	case joinsBefore:
		c.older[i-1].to = second
	case after.from == second+1:
		after.from, after.bridge = second, max(had, step)
	default:
		c.older = slices.Insert(c.older, i, span{second, second, max(had, step)})
		c.trim(oldest)
	}
	return had
}

// closeHole joins span i to the one before it.
func (c *coverage) closeHole(i int) {
	before, after := c.older[i-1], c.at(i)
	after.from, after.bridge = before.from, before.bridge
	c.older = slices.Delete(c.older, i-1, i)
}

// trim keeps the list within its caps. A closed hole turns its backlog into
// duplicates, so the first to go is the one least likely to get any: the
// shortest for its age.
func (c *coverage) trim(oldest uint32) {
	expired := 0
	for expired < len(c.older) && c.older[expired].to < oldest {
		expired++
	}
	c.older = slices.Delete(c.older, 0, expired)

	bridges := 0
	for i := c.len() - 1; i > 0; i-- {
		if c.at(i).bridge != noBridge {
			if bridges++; bridges > maxBridges {
				c.closeHole(i)
			}
		}
	}
	if c.len() <= maxSpans {
		return
	}
	cheapest, leastWorth := 0, math.Inf(1)
	for i := 1; i < c.len(); i++ {
		end := c.at(i).from
		if worth := float64(end-c.older[i-1].to) / float64(c.newest.to-end+1); worth < leastWorth {
			cheapest, leastWorth = i, worth
		}
	}
	c.closeHole(cheapest)
}

// oldestSecond is where the horizon begins.
func (d *Detector) oldestSecond() uint32 {
	if d.horizon == 0 || d.clock < d.horizon {
		return 0
	}
	return secondOf(d.clock - d.horizon)
}
