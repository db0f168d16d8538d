// Package recordfile reads tachograph records from files as fleets have them.
//
// Layouts, compression and archives are recognised by content, and everything
// streams. docs/input-files.md describes the layouts.
package recordfile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/klauspost/compress/gzip"

	"tachostream/detect"
	"tachostream/internal/table"
)

// Options settle what files do not say themselves. The zero value detects all.
type Options struct {
	Table      table.Options
	Columns    Columns
	SpeedUnit  Unit   // of speeds and limits in tables and JSON
	SwapLonLat bool   // the files have them the wrong way round
	VehicleID  string // for files that name no vehicle or trip; by default the file's name
	FleetID    string // for records that name no fleet

	// MaxBytes bounds the input after decompression, all files together. Zero is
	// no bound. With a bound, workbooks are refused if they would exceed it.
	MaxBytes int64
	// NeedIDs refuses a file that names no vehicle, when VehicleID is empty,
	// instead of naming the vehicle after the file.
	NeedIDs bool
}

// Handler receives what is read. Only Record is required.
type Handler struct {
	// Record gets each record and its place. The record and its strings last only
	// for the call. Returning Refuse(...) makes it a bad row; any other error
	// ends the reading.
	Record func(r *detect.Record, file string, line int) error
	// BadRow gets each row that gave no record. Reading goes on. Its Raw
	// lasts only for the call.
	BadRow func(*table.RowError)
	// Note gets what had to be assumed or skipped, for the user to see.
	Note func(string)
	// Other is offered each file on disk that holds no records, and reports
	// whether it takes it.
	Other func(path string) bool
	// Progress gets the number of bytes just read from the files.
	Progress func(bytes int)
}

type refusal struct{ cause error }

func (r refusal) Error() string { return r.cause.Error() }

// Refuse returns the error with which Handler.Record turns down one record.
func Refuse(cause error) error { return refusal{cause} }

var (
	// ErrTooLarge is wrapped by the error for input beyond Options.MaxBytes.
	ErrTooLarge = errors.New("too large once unpacked")
	// ErrNotRecords is wrapped by the error for a file in no known layout.
	ErrNotRecords = errors.New("not recognised as tachograph records")
)

const (
	maxNesting = 4 // archives and compression within each other
	sniffBytes = 4096
)

// Read reads one stream in any layout, compressed or archived. The name stands
// in messages.
func Read(ctx context.Context, input io.Reader, name string, options Options, handler Handler) error {
	return newReading(ctx, options, handler).stream(input, source{name: name})
}

// reading is one pass over some input.
type reading struct {
	ctx context.Context
	Options
	Handler
	unpacked int64             // bytes counted against MaxBytes
	namedBy  map[string]string // the file that each made-up vehicle id stands for
}

func newReading(ctx context.Context, options Options, handler Handler) *reading {
	if handler.BadRow == nil {
		handler.BadRow = func(*table.RowError) {}
	}
	if handler.Note == nil {
		handler.Note = func(string) {}
	}
	if handler.Progress == nil {
		handler.Progress = func(int) {}
	}
	return &reading{ctx: ctx, Options: options, Handler: handler, namedBy: map[string]string{}}
}

// meter reports each read, and fails it if the report does.
type meter struct {
	io.Reader
	report func(n int) error
}

func (m meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if refused := m.report(n); refused != nil {
		return 0, refused
	}
	return n, err
}

// spend counts unpacked bytes, and is where a cancelled reading stops.
func (g *reading) spend(n int) error {
	if g.unpacked += int64(n); g.MaxBytes > 0 && g.unpacked > g.MaxBytes {
		return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, g.MaxBytes)
	}
	return g.ctx.Err()
}

var (
	gzipMagic = []byte("\x1f\x8b")
	zipMagic  = []byte("PK\x03\x04")
	// encryptedName is how makers mark the statutory files that they encrypt.
	encryptedName = regexp.MustCompile(`(?i)-[XY]-[^/\\]*$`)
)

// stream unwraps one input and hands it to the reader of its layout.
func (g *reading) stream(input io.Reader, from source) error {
	if from.depth > maxNesting {
		return fmt.Errorf("%s: packed more than %d levels deep; unpack it first", from.name, maxNesting)
	}
	buffered := bufio.NewReaderSize(input, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", from.name, err)
	}
	if bytes.HasPrefix(head, gzipMagic) {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return fmt.Errorf("%s: %w", from.name, err)
		}
		from.depth++
		return g.stream(unzipped, from)
	}
	content := meter{buffered, g.spend}
	f := &file{reading: g, source: from}
	switch {
	case bytes.HasPrefix(head, zipMagic):
		return g.zipStream(content, from)
	case isStatutory(head):
		err = f.readStatutory(content)
	case isJSON(head):
		err = f.readJSON(content)
	default:
		err = f.readTable(content)
	}
	if err != nil && f.rows == 0 && encryptedName.MatchString(from.name) && !isPlainText(head) {
		return fmt.Errorf("%s: %w: -X- or -Y- in its name marks a file that the device's maker has encrypted; export a plain (-S-) file with the maker's software", from.name, ErrNotRecords)
	}
	if err != nil {
		return err
	}
	return f.finish()
}

// isPlainText tells a delimited table from ciphertext, binary or in Base64.
func isPlainText(head []byte) bool {
	return bytes.ContainsAny(head, ",;\t|") && !bytes.ContainsFunc(head, func(r rune) bool { return r > 0 && r < '\t' })
}
