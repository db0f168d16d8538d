package tempfile

import (
	"bytes"
	"fmt"
	"io"
)

const memoryBytes = 1 << 20

// Buffer holds any amount of bytes: a megabyte in memory, and the rest in a
// File. The zero value is empty, and so is a Buffer after Close.
type Buffer struct {
	memory  []byte
	file    *File
	written int64
}

func (b *Buffer) Write(p []byte) (int, error) {
	if b.memory = append(b.memory, p...); len(b.memory) < memoryBytes {
		return len(p), nil
	}
	return len(p), b.flush()
}

func (b *Buffer) flush() (err error) {
	if b.file == nil {
		if b.file, err = New(); err != nil {
			return err
		}
	}
	n, err := b.file.Write(b.memory)
	b.written, b.memory = b.written+int64(n), b.memory[:0]
	if err != nil {
		return fmt.Errorf("%w; set TMPDIR to a folder with more space", err)
	}
	return nil
}

// Reader returns all that has been written. It lasts until Write or Close.
func (b *Buffer) Reader() (*io.SectionReader, error) {
	if b.file == nil {
		return io.NewSectionReader(bytes.NewReader(b.memory), 0, int64(len(b.memory))), nil
	}
	err := b.flush()
	return io.NewSectionReader(b.file, 0, b.written), err
}

// Close discards the bytes.
func (b *Buffer) Close() error {
	file := b.file
	if *b = (Buffer{}); file == nil {
		return nil
	}
	return file.Close()
}
