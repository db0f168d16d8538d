package parse

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var stringOrNaN = regexp.MustCompile(`"([^"\\]|\\.)*"|NaN`)

// NaNToNull mends JSON from Python, which writes a missing number as NaN.
func NaNToNull(text []byte) []byte {
	if !bytes.Contains(text, []byte("NaN")) {
		return text
	}
	return stringOrNaN.ReplaceAllFunc(text, func(match []byte) []byte {
		if match[0] == '"' {
			return match
		}
		return []byte("null")
	})
}

// ExplainJSON words the error that package json gave for the syntax of a text.
func ExplainJSON(text []byte, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok || strings.HasPrefix(syntax.Error(), "unexpected end") {
		return errors.New("the JSON ends too early; the file was probably cut short, so copy it again")
	}
	line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
	return fmt.Errorf("line %d: broken JSON (%w); mend it there, or export the file again in UTF-8", line, err)
}
