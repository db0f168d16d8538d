package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"

	"tachostream/internal/table"
)

// textFile is the path of a small file that people edit. It is a koanf.Provider.
type textFile string

// ReadBytes returns the text in UTF-8 with line feeds, however it was saved.
func (path textFile) ReadBytes() ([]byte, error) {
	saved, err := os.ReadFile(string(path))
	if err != nil {
		return nil, err
	}
	decoded, err := table.Text(bytes.NewReader(saved), "")
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(decoded)
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), err
}

// Read is for providers that need no parser.
func (textFile) Read() (map[string]any, error) { return nil, errors.ErrUnsupported }
