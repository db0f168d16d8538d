package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const sampleRows = 400

// Key reduces a column name to its letters and digits in lower case, so that
// "Vehicle ID", "vehicle_id" and "vehicleId" are one name.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// SplitUnit cuts a name such as "speed (km/h)" or "속도[km/h]" before its unit.
func SplitUnit(name string) (bare, unit string) {
	name = norm.NFKC.String(name)
	if i := strings.IndexAny(name, "(["); i > 0 {
		return name[:i], strings.Trim(name[i:], "()[] ")
	}
	return name, ""
}

// Column returns the column of the first alias that the header has, or -1.
// Names compare by Key, and failing that without a unit in brackets.
func (r *Reader) Column(aliases ...string) int {
	for _, alias := range aliases {
		if i := slices.Index(r.Header, alias); i >= 0 {
			return i
		}
		key := Key(alias)
		if key == "" {
			continue
		}
		if i := slices.Index(r.keys, key); i >= 0 {
			return i
		}
		for i, name := range r.Header {
			if bare, unit := SplitUnit(name); unit != "" && Key(bare) == key {
				return i
			}
		}
	}
	return -1
}

// sampleRow is one of the first rows that are not blank.
type sampleRow struct {
	cells  []string
	line   int
	filled int // cells that are not empty
}

// startText works out the layout of UTF-8 text and moves past its header.
func (r *Reader) startText(text io.Reader, delimiter byte) error {
	r.rows = scanner{input: text}
	sample := r.rows.peek(sampleBytes)
	if bytes.Count(sample, []byte{'\n'}) < 4 {
		sample = r.rows.peek(MaxRowBytes) // a very wide table
	}
	firstLine, _, _ := bytes.Cut(sample, []byte{'\n'})
	failed := r.rows.err != nil && !errors.Is(r.rows.err, io.EOF)
	switch {
	case bytes.Count(sample, []byte{0}) > len(sample)/100 && bytes.IndexByte(firstLine, 0) >= 0:
		return errBinary
	case failed && bytes.Count(sample, []byte{'\n'}) < 2:
		return r.rows.err
	case len(sample) == 0 && len(r.rows.buffer) > 0:
		return fmt.Errorf("%w: the first line is longer than 1 MiB", ErrNotTable)
	}
	if delimiter == 0 {
		delimiter = chooseDelimiter(sample)
	}
	r.rows.delimiter = delimiter
	rows := sampleOf(sample, delimiter)
	if len(rows) == 0 {
		if len(bytes.Trim(sample, " \t\n,;|")) > 0 {
			return fmt.Errorf("%w: the quotes do not pair up, or the text needs another --encoding", ErrNotTable)
		}
		return ErrEmpty
	}
	if first := r.firstHeaderless(rows); first < 0 {
		rows = r.takeHeader(rows)
	} else if first > 0 {
		r.skipBefore(rows[first-1].line + 1) // the titles, and not the faulty rows after them
	}
	short := 0
	for _, row := range rows {
		if len(row.cells) < len(r.Header) {
			short++
		}
	}
	r.ragged = 2*short > len(rows)
	if r.decimal == 0 {
		r.decimal = chooseDecimal(rows)
		r.pointsInDoubt = r.decimal == 0 && r.rows.delimiter == ';'
	}
	return nil
}

// firstHeaderless returns the first row of a table that has no header, or -1.
// Titles may stand above it; fuller rows are bad data, and must be reported.
func (r *Reader) firstHeaderless(rows []sampleRow) int {
	if r.options.Headerless == nil {
		return -1
	}
	data := slices.IndexFunc(rows[:min(len(rows), maxTitleRows+1)], func(row sampleRow) bool { return r.options.Headerless(row.cells) })
	for i, row := range rows[:max(data, 0)] {
		if countKnown(row.cells, keySet(r.options.Known)) > 1 {
			return -1
		} else if row.filled > 2 {
			return i
		}
	}
	return data
}

func (r *Reader) skipBefore(line int) {
	for r.rows.lines < line-1 && r.rows.next() {
	}
}

