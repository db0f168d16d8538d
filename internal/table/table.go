// Package table reads tables as people export them, and writes CSV that is safe
// to open in a spreadsheet.
//
// A Reader works out the encoding, delimiter, decimal mark and
// header row from the start of its input, and then streams rows in constant
// memory. Where the input could mean two things it stops with an error that
// names the flag that settles it.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"
	"unicode/utf8"
)

// Limits on input.
const (
	MaxRowBytes      = 1 << 20   // a longer row is a bad row
	MaxWorkbookBytes = 256 << 20 // a workbook is held in memory
	maxTitleRows     = 50        // rows that may stand above the header
	sniffBytes       = 256       // what the kind of file is told from
	sampleBytes      = 64 << 10  // what the layout is worked out from
)

// ErrEmpty is returned for input with no row at all.
var ErrEmpty = errors.New("the file is empty; export it again")

// ErrNotTable is returned for input that is neither lines of text nor a workbook.
var ErrNotTable = errors.New("not a text table or an .xlsx workbook")

var errBinary = fmt.Errorf("%w; export it as CSV", ErrNotTable)

// Options settle what a table does not say itself. The zero value detects all.
type Options struct {
	Location  *time.Location // of times written without a zone; UTC if nil
	Encoding  string         // a name such as cp949 or latin-1
	Delimiter byte
	Decimal   byte // '.' or ','
	DateOrder DateOrder
	Sheet     string

	// MaxBytes bounds a workbook once it is unpacked. Zero is 2 GiB.
	MaxBytes int64
	// Known lists column names that the caller understands. It helps to tell
	// the header from title rows, and the data from other sheets.
	Known []string
	// Headerless reports whether a row is data of a table that has no header.
	Headerless func(row []string) bool
	// Reopen returns the same input from its start. With it, a date such as
	// 6/7/2021 is settled by any later row, not only by those close by.
	Reopen func() (io.ReadCloser, error)
}

// Reader streams the rows of one table.
type Reader struct {
	Name   string   // of the input, for messages
	Header []string // as written, without padding

	options Options
	keys    []string // Key of each header name
	used    []int    // see UseOnly
	rows    scanner
	text    *textReader
	closers []io.Closer
	notes   []string

	ragged  bool // rows routinely leave out their empty last cells
	decimal byte // 0 while the table has shown neither mark
	// pointsInDoubt is for a table with semicolons, as where commas are decimal, whose points all read like 1.234.
	pointsInDoubt bool
	dates         dateState
	rowErr        error
	err           error
}

// Open reads the table in a file.
func Open(path string, options Options) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		options.Reopen = func() (io.ReadCloser, error) { return os.Open(path) }
	}
	r, err := New(file, path, options)
	if err != nil {
		file.Close()
		return nil, err
	}
	r.closers = append(r.closers, file)
	return r, nil
}

