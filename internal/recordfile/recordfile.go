// Package recordfile reads tachograph records from files as fleets have them.
//
// Layouts are recognised by content, and everything streams. docs/input-files.md
// describes them.
package recordfile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/table"
	"tachostream/internal/wire"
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
	// Other is offered each file that holds no records, and reports whether it
	// takes it. Its error ends the reading.
	Other func(fileset.File) (bool, error)
	// Progress gets the number of bytes just read from the files.
	Progress func(bytes int)
}

type refusal struct{ cause error }

func (r refusal) Error() string { return r.cause.Error() }

// Refuse returns the error with which Handler.Record turns down one record.
func Refuse(cause error) error { return refusal{cause} }

// ErrNotRecords is wrapped by the error for a file in no known layout.
var ErrNotRecords = errors.New("not recognised as tachograph records")

// Read reads all files in turn. A file that holds no records is an error if it
// was named, and is skipped with a note if it was found in a folder or archive.
func Read(ctx context.Context, files *fileset.Set, options Options, handler Handler) error {
	if handler.BadRow == nil {
		handler.BadRow = func(*table.RowError) {}
	}
	if handler.Note == nil {
		handler.Note = func(string) {}
	}
	g := &reading{Options: options, Handler: handler, namedBy: map[string]string{}, owners: map[string]*identity{}}
	return files.Walk(ctx, fileset.Visitor{Read: g.read, Skip: g.skip, Choose: g.pairHeaders, Progress: handler.Progress, MaxBytes: options.MaxBytes})
}

// reading is one pass over some input.
type reading struct {
	Options
	Handler
	namedBy map[string]string    // the file that each made-up vehicle id stands for
	owners  map[string]*identity // by the name of a KTSA body file, what its header file says
}

func (g *reading) read(from fileset.File, content io.Reader) error {
	f := &file{reading: g, name: from.Name, reopen: from.Open}
	err := f.readAnyLayout(content)
	if g.Other != nil && errors.Is(err, ErrNotRecords) {
		if taken, err := g.Other(from); taken || err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	return f.finish()
}

// skip leaves out the advice for a file that is nothing like records.
func (g *reading) skip(err error) bool {
	if !errors.Is(err, ErrNotRecords) && !errors.Is(err, table.ErrEmpty) {
		return false
	}
	text := err.Error()
	if strings.Contains(text, "="+placeholder) {
		name, _, _ := strings.Cut(text, ErrNotRecords.Error())
		text = name + "it has no column for time or none for speed"
	}
	g.Note("skipped " + text)
	return true
}

// encryptedName is how makers mark the statutory files that they encrypt.
var encryptedName = regexp.MustCompile(`(?i)-[XY]-[^/\\]*$`)

func (f *file) readAnyLayout(input io.Reader) error {
	const sniffBytes = 4096
	content := bufio.NewReaderSize(input, sniffBytes)
	head, err := content.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	encrypted := encryptedName.MatchString(f.name) && !isPlainText(head)
	switch {
	case wire.IsBatch(head) && startsWithRecord(head):
		err = f.readProtobuf(content)
	case isWideStatutory(head):
		err = f.readWideStatutory(content)
	case isStatutory(head):
		err = f.readStatutory(content)
	case isJSON(head):
		err = f.readJSON(content)
	default:
		err = f.readTable(content)
	}
	if err != nil && f.rows == 0 && encrypted {
		return fmt.Errorf("%s: %w: -X- or -Y- in its name marks a file that the device's maker has encrypted; export a plain (-S-) file with the maker's software", f.name, ErrNotRecords)
	}
	return err
}

// isPlainText tells a delimited table from ciphertext, binary or in Base64.
func isPlainText(head []byte) bool {
	return bytes.ContainsAny(head, ",;\t|") && !bytes.ContainsFunc(head, func(r rune) bool { return r > 0 && r < '\t' })
}
