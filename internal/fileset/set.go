// Package fileset finds the files in what a user names: folders, archives,
// compressed files and standard input. All are recognised by content.
package fileset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"tachostream/internal/tempfile"
)

// File is a file on disk, in memory or in an archive.
type File struct {
	Name string // for messages
	Size int64  // before it is decompressed

	open   func() (io.ReadCloser, error)
	depth  int  // archives and compression around it
	found  bool // the user named its folder or archive, not the file
	onDisk bool
	walk   *walk
}

// Open returns the file's content from its start, decompressed. A file of an
// archive can be opened only while the walk is in that archive.
func (f File) Open() (io.ReadCloser, error) {
	stored, err := f.open()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	content, err := decompress(stored, &f)
	if err != nil {
		stored.Close()
		return nil, err
	}
	own := walk{ctx: f.walk.ctx, Visitor: f.walk.Visitor} // a second reading has the same limit again
	return readCloser{meter{content, own.spend}, stored}, nil
}

// Beside returns the file of a name in the same folder on disk, if there is one.
func (f File) Beside(name string) (File, bool) {
	if !f.onDisk {
		return File{}, false
	}
	path := filepath.Join(filepath.Dir(f.Name), name)
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return File{}, false
	}
	other := diskFile(path, info.Size(), true)
	other.walk = f.walk
	return other, true
}

// Set is a list of inputs that can be read more than once.
type Set struct {
	files  []File
	spools []*tempfile.Buffer
}

// Of returns the set of one file in memory.
func Of(name string, content []byte) *Set {
	return &Set{files: []File{sectionFile(name, bytes.NewReader(content), 0, int64(len(content)))}}
}

// Open lists files, and all files under folders. Standard input ("-") and pipes
// are copied to temporary files, which Close removes.
func Open(ctx context.Context, paths []string, stdin io.Reader) (*Set, error) {
	s := &Set{}
	for _, path := range paths {
		if err := s.add(ctx, path, stdin); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func (s *Set) add(ctx context.Context, path string, stdin io.Reader) error {
	if path == "-" {
		return s.spool(ctx, "stdin", stdin)
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	case err != nil:
		return err
	case info.Mode().IsRegular():
		s.files = append(s.files, diskFile(path, info.Size(), false))
		return nil
	case info.IsDir():
		return s.addFolder(path)
	}
	pipe, err := os.Open(path)
	if err != nil {
		return err
	}
	defer pipe.Close()
	return s.spool(ctx, path, pipe)
}

func (s *Set) addFolder(path string) error {
	before := len(s.files)
	// The separator at the end makes the walk enter a link to a folder.
	root := filepath.Clean(path) + string(filepath.Separator)
	err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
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
			s.files = append(s.files, diskFile(name, info.Size(), true))
		}
		return err
	})
	if err == nil && len(s.files) == before {
		return fmt.Errorf("%s: the folder holds no files; check the path", path)
	}
	return err
}

// isHidden matches what operating systems, spreadsheets and Hadoop leave about.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") && name != "." && name != ".." || strings.HasPrefix(name, "~$") || name == "__MACOSX" || name == "_SUCCESS" || name == "Thumbs.db"
}

func diskFile(path string, size int64, found bool) File {
	return File{Name: path, Size: size, found: found, onDisk: true, open: func() (io.ReadCloser, error) { return os.Open(path) }}
}

func sectionFile(name string, store io.ReaderAt, offset, size int64) File {
	return File{Name: name, Size: size, open: func() (io.ReadCloser, error) { return section{io.NewSectionReader(store, offset, size)}, nil }}
}

type section struct{ *io.SectionReader }

func (section) Close() error { return nil }

func (s *Set) spool(ctx context.Context, name string, input io.Reader) error {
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
		s.spools = append(s.spools, spool)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	content, err := spool.Reader()
	s.files = append(s.files, sectionFile(name, content, 0, content.Size()))
	return err
}

// Close removes the temporary files.
func (s *Set) Close() error {
	var err error
	for _, spool := range s.spools {
		err = errors.Join(err, spool.Close())
	}
	return err
}

// Size returns the bytes that one Walk reports to Visitor.Progress.
func (s *Set) Size() int64 {
	var size int64
	for _, f := range s.files {
		size += f.Size
	}
	return size
}
