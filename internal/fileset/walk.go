package fileset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// Visitor receives the files of a set. Only Read is required.
type Visitor struct {
	// Read gets each file that is no archive, with its content decompressed.
	Read func(f File, content io.Reader) error
	// Skip is offered the error of each file that the user did not name, but its
	// folder or archive, and reports whether to go on. If all files of the set or
	// of an archive are skipped, the first one's error stands.
	Skip func(error) bool
	// Choose gets the files of the set, and of each archive, before any is read.
	// It returns those to read.
	Choose func([]File) ([]File, error)
	// Progress gets the number of bytes just read from the set's own files.
	Progress func(bytes int)
	// MaxBytes bounds all content together, once unpacked. Zero is no bound.
	MaxBytes int64
}

// ErrTooLarge is wrapped by the error for content beyond Visitor.MaxBytes.
var ErrTooLarge = errors.New("too large once unpacked")

// Walk gives the files to a visitor in turn, and stops at the first error.
func (s *Set) Walk(ctx context.Context, visitor Visitor) error {
	if visitor.Progress == nil {
		visitor.Progress = func(int) {}
	}
	return (&walk{ctx: ctx, Visitor: visitor}).all(s.files)
}

// Walk opens paths, with "-" for standard input, and walks them once.
func Walk(ctx context.Context, paths []string, visitor Visitor) error {
	s, err := Open(ctx, paths, os.Stdin)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Walk(ctx, visitor)
}

type walk struct {
	ctx context.Context
	Visitor
	unpacked int64
}

// spend counts unpacked bytes, and is where a cancelled walk stops.
func (w *walk) spend(n int) error {
	if w.unpacked += int64(n); w.MaxBytes > 0 && w.unpacked > w.MaxBytes {
		return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, w.MaxBytes)
	}
	return w.ctx.Err()
}

func (w *walk) all(listed []File) (err error) {
	files := make([]File, len(listed))
	for i, f := range listed {
		f.walk = w
		files[i] = f
	}
	if w.Choose != nil {
		if files, err = w.Choose(files); err != nil {
			return err
		}
	}
	var skipped []error
	for _, f := range files {
		if err := w.one(f); err != nil && f.found && w.Skip != nil && w.Skip(err) {
			skipped = append(skipped, err)
		} else if err != nil {
			return err
		}
	}
	if len(skipped) > 0 && len(skipped) == len(files) {
		return skipped[0]
	}
	return nil
}

func (w *walk) one(f File) error {
	stored, err := f.open()
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	defer stored.Close()
	input := io.Reader(stored)
	if f.depth == 0 {
		report := func(n int) error {
			w.Progress(n)
			return nil
		}
		// An archive that allows it is read in place.
		head := make([]byte, archiveHeadBytes)
		if store, ok := stored.(io.ReaderAt); ok {
			if n, _ := store.ReadAt(head, 0); isArchive(head[:n]) {
				return w.archive(f, io.NewSectionReader(meterAt{store, w.Progress}, 0, f.Size))
			}
		}
		input = meter{stored, report}
	}
	inner := f
	content, err := decompress(input, &inner)
	if err != nil {
		return err
	}
	if head, _ := content.Peek(archiveHeadBytes); isArchive(head) {
		return w.streamedArchive(inner, meter{content, w.spend})
	}
	return w.Read(f, meter{content, w.spend})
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

type meterAt struct {
	io.ReaderAt
	report func(n int)
}

func (m meterAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.ReaderAt.ReadAt(p, offset)
	m.report(n)
	return n, err
}
