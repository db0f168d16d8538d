package recordfile

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/korean"

	"tachostream/internal/table"
	"tachostream/internal/tempfile"
)

// source is a file on disk or in an archive.
type source struct {
	name  string
	size  int64
	open  func() (io.ReadCloser, error) // nil for a stream
	depth int                           // archives and compression around it
	// found marks a file that the user did not name, but its folder or archive.
	found    bool
	onDisk   bool      // name is its path
	identity *identity // from its KTSA header file
}

// Files is a list of inputs that can be read more than once.
type Files struct {
	sources []source
	spools  []*tempfile.Buffer
}

// Open lists files, and all files under folders. Standard input ("-") and pipes
// are copied to temporary files, which Close removes.
func Open(ctx context.Context, paths []string, stdin io.Reader) (*Files, error) {
	files := &Files{}
	for _, path := range paths {
		if err := files.add(ctx, path, stdin); err != nil {
			files.Close()
			return nil, err
		}
	}
	return files, nil
}

func (f *Files) add(ctx context.Context, path string, stdin io.Reader) error {
	if path == "-" {
		return f.spool(ctx, "stdin", stdin)
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case info.Mode().IsRegular():
		f.sources = append(f.sources, diskSource(path, info.Size(), false))
		return nil
	case !info.IsDir():
		pipe, err := os.Open(path)
		if err != nil {
			return err
		}
		defer pipe.Close()
		return f.spool(ctx, path, pipe)
	}
	before := len(f.sources)
	// The separator at the end makes the walk enter a link to a folder.
	root := filepath.Clean(path) + string(filepath.Separator)
	err = filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == root:
			return err
		case isHidden(entry.Name()) && entry.IsDir():
			return fs.SkipDir
		case isHidden(entry.Name()):
			return nil
		}
		info, err := os.Stat(name)
		if err == nil && info.Mode().IsRegular() {
			f.sources = append(f.sources, diskSource(name, info.Size(), true))
		}
		return err
	})
	if err == nil && len(f.sources) == before {
		return fmt.Errorf("%s: the folder holds no files", path)
	}
	return err
}

// isHidden matches what operating systems, spreadsheets and Hadoop leave about.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") && name != "." || strings.HasPrefix(name, "~$") || name == "__MACOSX" || name == "_SUCCESS" || name == "Thumbs.db"
}

func diskSource(path string, size int64, found bool) source {
	return source{name: path, size: size, found: found, onDisk: true, open: func() (io.ReadCloser, error) { return os.Open(path) }}
}

