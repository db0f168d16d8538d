package accidents

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Change is what a message did to a ledger.
type Change int

// The changes.
const (
	Unchanged Change = iota // a repeat, or the retraction of an unknown accident
	Added
	Corrected
	Retracted
	Marked
)

// Ledger holds the current version of each accident. Reading a log twice leaves
// the same ledger as reading it once. The zero value is empty; it is not safe
// for concurrent writes.
type Ledger struct {
	accidents   map[string]Accident
	from, until time.Time
}

// Apply takes in one message. Of two messages about one accident the later wins.
func (l *Ledger) Apply(m Message) Change {
	if m.IsMarker() {
		return l.mark(m.CompleteFrom, m.CompleteUntil)
	}
	m.ID, m.Time = string(m.Key()), m.Time.UTC()
	old, known := l.accidents[m.ID]
	switch {
	case m.Retracted && known:
		delete(l.accidents, m.ID)
		return Retracted
	case m.Retracted || known && old == m.Accident:
		return Unchanged
	case l.accidents == nil:
		l.accidents = map[string]Accident{}
	}
	l.accidents[m.ID] = m.Accident
	if known {
		return Corrected
	}
	return Added
}

// mark only ever widens the complete span.
func (l *Ledger) mark(from, until time.Time) Change {
	change := Unchanged
	if until.After(l.until) {
		l.until, change = until, Marked
	}
	if !from.IsZero() && (l.from.IsZero() || from.Before(l.from)) {
		l.from, change = from, Marked
	}
	return change
}

// Complete returns the span that the markers vouch for. Either end is zero if
// no marker has given it.
func (l *Ledger) Complete() (from, until time.Time) { return l.from, l.until }

// Len returns the number of accidents.
func (l *Ledger) Len() int { return len(l.accidents) }

// Get returns the accident of an id.
func (l *Ledger) Get(id string) (Accident, bool) {
	accident, known := l.accidents[id]
	return accident, known
}

// All returns the accidents in order of time.
func (l *Ledger) All() []Accident {
	return slices.SortedFunc(maps.Values(l.accidents), func(a, b Accident) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID))
	})
}

// Forget drops the accidents before a time, from which the ledger is then
// complete at the earliest.
func (l *Ledger) Forget(before time.Time) {
	maps.DeleteFunc(l.accidents, func(_ string, a Accident) bool { return a.Time.Before(before) })
	if !l.from.IsZero() && l.from.Before(before) {
		l.from = before
	}
}

// ApplyFile takes in a file and counts its changes. It returns an error too if
// the file's ids seem to start again, so that it replaces unrelated accidents.
func (l *Ledger) ApplyFile(file *File) (map[Change]int, error) {
	const farApart = 7 * 24 * time.Hour
	changes, moved := map[Change]int{}, 0
	for _, m := range file.Messages {
		old, _ := l.Get(m.ID)
		change := l.Apply(m)
		changes[change]++
		if change == Corrected && m.Time.Sub(old.Time).Abs() > farApart {
			moved++
		}
	}
	if moved > 2 && 2*moved > changes[Corrected] {
		return changes, fmt.Errorf("%d accidents have the id of another that is over a week apart, and would replace it; "+
			"if the ids start again in each file or year, pass --accident-column id= to ignore them", moved)
	}
	return changes, nil
}
