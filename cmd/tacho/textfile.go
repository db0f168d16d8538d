package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"tachostream/internal/table"
)

const maxTextBytes = 16 << 20

// textFile is the path of a small file that people edit. It is a koanf.Provider.
type textFile string

// ReadBytes returns the text in UTF-8 with line feeds, however it was saved.
func (path textFile) ReadBytes() ([]byte, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	decoded, err := table.Text(file, "")
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decoded, maxTextBytes+1))
	if len(text) > maxTextBytes {
		return nil, fmt.Errorf("it is over %d MiB; check that it is the file you meant", maxTextBytes>>20)
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), err
}

// Read is for providers that need no parser.
func (textFile) Read() (map[string]any, error) { return nil, errors.ErrUnsupported }
