package sidefeed

import "fmt"

const keptFaults = 5

// Tally accounts for the rows of a file.
type Tally struct {
	Rows    int     // all of them, bad ones included
	BadRows int     // left out
	Faults  []error // of the first few bad rows
	Notes   []string
}

// Remarks returns the faults and notes, as lines for the user.
func (t *Tally) Remarks() []string {
	var lines []string
	for _, fault := range t.Faults {
		lines = append(lines, fault.Error())
	}
	if more := t.BadRows - len(t.Faults); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more bad rows", more))
	}
	return append(lines, t.Notes...)
}

func (t *Tally) count(fault error) {
	t.Rows++
	if fault == nil {
		return
	}
	if t.BadRows++; len(t.Faults) < keptFaults {
		t.Faults = append(t.Faults, fault)
	}
}
