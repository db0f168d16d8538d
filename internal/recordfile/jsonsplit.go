package recordfile

import (
	"bytes"
	"errors"
	"io"

	"tachostream/internal/wire"
)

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
		if s.inArray && !isComment(text) {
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
