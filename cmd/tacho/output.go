package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"tachostream/internal/tempfile"
)

func writeFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	return cmp.Or(write(buffered), buffered.Flush(), file.Close())
}

func saveSpool(spool *tempfile.Buffer, path string) error {
	return writeFile(path, func(w io.Writer) error { return copySpool(spool, w) })
}

func copySpool(spool *tempfile.Buffer, out io.Writer) error {
	content, err := spool.Reader()
	if err == nil {
		_, err = io.CopyBuffer(struct{ io.Writer }{out}, content, make([]byte, 256<<10))
	}
	return err
}

// checkOutput finds out before a long run that its result could not be saved,
// or would replace an input.
func checkOutput(flag, path string, inputs []string) error {
	if path == "" {
		return nil
	}
	existing, err := os.Stat(path)
	if err != nil {
		probe, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("--%s %s: there is no folder %s; create it, or name another file", flag, path, filepath.Dir(path))
		} else if err != nil {
			return fmt.Errorf("--%s: %w; name a file that you may write", flag, err)
		}
		probe.Close()
		return os.Remove(path)
	}
	if existing.IsDir() {
		return usageErrorf("--%s %s is a folder; name a file", flag, path)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(existing, info) {
			return usageErrorf("--%s %s is also an input; name another file", flag, path)
		}
	}
	return nil
}
