package recordfile

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"tachostream/internal/table"
)

const maxShown = 20

// ErrNoUsableRow is for the caller that finds every row bad, after it has printed the tally.
var ErrNoUsableRow = errors.New("no row could be used; the lines above say why")

// Tally counts bad rows and notes, and keeps the first of each to show.
type Tally struct {
	BadRows int64

	causes    []*cause
	notes     []string
	moreNotes int
}

// cause is a bad row, and how many later ones had the same words.
type cause struct {
	first *table.RowError
	more  int64
}

// BadRow counts a row.
func (t *Tally) BadRow(bad *table.RowError) {
	t.BadRows++
	if i := slices.IndexFunc(t.causes, func(c *cause) bool { return c.first.Cause == bad.Cause }); i >= 0 {
		t.causes[i].more++
	} else if len(t.causes) < maxShown {
		t.causes = append(t.causes, &cause{first: bad})
	}
}

// Note keeps a note.
func (t *Tally) Note(note string) {
	if len(t.notes) < maxShown {
		t.notes = append(t.notes, note)
	} else {
		t.moreNotes++
	}
}

// Print writes the notes and the bad rows.
func (t *Tally) Print(w io.Writer) {
	for _, note := range t.notes {
		fmt.Fprintln(w, "note:", note)
	}
	if t.moreNotes > 0 {
		fmt.Fprintf(w, "note: %d more like these\n", t.moreNotes)
	}
	hidden := t.BadRows
	for _, c := range t.causes {
		if hidden -= 1 + c.more; c.more > 0 {
			fmt.Fprintf(w, "%v (and %d more rows)\n", c.first, c.more)
		} else {
			fmt.Fprintln(w, c.first)
		}
	}
	if hidden > 0 {
		fmt.Fprintf(w, "%d more bad rows; --rejects FILE lists them all\n", hidden)
	}
}
