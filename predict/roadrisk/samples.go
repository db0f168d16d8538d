package roadrisk

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"tachostream/predict"
)

// leastAccidents is what each part of a split needs.
const leastAccidents = 10

// span is the steps from one up to another.
type span struct{ from, to int64 }

func (s span) holds(step int64) bool { return step >= s.from && step < s.to }

// split cuts the dataset into a long first part and some held-out ones. Each of
// those is a year if there are five, so that it has every season, or else a tenth.
func split(d *Dataset, heldOut int) []span {
	whole := span{stepOf(d.Start), stepOf(d.End)}
	parts := make([]span, heldOut+1)
	for i := range parts {
		back := heldOut - i
		parts[i] = span{whole.from, whole.to - int64(back)*(whole.to-whole.from)/10}
		if end := d.End.In(d.Location); !end.AddDate(-5, 0, 0).Before(d.Start) {
			parts[i].to = stepOf(end.AddDate(-back, 0, 0))
		}
		if i > 0 {
			parts[i].from = parts[i-1].to
		}
	}
	return parts
}

// part is the cells of a span that had an accident.
type part struct {
	span
	roads     int
	accidents []cell
}

func compareCells(a, b cell) int {
	return cmp.Or(cmp.Compare(a.step, b.step), cmp.Compare(a.road, b.road))
}

func partsOf(d *Dataset, heldOut int) ([]part, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	var parts []part
	for i, s := range split(d, heldOut) {
		p := part{span: s, roads: len(d.Roads)}
		for _, a := range d.Accidents {
			if s.holds(stepOf(a.Time)) {
				p.accidents = append(p.accidents, cell{stepOf(a.Time), a.Road})
			}
		}
		slices.SortFunc(p.accidents, compareCells)
		p.accidents = slices.Compact(p.accidents)
		day := func(step int64) string { return timeOf(step).In(d.Location).Format(time.DateOnly) }
		if len(p.accidents) < leastAccidents {
			return nil, fmt.Errorf("%w: the %s span, %s to %s, has %d accidents on the roads, and needs %d; build the dataset from more, or choose its days with --from and --to",
				predict.ErrTooLittleHistory, []string{"training", "validation", "test"}[i], day(s.from), day(s.to-1), len(p.accidents), leastAccidents)
		}
		if p.odds() > 1 {
			return nil, fmt.Errorf("from %s to %s most roads have an accident in most steps; check the accidents' times", day(s.from), day(s.to-1))
		}
		parts = append(parts, p)
	}
	return parts, nil
}

// odds are those of an accident in any one cell.
func (p *part) odds() float64 {
	return float64(len(p.accidents)) / (float64(p.to-p.from)*float64(p.roads) - float64(len(p.accidents)))
}

// balanced returns the cells with an accident, and then as many random ones without.
func (p *part) balanced(random *rand.Rand) []cell {
	cells := slices.Clone(p.accidents)
	for len(cells) < 2*len(p.accidents) {
		c := cell{p.from + random.Int64N(p.to-p.from), random.Int32N(int32(p.roads))}
		if _, taken := slices.BinarySearchFunc(p.accidents, c, compareCells); !taken {
			cells = append(cells, c)
		}
	}
	return cells
}

// scored returns balanced cells that are the same for every model and seed.
func (p *part) scored() []cell {
	return p.balanced(rand.New(rand.NewPCG(uint64(p.from), uint64(p.to))))
}
