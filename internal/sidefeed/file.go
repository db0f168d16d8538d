package sidefeed

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"time"

	"tachostream/internal/table"
)

const (
	maxJSONBytes = 256 << 20 // a JSON file is held in memory
	sniffBytes   = 64 << 10
	keptFaults   = 5
)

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

// Source is a file that is either a table or JSON.
type Source struct {
	Name     string
	Table    *table.Reader // nil for JSON
	Location *time.Location

	json io.Reader
	file io.Closer
}

// Open opens a file, or standard input if path is "-".
func Open(path string, options table.Options) (*Source, error) {
	if path == "-" {
		return New(os.Stdin, "stdin", options)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		options.Reopen = func() (io.ReadCloser, error) { return os.Open(path) }
	}
	source, err := New(file, path, options)
	if err != nil {
		file.Close()
		return nil, err
	}
	source.file = file
	return source, nil
}

var startsLikeJSON = regexp.MustCompile(`^(\s|\[|(#|//)[^\r\n]*[\r\n])*\{`)

// New tells a table from JSON by its first letters.
func New(input io.Reader, name string, options table.Options) (*Source, error) {
	s := &Source{Name: name, Location: options.Location}
	if s.Location == nil {
		s.Location = time.UTC
	}
	buffered := bufio.NewReaderSize(input, sniffBytes)
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		buffered = bufio.NewReaderSize(unzipped, sniffBytes)
	}
	var err error
	head, _ := buffered.Peek(256) // a read error comes back with the rows
	// Without its byte-order mark and its zeros, UTF-16 reads as ASCII.
	if startsLikeJSON.Match(bytes.ReplaceAll(bytes.TrimLeft(head, "\xef\xbb\xbf\xff\xfe"), []byte{0}, nil)) {
		if s.json, err = table.Text(buffered, options.Encoding); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return s, nil
	}
	if s.Table, err = table.New(buffered, name, options); err != nil {
		return nil, err
	}
	return s, nil
}

// Close releases the file.
func (s *Source) Close() {
	if s.Table != nil {
		s.Table.Close()
	}
	if s.file != nil {
		s.file.Close()
	}
}

// FirstObject returns the first object of a JSON source, and uses the source up.
func (s *Source) FirstObject() *Object {
	head, _ := io.ReadAll(io.LimitReader(s.json, sniffBytes))
	_, rest, _ := bytes.Cut(head, []byte("{"))
	var first json.RawMessage
	_ = json.NewDecoder(bytes.NewReader(append([]byte("{"), rest...))).Decode(&first) // the object's Err tells
	return newObject(first, s.Location)
}

// Walk gives each row of a table to row, or each JSON object to object, and
// counts those that return an error. It fails if the file cannot be read to its
// end, or if every row is bad.
func (s *Source) Walk(row func() error, object func(*Object) error) (Tally, error) {
	var tally Tally
	if s.Table == nil {
		text, err := io.ReadAll(io.LimitReader(s.json, maxJSONBytes+1))
		if err == nil && len(text) > maxJSONBytes {
			err = errors.New("JSON files are limited to 256 MiB; split it, or export CSV")
		}
		if err != nil {
			return tally, fmt.Errorf("%s: %w", s.Name, err)
		}
		EachObject(text, s.Location, func(o *Object) {
			fault := object(o)
			if fault != nil {
				fault = fmt.Errorf("%s: item %d: %w", s.Name, tally.Rows+1, fault)
			}
			tally.count(fault)
		})
	} else {
		for s.Table.Next() {
			fault := s.Table.RowErr()
			if fault == nil {
				fault = row()
			}
			if fault != nil && !errors.As(fault, new(*table.RowError)) {
				fault = s.Table.Errorf("%s", fault)
			}
			tally.count(fault)
		}
		if err := s.Table.Err(); err != nil {
			return tally, err
		}
		tally.Notes = s.Table.Notes()
	}
	if tally.Rows > 0 && tally.BadRows == tally.Rows {
		return tally, fmt.Errorf("%w (none of the %d rows can be read)", tally.Faults[0], tally.Rows)
	}
	return tally, nil
}