// New reads a table from delimited text or an .xlsx workbook.
func New(input io.Reader, name string, options Options) (*Reader, error) {
	if options.Location == nil {
		options.Location = time.UTC
	}
	r := &Reader{Name: name, options: options, decimal: options.Decimal}
	r.dates = dateState{orders: options.DateOrder, clock: Clock{Location: options.Location}}
	if err := r.start(input); err != nil {
		r.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

func (r *Reader) start(input io.Reader) error {
	buffered := bufio.NewReader(input)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return r.startWorkbook(buffered)
	}
	if err := refuseForeign(head); err != nil {
		return err
	}
	if r.text, err = newTextReader(buffered, r.options.Encoding); err != nil {
		return err
	}
	return r.startText(r.text, r.options.Delimiter)
}

// Close releases the file or workbook.
func (r *Reader) Close() error {
	var err error
	for _, closer := range r.closers {
		err = errors.Join(err, closer.Close())
	}
	r.closers = nil
	return err
}

// Next moves to the next row. It passes over blank rows, comments and repeats
// of the header, and returns false at the end or when Err is set.
func (r *Reader) Next() bool {
	for r.err == nil && r.rows.next() {
		r.rowErr = nil
		cells := r.rows.cells
		switch {
		case r.rows.fault != "" && !r.isUnusedStrayByte():
			r.rowErr = r.Errorf("%s", r.rows.fault)
		case isBlank(cells) || r.repeatsHeader(cells):
			continue
		case len(cells) == len(r.Header) || r.Header == nil:
		case len(cells) == 1 && cells[0][0] == '#':
			continue
		case len(cells) < len(r.Header) && !r.ragged, len(cells) > len(r.Header) && !isBlank(cells[len(r.Header):]):
			r.rowErr = r.Errorf("the header has %d cells, but this row has %d", len(r.Header), len(cells))
		}
		return true
	}
	if r.err == nil && r.rows.err != nil && !errors.Is(r.rows.err, io.EOF) {
		r.err = fmt.Errorf("%s: after line %d: %w", r.Name, r.rows.line, r.rows.err)
	}
	return false
}

// UseOnly names the columns that the caller reads, so that a broken character in
// another, such as a description that was cut off, costs no row.
func (r *Reader) UseOnly(columns []int) { r.used = columns }

func (r *Reader) isUnusedStrayByte() bool {
	return r.rows.fault == faultEncoding && r.used != nil && !slices.ContainsFunc(r.used, func(column int) bool { return !utf8.Valid(r.Cell(column)) })
}

func isBlank(cells [][]byte) bool {
	for _, cell := range cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}

// repeatsHeader finds the seams of files that were joined with cat.
func (r *Reader) repeatsHeader(cells [][]byte) bool {
	last := len(r.Header) - 1
	if last < 1 || len(cells) <= last {
		return false
	}
	for i := last; i > 0; i-- {
		if string(cells[i]) != r.Header[i] {
			return false
		}
	}
	return Key(string(cells[0])) == r.keys[0]
}

// Err returns what ended the table early: a failed read, or an ambiguity.
func (r *Reader) Err() error { return r.err }

// RowErr returns why the current row cannot be trusted as a whole, such as a
// wrong number of cells. Number and Time return it too.
func (r *Reader) RowErr() error { return r.rowErr }

// Line returns the line on which the current row starts, counted from 1.
func (r *Reader) Line() int { return r.rows.line }

// Raw returns the current row as UTF-8 text, valid until Next.
func (r *Reader) Raw() []byte { return r.rows.raw }

// Len returns the number of cells in the current row.
func (r *Reader) Len() int { return len(r.rows.cells) }

// Cell returns a cell as UTF-8 without quotes or padding, valid until Next.
// A column that the row lacks, -1 included, is empty.
func (r *Reader) Cell(column int) []byte {
	if uint(column) >= uint(len(r.rows.cells)) {
		return nil
	}
	return r.rows.cells[column]
}

// Text returns a copy of a cell.
func (r *Reader) Text(column int) string { return string(r.Cell(column)) }

// Notes returns what the reader had to assume so far, for the user to see.
func (r *Reader) Notes() []string {
	var notes []string
	if r.text != nil && r.text.note != "" {
		notes = append(notes, r.Name+": "+r.text.note)
	}
	if r.dates.clock.Doubtful > 0 {
		notes = append(notes, r.Name+": "+r.dates.clock.Note())
	}
	for _, note := range r.notes {
		notes = append(notes, r.Name+": "+note)
	}
	return notes
}

func (r *Reader) note(text string) {
	if !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}

// RowError is a fault of one row. Reading can go on after it.
type RowError struct {
	File  string
	Line  int
	Cause string
	Raw   []byte // the row, valid until the next is read
}

func (e *RowError) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Cause) }

// Errorf returns a *RowError for the current row.
func (r *Reader) Errorf(format string, args ...any) error {
	return &RowError{File: r.Name, Line: r.rows.line, Cause: fmt.Sprintf(format, args...), Raw: r.rows.raw}
}

// CellErrorf returns a *RowError that starts with a cell's column and value.
func (r *Reader) CellErrorf(column int, format string, args ...any) error {
	name := fmt.Sprintf("column %d", column+1)
	if uint(column) < uint(len(r.Header)) && r.Header[column] != "" {
		name = r.Header[column]
	}
	return r.Errorf("%.60s %.60q %s", name, r.Cell(column), fmt.Sprintf(format, args...))
}

// stop ends the table with an error that every later row would repeat.
func (r *Reader) stop(err error) error {
	r.err = errors.New(err.Error()) // no longer a *RowError
	return r.err
}
