package sidefeed

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"tachostream/internal/fileset"
	"tachostream/internal/parse"
	"tachostream/internal/table"
)

const maxJSONBytes = 256 << 20 // a JSON file is held in memory

// Options settle what a file leaves open.
type Options struct {
	Table   table.Options
	Columns map[string]string // the column of a field, where it is not detected
}

// otherContent is the error for a file that holds nothing of a feed.
type otherContent struct{ error }

// Each gives to read the files at some paths, which may be folders, archives or
// "-". One that the user did not name, and that holds something else, is skipped
// with a note.
func Each(ctx context.Context, paths []string, note func(string), read func(fileset.File) error) error {
	skip := func(err error) bool {
		other := errors.As(err, new(otherContent)) || errors.Is(err, table.ErrNotTable) || errors.Is(err, table.ErrEmpty)
		if other {
			note("skipped " + err.Error())
		}
		return other
	}
	for _, path := range paths {
		err := fileset.Walk(ctx, []string{path}, fileset.Visitor{Skip: skip, Read: func(f fileset.File, _ io.Reader) error { return read(f) }})
		if err != nil {
			return err
		}
	}
	return nil
}

// Source is a file that is either a table or JSON messages.
type Source struct {
	Name     string
	Table    *table.Reader // nil for messages
	Columns  Columns
	Location *time.Location

	flag      string
	content   io.Closer
	messages  []json.RawMessage
	fromJSON  bool
	notes     []string
	likeHours int // rows whose time of day could be an hour alone
}

var startsLikeJSON = regexp.MustCompile(`^(\s|\[|(#|//)[^\r\n]*[\r\n])*\{`)

// Open tells a table from JSON by its first letters. JSON that is not the feed's
// own messages becomes a table, so that the same names and flags apply.
func (f Feed) Open(file fileset.File, options Options) (*Source, error) {
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	s := &Source{Name: file.Name, Location: cmp.Or(options.Table.Location, time.UTC), flag: f.Flag, content: content}
	options.Table.Known, options.Table.Reopen = f.known(options.Columns), file.Open
	if err := s.start(bufio.NewReader(content), options); err != nil {
		content.Close()
		return nil, err
	}
	if s.Table != nil {
		s.Columns, s.notes = f.find(s.Table, options.Columns)
		s.Table.UseOnly(slices.Collect(maps.Values(s.Columns)))
		s.Table.UseZoneInHeader(s.Columns["time"], s.Columns["date"], s.Columns["hour"])
	}
	return s, nil
}

func (s *Source) start(content *bufio.Reader, options Options) (err error) {
	head, _ := content.Peek(512) // a read error comes back with the rows
	if s.fromJSON = startsLikeJSON.Match(table.Skeleton(head)); !s.fromJSON {
		s.Table, err = table.New(content, s.Name, options.Table)
		return err
	}
	text, err := readText(content, options.Table.Encoding)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	text = parse.NaNToNull(text)
	if s.messages = splitItems(text); len(options.Columns) == 0 && areMessages(s.messages) {
		return nil
	}
	if first := string(s.messages[0]); first == "[" || first == "{" { // a document over many lines, which did not parse
		return fmt.Errorf("%s: %w", s.Name, parse.ExplainJSON(text, json.Unmarshal(text, new(any))))
	}
	rows, err := tabulate(s.messages)
	if err != nil {
		return otherContent{fmt.Errorf("%s: %w", s.Name, err)}
	}
	o := options.Table
	o.Encoding, o.Delimiter, o.Decimal = "utf-8", ',', cmp.Or(o.Decimal, '.')
	o.Reopen = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(rows)), nil }
	s.Table, err = table.New(strings.NewReader(rows), s.Name, o)
	return err
}

func readText(content io.Reader, encoding string) ([]byte, error) {
	decoded, err := table.Text(content, encoding)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decoded, maxJSONBytes+1))
	if len(text) > maxJSONBytes {
		return nil, errors.New("JSON files are limited to 256 MiB; split it, or export CSV")
	}
	return text, err
}

// Close releases the file.
func (s *Source) Close() {
	if s.Table != nil {
		s.Table.Close()
	}
	s.content.Close()
}

// FirstMessage returns the first object of a source that is no table.
func (s *Source) FirstMessage() *Object { return newObject(s.messages[0], s.Location) }

// Notef adds a note about the file to the tally that Walk returns.
func (s *Source) Notef(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

// Lacks returns the error for a table without a column that the feed needs.
func (s *Source) Lacks(what, mapping string) error {
	return otherContent{fmt.Errorf("%s: no column holds %s; name it with %s %s. The columns are: %.600s", s.Name, what, s.flag, mapping, strings.Join(s.Table.Header, ", "))}
}

// Walk gives each row of a table to row, or each message to message, and counts
// those that return an error. It fails if the file cannot be read to its end, or
// if every row is bad.
func (s *Source) Walk(row func() error, message func(*Object) error) (tally Tally, err error) {
	count := func(fault error) {
		bad, isRow := errors.AsType[*table.RowError](fault)
		switch {
		case fault == nil:
		case s.fromJSON && isRow:
			fault = fmt.Errorf("%s: item %d: %s", s.Name, tally.Rows+1, bad.Cause)
		case s.fromJSON:
			fault = fmt.Errorf("%s: item %d: %w", s.Name, tally.Rows+1, fault)
		case !isRow:
			fault = s.Table.Errorf("%s", fault)
		}
		tally.count(fault)
	}
	if s.Table == nil {
		for _, item := range s.messages {
			count(message(newObject(item, s.Location)))
		}
	} else {
		for s.Table.Next() {
			if fault := s.Table.RowErr(); fault != nil {
				count(fault)
			} else {
				count(row())
			}
		}
		if err := cmp.Or(s.Table.Err(), s.checkClock(tally.Rows-tally.BadRows)); err != nil {
			return tally, err
		}
		tally.Notes = s.Table.Notes()
	}
	for _, note := range s.notes {
		tally.Notes = append(tally.Notes, s.Name+": "+note)
	}
	if tally.Rows > 0 && tally.BadRows == tally.Rows {
		// JSON has no header by which another feed's file could have been told earlier.
		if err = fmt.Errorf("%w (none of the %d rows can be read)", tally.Faults[0], tally.Rows); s.Table == nil {
			err = otherContent{err}
		}
	}
	return tally, err
}