func (f *Files) spool(ctx context.Context, name string, input io.Reader) error {
	// A read from a terminal or a quiet pipe cannot be interrupted, only left.
	spool, copied := &tempfile.Buffer{}, make(chan error, 1)
	go func() {
		_, err := io.Copy(spool, meter{input, func(int) error { return ctx.Err() }})
		copied <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-copied:
		f.spools = append(f.spools, spool)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	content, err := spool.Reader()
	f.sources = append(f.sources, source{name: name, size: content.Size(), open: func() (io.ReadCloser, error) {
		return section{io.NewSectionReader(content, 0, content.Size())}, nil
	}})
	return err
}

type section struct{ *io.SectionReader }

func (section) Close() error { return nil }

// Close removes the temporary files.
func (f *Files) Close() error {
	var err error
	for _, spool := range f.spools {
		err = errors.Join(err, spool.Close())
	}
	return err
}

// Len returns the number of files.
func (f *Files) Len() int { return len(f.sources) }

// Size returns the bytes that one Read reports to Handler.Progress.
func (f *Files) Size() int64 {
	var size int64
	for _, from := range f.sources {
		size += from.size
	}
	return size
}

// Read reads all files in turn. A file that holds no records is an error if it
// was named, and is skipped with a note if it was found in a folder or archive.
func (f *Files) Read(ctx context.Context, options Options, handler Handler) error {
	return newReading(ctx, options, handler).all(f.sources)
}

func (g *reading) all(sources []source) error {
	sources, err := g.pairHeaders(sources)
	if err != nil {
		return err
	}
	var skipped []error
	for _, from := range sources {
		err := g.one(from)
		if from.onDisk && g.Other != nil && errors.Is(err, ErrNotRecords) && g.Other(from.name) {
			continue
		}
		if from.found && (errors.Is(err, ErrNotRecords) || errors.Is(err, table.ErrEmpty)) {
			skipped = append(skipped, err)
			g.Note("skipped " + brief(err))
		} else if err != nil {
			return err
		}
	}
	if len(skipped) > 0 && len(skipped) == len(sources) {
		return skipped[0]
	}
	return nil
}

// brief leaves out the advice for a file that is nothing like records.
func brief(err error) string {
	if text := err.Error(); !strings.Contains(text, "="+placeholder) {
		return text
	}
	name, _, _ := strings.Cut(err.Error(), ErrNotRecords.Error())
	return name + "it has no column for time or none for speed"
}

func (g *reading) one(from source) error {
	input, err := from.open()
	if err != nil {
		return fmt.Errorf("%s: %w", from.name, err)
	}
	defer input.Close()
	if from.depth > 0 {
		return g.stream(input, from)
	}
	report := func(n int) error {
		g.Progress(n)
		return nil
	}
	// An archive on disk is read in place.
	if seekable, ok := input.(io.ReaderAt); ok {
		magic := make([]byte, len(zipMagic))
		if _, err := seekable.ReadAt(magic, 0); err == nil && slices.Equal(magic, zipMagic) {
			return g.zip(meterAt{seekable, g.Progress}, from.size, from)
		}
	}
	return g.stream(meter{input, report}, from)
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

// zipStream copies an archive aside, since its index is at its end.
func (g *reading) zipStream(input io.Reader, from source) error {
	var spool tempfile.Buffer
	defer spool.Close()
	if _, err := io.Copy(&spool, input); err != nil {
		return fmt.Errorf("%s: %w", from.name, err)
	}
	content, err := spool.Reader()
	if err != nil {
		return err
	}
	return g.zip(content, content.Size(), from)
}

func (g *reading) zip(input io.ReaderAt, size int64, from source) error {
	archive, err := zip.NewReader(input, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // names are never used as paths
		return fmt.Errorf("%s: a damaged or cut-off archive: %w", from.name, err)
	}
	if slices.ContainsFunc(archive.File, func(entry *zip.File) bool { return entry.Name == "xl/workbook.xml" }) {
		return g.workbook(archive, io.NewSectionReader(input, 0, size), from)
	}
	var entries []source
	for _, entry := range archive.File {
		name := entry.Name
		if !utf8.ValidString(name) { // as Korean Windows writes it
			name, _ = korean.EUCKR.NewDecoder().String(name)
		}
		if entry.FileInfo().IsDir() || slices.ContainsFunc(strings.Split(name, "/"), isHidden) {
			continue
		}
		if entry.Flags&1 != 0 {
			return fmt.Errorf("%s: the archive has a password; unpack it first", from.name)
		}
		entries = append(entries, source{name: from.name + "/" + name, size: int64(entry.UncompressedSize64), open: entry.Open, depth: from.depth + 1, found: true})
	}
	if len(entries) == 0 {
		return fmt.Errorf("%s: %w", from.name, table.ErrEmpty)
	}
	return g.all(entries)
}

func (g *reading) workbook(archive *zip.Reader, input io.Reader, from source) error {
	// The zip reader holds each part to the size that it declares.
	for _, part := range archive.File {
		if err := g.spend(int(min(part.UncompressedSize64, 1<<40))); err != nil {
			return fmt.Errorf("%s: %w", from.name, err)
		}
	}
	f := &file{reading: g, source: from}
	if err := f.readTable(input); err != nil {
		return err
	}
	return f.finish()
}
