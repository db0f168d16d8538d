package recordfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"tachostream/detect"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

var jsonStart = regexp.MustCompile(`^(\[\s*)?\{\s*"`)

// isJSON looks past a byte-order mark and the zeros of UTF-16. A table may start
// with a title in brackets, so an array must open with an object or be empty.
func isJSON(head []byte) bool {
	const filler = " \t\r\n\x00"
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		head = bytes.TrimPrefix(head, []byte(mark))
	}
	head = bytes.TrimLeft(head, filler)
	if rest, isArray := bytes.CutPrefix(head, []byte("[")); isArray {
		rest = bytes.TrimLeft(rest, filler)
		return bytes.HasPrefix(rest, []byte("{")) || bytes.HasPrefix(rest, []byte("]"))
	}
	// JSON Lines may have lost the start of its first line, or that is a comment.
	_, second, _ := bytes.Cut(head, []byte("\n"))
	return bytes.HasPrefix(head, []byte("{")) || jsonStart.Match(second)
}

func (f *file) readJSON(input io.Reader) error {
	text, err := table.Text(input, f.Table.Encoding)
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	values := jsonSplitter{input: text, line: 1}
	decoder, factor := wire.NewDecoder(f.Table.Location), f.SpeedUnit.factor()
	var failed error
	yield := func(r *detect.Record, _ []byte, err error) {
		switch {
		case failed != nil:
		case err != nil:
			f.badRow(values.line, err.Error())
		default:
			r.Speed, r.SpeedLimit = convert(r.Speed, factor), convert(r.SpeedLimit, factor)
			failed = f.emit(r, values.line)
		}
	}
	if values.fill(); isOtherJSON(values.buffer) {
		return fmt.Errorf("%s: %w: JSON records need vehicle_id or trip_id, time and speed, under those names", f.name, ErrNotRecords)
	}
	for failed == nil && values.next() {
		f.raw = values.value
		switch {
		case len(values.value) > wire.MaxRecordBytes:
			f.badRow(values.line, fmt.Sprintf("the value is over %d KiB; records must be JSON Lines or one array, with nothing around them", wire.MaxRecordBytes>>10))
		case values.value[0] != '{':
			f.badRow(values.line, fmt.Sprintf("%.40q is not a JSON object", values.value))
		default:
			if err := decoder.Decode(values.value, yield); err != nil {
				f.badRow(values.line, err.Error())
			}
		}
	}
	switch {
	case failed != nil:
		return failed
	case !errors.Is(values.err, io.EOF):
		return fmt.Errorf("%s: after line %d: %w", f.name, values.line, values.err)
	case values.inArray:
		f.raw = nil
		f.badRow(values.line, "the file ends inside its array, so it was cut short")
	}
	return nil
}

// isOtherJSON reports whether the start of a file has objects, but no records.
func isOtherJSON(start []byte) bool {
	has := func(name string) bool { return bytes.Contains(start, []byte(name)) }
	return has(`"FeatureCollection"`) || has("{") && !has(`"speed"`) && !has(`"vehicle_id"`) && !has(`"trip_id"`)
}

// jsonSplitter cuts JSON Lines, or the elements of an array of any length, into
// values. It only finds their ends; the decoder judges them.
type jsonSplitter struct {
	input   io.Reader
	buffer  []byte
	at      int
	err     error
	inArray bool

	value  []byte
	line   int // on which value starts
	indent int // of that line
}

// fill keeps twice the longest record ahead, so that no value needs a refill.
func (s *jsonSplitter) fill() {
	const ahead = 2 * wire.MaxRecordBytes
	for s.err == nil && len(s.buffer)-s.at < ahead {
		unread := s.buffer[s.at:]
		if len(unread) >= cap(s.buffer)/4 {
			s.buffer = make([]byte, 0, min(max(4*cap(s.buffer), 8<<10), 8*ahead))
		}
		s.buffer, s.at = append(s.buffer[:0], unread...), 0
		for s.err == nil && len(s.buffer) < cap(s.buffer) {
			var n int
			n, s.err = s.input.Read(s.buffer[len(s.buffer):cap(s.buffer)])
			s.buffer = s.buffer[:len(s.buffer)+n]
		}
	}
}

func (s *jsonSplitter) next() bool {
	s.line += bytes.Count(s.value, []byte("\n"))
	skipLine := len(s.value) > wire.MaxRecordBytes
	s.value = nil
	for counting := false; ; s.at++ {
		if s.fill(); s.at == len(s.buffer) {
			return false
		}
		switch b := s.buffer[s.at]; {
		case b == '\n' || b == '\r':
			if b == '\n' || !bytes.HasPrefix(s.buffer[s.at+1:], []byte("\n")) {
				s.line++
			}
			s.indent, counting, skipLine = 0, true, false
		case skipLine || b == ',':
		case b == ' ' || b == '\t':
			if counting {
				s.indent++
			}
		case b == '[' && !s.inArray, b == ']' && s.inArray:
			s.inArray = !s.inArray
		default:
			text := s.buffer[s.at:min(len(s.buffer), s.at+wire.MaxRecordBytes+1)]
			s.value = text[:s.valueEnd(text)]
			s.at += len(s.value)
			// A value that a failed read cut short is not a bad row.
			return s.at < len(s.buffer) || s.err == nil || errors.Is(s.err, io.EOF)
		}
	}
}

// valueEnd returns the length of the value that text starts with. A broken
// value ends where the next one seems to start.
func (s *jsonSplitter) valueEnd(text []byte) int {
	if text[0] != '{' {
		ends := "\r\n"
		if s.inArray {
			ends = "\r\n,]"
		}
		if end := bytes.IndexAny(text[1:], ends); end >= 0 {
			return end + 1
		}
		return len(text)
	}
	// JSON Lines needs no look inside its lines.
	if end := bytes.IndexByte(text[:min(len(text), 1024)], '\n'); end > 0 && !s.inArray && bytes.HasPrefix(text[end+1:], []byte(`{"`)) {
		return end
	}
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case b == '\n' || b == '\r':
			rest := bytes.TrimLeft(text[i+1:], " \t")
			if inString || len(text)-i-1-len(rest) <= s.indent && bytes.HasPrefix(rest, []byte("{")) {
				return i
			}
		case inString:
			if inString = b != '"'; b == '\\' && i+1 < len(text) && text[i+1] != '\n' {
				i++
			}
		case b == '"':
			inString = true
		case b == '{' || b == '[':
			depth++
		case b == '}' || b == ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(text)
}
