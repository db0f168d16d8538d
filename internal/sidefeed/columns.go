package sidefeed

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"tachostream/internal/table"
)

// Aliases lists, by field, the column names that sources give it.
type Aliases map[string][]string

// Feed describes the tables of one feed.
type Feed struct {
	Flag    string // that maps fields to columns
	Aliases Aliases
}

// NewFeed adds to a feed's aliases the fields that a time may be split over.
func NewFeed(flag string, sources ...Aliases) Feed {
	f := Feed{flag, Aliases{}}
	for _, source := range append(sources, timeAliases) {
		for field, names := range source {
			f.Aliases[field] = append(f.Aliases[field], names...)
		}
	}
	return f
}

// Check refuses a mapping from field to column that names an unknown field.
func (f Feed) Check(chosen map[string]string) error {
	for _, field := range slices.Sorted(maps.Keys(chosen)) {
		if _, known := f.Aliases[field]; !known {
			return fmt.Errorf("%s: %q is not a field; the fields are %s", f.Flag, field, strings.Join(slices.Sorted(maps.Keys(f.Aliases)), ", "))
		}
	}
	return nil
}

// known returns every name, for [table.Options].
func (f Feed) known(chosen map[string]string) []string {
	names := slices.Collect(maps.Values(chosen))
	for field, aliases := range f.Aliases {
		names = append(append(names, field), aliases...)
	}
	return names
}

// Columns holds each field's column, or -1.
type Columns map[string]int

// find looks up each field under the name that the user chose, its own, and its
// aliases. A chosen name that a table lacks only gets a note, since one choice
// serves files of several layouts. An empty one turns the field off.
func (f Feed) find(r *table.Reader, chosen map[string]string) (columns Columns, notes []string) {
	columns, taken := Columns{}, map[int]bool{}
	for _, field := range slices.Sorted(maps.Keys(chosen)) {
		switch name, column := chosen[field], r.Column(chosen[field]); {
		case name == "":
			columns[field] = -1
		case column >= 0:
			columns[field], taken[column] = column, true
		default:
			notes = append(notes, fmt.Sprintf("has no column %q, so %s %s=%s does not apply to it", name, f.Flag, field, name))
		}
	}
	for field, aliases := range f.Aliases {
		if _, isChosen := columns[field]; isChosen {
			continue
		}
		if columns[field] = r.Column(append([]string{field}, aliases...)...); taken[columns[field]] {
			columns[field] = -1
		}
	}
	return columns, notes
}

// Any reports whether the table has one of the fields.
func (c Columns) Any(fields ...string) bool {
	return slices.ContainsFunc(fields, func(field string) bool { return c[field] >= 0 })
}

// All reports whether the table has each of the fields.
func (c Columns) All(fields ...string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return c[field] < 0 })
}