// takeHeader moves past the header, and returns the rows below it.
func (r *Reader) takeHeader(rows []sampleRow) []sampleRow {
	last := chooseHeader(rows, r.options.Known)
	r.Header = slices.Clone(rows[last].cells)
	for _, name := range r.Header {
		r.keys = append(r.keys, Key(name))
	}
	if last+2 < len(rows) && isUnitsRow(rows[last+1].cells) && slices.ContainsFunc(rows[last+2].cells, startsWithDigit) {
		last++
		for i, unit := range rows[last].cells[:min(len(r.Header), len(rows[last].cells))] {
			if _, own := SplitUnit(r.Header[i]); own == "" && unit != "" && unit != "-" {
				r.Header[i] += " (" + strings.Trim(unit, "()[]") + ")"
			}
		}
	}
	r.skipBefore(rows[last].line)
	r.rows.next()
	return rows[last+1:]
}

var commonUnits = keySet(strings.Fields("km/h kph mph m/s m/s2 kn knots deg degrees rpm r/min g m km mm cm s hPa °C UTC"))

// isUnitsRow reports whether a row holds units, and nothing that could be data.
func isUnitsRow(cells []string) bool {
	isUnit := func(cell string) bool { return commonUnits[Key(cell)] }
	return !slices.ContainsFunc(cells, startsWithDigit) &&
		(slices.ContainsFunc(cells, isUnit) || Key(strings.Join(cells, "")) == "")
}

func sampleOf(text []byte, delimiter byte) []sampleRow {
	var rows []sampleRow
	for s := scanText(text, delimiter); len(rows) < sampleRows && s.next(); {
		if s.fault != "" || isBlank(s.cells) {
			continue
		}
		row := sampleRow{line: s.line, cells: make([]string, len(s.cells))}
		for i, cell := range s.cells {
			if row.cells[i] = string(cell); len(cell) > 0 {
				row.filled++
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// chooseDelimiter picks the delimiter that cuts the most rows into one width.
// Commas lose a tie, since they are also decimal marks.
func chooseDelimiter(sample []byte) byte {
	if len(sample) > 5 && bytes.EqualFold(sample[:4], []byte("sep=")) && sample[5] == '\n' {
		return sample[4]
	}
	best, bestRows, bestWidth := byte(','), 0, 0
	for _, delimiter := range []byte("\t;|,") {
		if bytes.IndexByte(sample, delimiter) < 0 {
			continue
		}
		rows := sampleOf(sample, delimiter)
		cut := map[int]int{}
		for _, row := range rows {
			if len(row.cells) > 1 {
				cut[len(row.cells)]++
			}
		}
		for width, count := range cut {
			if count > bestRows || count == bestRows && width > bestWidth && (delimiter != ',' || count == 1) {
				best, bestRows, bestWidth = delimiter, count, width
			}
		}
	}
	return best
}

// chooseHeader returns the row with the most known names. If there is none, it
// is the first that is about as full as the data.
func chooseHeader(rows []sampleRow, known []string) int {
	candidates := rows[:min(len(rows), maxTitleRows+1)]
	keys := keySet(known)
	best, bestMatches := 0, 1
	for i, row := range candidates {
		if matches := countKnown(row.cells, keys); matches > bestMatches {
			best, bestMatches = i, matches
		}
	}
	if bestMatches > 1 {
		return best
	}
	filled := make([]int, len(rows))
	for i, row := range rows {
		filled[i] = row.filled
	}
	slices.Sort(filled)
	usual := filled[len(filled)*3/4]
	for i, row := range candidates {
		isComment := strings.HasPrefix(row.cells[0], "#") && row.filled < usual
		underGroups := i+1 < len(rows) && rows[i+1].filled > row.filled && !slices.ContainsFunc(rows[i+1].cells, startsWithDigit) &&
			slices.ContainsFunc(rows[len(rows)-1].cells, startsWithDigit)
		if 2*row.filled > usual && !isComment && !underGroups || row.filled == 1 && usual == 2 && len(row.cells) == 2 && row.cells[0] == "" {
			return i
		}
	}
	return 0
}

func startsWithDigit(cell string) bool {
	cell = strings.TrimLeft(cell, "+-.")
	return cell != "" && isDigit(cell[0])
}

func keySet(names []string) map[string]bool {
	keys := make(map[string]bool, len(names))
	for _, name := range names {
		keys[Key(name)] = true
	}
	delete(keys, "")
	return keys
}

func countKnown(cells []string, keys map[string]bool) int {
	matches := 0
	for _, cell := range cells {
		if len(keys) == 0 || startsWithDigit(cell) {
			continue
		}
		if bare, _ := SplitUnit(cell); keys[Key(cell)] || keys[Key(bare)] {
			matches++
		}
	}
	return matches
}
