package aggregate

import (
	"cmp"
	"slices"
	"time"

	"tachostream/detect"
)

const hourMillis = int64(time.Hour / time.Millisecond)

// Counter adds samples and offences up in memory. It is for one goroutine.
type Counter struct {
	zones *Zones
	cells map[place]*cell
	// oldest is the first hour that can still be counted.
	oldest int64
}

// place is a zone in an hour, counted from the Unix epoch.
type place struct {
	hour int64
	zone ZoneKey
}

func (p place) start() time.Time { return time.UnixMilli(p.hour * hourMillis).UTC() }

type cell struct {
	place
	staged bool // it has left the counter, though trails may still point to it
	counts
}

// NewCounter returns an empty counter. With nil zones, all is counted under [NoZone].
func NewCounter(zones *Zones) *Counter {
	return &Counter{zones: zones, cells: map[place]*cell{}}
}

func (c *Counter) cell(at place) *cell {
	found := c.cells[at]
	if found == nil {
		found = &cell{place: at}
		c.cells[at] = found
	}
	return found
}

// AddSample counts a sample of the vehicle that trail belongs to. Of an idle
// sample only the distance counts, which is that of rolling to a halt.
func (c *Counter) AddSample(s *detect.Sample, trail *Trail) {
	if s.Idle && s.Millimetres == 0 {
		return
	}
	at := place{hour: s.Time / hourMillis}
	if s.Position.Known {
		if trail.hint == nil && c.zones != nil && c.zones.grid == nil {
			trail.hint = new(Hint)
		}
		at.zone = c.zones.LocateFrom(trail.hint, s.Position.Lon, s.Position.Lat)
	}
	if s.Idle {
		c.cell(at).millimetres += s.Millimetres
		return
	}
	if trail.cell == nil || trail.cell.place != at {
		trail.cell = c.cell(at)
		if trail.visit(at, c.oldest) {
			trail.cell.vehicles[s.Class]++
		}
	} else if trail.cell.staged {
		trail.cell = c.cell(at)
	}
	sums := &trail.cell.counts
	sums.records++
	sums.millimetres += s.Millimetres
	if s.Quality&detect.NoSpeed == 0 {
		sums.speeds++
		sums.speedSum += int64(float64(s.Speed*100) + 0.5) // the conversion forbids a fused multiply-add
	}
}

// AddOffence counts an offence and returns its zone.
func (c *Counter) AddOffence(o *detect.Offence) ZoneKey {
	at := place{hour: o.Start / hourMillis}
	if o.Position.Known {
		at.zone = c.zones.Locate(o.Position.Lon, o.Position.Lat)
	}
	sums := c.cell(at)
	sums.offences[o.Kind]++
	sums.hits[o.Kind] += int64(o.Hits)
	return at.zone
}

// Forget promises that no sample before a time will come, which lets trails shrink.
func (c *Counter) Forget(before time.Time) { c.oldest = before.UnixMilli() / hourMillis }

// Hours returns the counts so far, by hour and then by zone id.
func (c *Counter) Hours() []Hour {
	hours := make([]Hour, 0, len(c.cells))
	for at, cell := range c.cells {
		hours = append(hours, cell.counts.hour(c.zones.ID(at.zone), at.start()))
	}
	sortHours(hours)
	return hours
}

func sortHours(hours []Hour) {
	slices.SortFunc(hours, func(a, b Hour) int { return cmp.Or(a.Hour.Compare(b.Hour), cmp.Compare(a.Zone, b.Zone)) })
}
