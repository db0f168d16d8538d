// Package tempfile makes scratch files that leave nothing behind.
package tempfile

import (
	"errors"
	"fmt"
	"os"
)

// File is a file that goes when it is closed, or when the process is killed.
type File struct {
	*os.File
	unlinked bool
}

// New creates a File under TMPDIR.
func New() (*File, error) {
	file, err := os.CreateTemp("", "tacho-*")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a folder with free space", err)
	}
	return &File{File: file, unlinked: os.Remove(file.Name()) == nil}, nil
}

// Close frees the file's space.
func (f *File) Close() error {
	err := f.File.Close()
	if !f.unlinked { // Windows cannot remove an open file
		err = errors.Join(err, os.Remove(f.Name()))
	}
	return err
}
