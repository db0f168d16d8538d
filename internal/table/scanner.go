package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	maxQuotedBytes = 64 << 10 // how far past its line a quoted cell may run

	faultTooLong  = "the row is longer than 1 MiB"
	faultQuote    = "a quoted cell is not closed"
	faultEncoding = "the row holds bytes that are not text in the file's encoding; name the right one with --encoding"
)

// scanner splits UTF-8 text into rows and cells. Unlike encoding/csv it does
// not allocate, takes any line end, and loses only one line to a stray quote.
type scanner struct {
	input     io.Reader
	delimiter byte
	buffer    []byte // buffer[at:] is unread, with every line end as \n
	at        int
	afterCR   bool
	ascii     bool // of the whole buffer; saves a check per row
	quoteless bool // likewise
	unpadded  bool // likewise: no cell has space to trim
	tidy      bool // likewise: no cell needs tidyCells
	err       error

	cells    [][]byte
	raw      []byte // the row as written
	unquoted []byte
	fault    string
	line     int // of the current row
	lines    int // consumed so far
}

// scanText returns a scanner over text that already has \n line ends.
func scanText(text []byte, delimiter byte) scanner {
	return scanner{buffer: text, delimiter: delimiter, err: io.EOF}
}

// fill reads more input behind the unread bytes, and reports whether it could.
func (s *scanner) fill() bool {
	if s.err != nil {
		return false
	}
	unread := s.buffer[s.at:]
	if len(unread) >= cap(s.buffer)/2 {
		s.buffer = make([]byte, 0, min(max(2*cap(s.buffer), 16<<10), 4*MaxRowBytes))
	}
	s.buffer, s.at = append(s.buffer[:0], unread...), 0
	room := s.buffer[len(s.buffer):cap(s.buffer)]
	n := 0
	for n < len(room) && s.err == nil {
		var more int
		more, s.err = s.input.Read(room[n:])
		n += more
	}
	s.buffer = s.buffer[:len(s.buffer)+s.unifyLineEnds(room[:n])]
	s.ascii, s.quoteless = firstNonASCII(s.buffer) < 0, bytes.IndexByte(s.buffer, '"') < 0
	s.unpadded = s.ascii && !slices.ContainsFunc([]byte(" \t\v\f"), func(space byte) bool { return space != s.delimiter && bytes.IndexByte(s.buffer, space) >= 0 })
	// In UTF-8, combining accents start with 0xcc and Hangul's letters with 0xe1.
	s.tidy = bytes.IndexByte(s.buffer, 0) < 0 && (s.ascii || bytes.IndexByte(s.buffer, 0xcc) < 0 && bytes.IndexByte(s.buffer, 0xe1) < 0)
	return true
}

// peek returns the whole lines among the next n bytes, without consuming them.
func (s *scanner) peek(n int) []byte {
	for len(s.buffer)-s.at < n && s.fill() {
	}
	unread := s.buffer[s.at:]
	if len(unread) <= n && s.err != nil {
		return unread
	}
	return unread[:bytes.LastIndexByte(unread[:n], '\n')+1]
}

// unifyLineEnds turns \r\n and \r into \n in place, and returns the new length.
func (s *scanner) unifyLineEnds(text []byte) int {
	n := 0
	for rest := text; len(rest) > 0; {
		if s.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		end := bytes.IndexByte(rest, '\r')
		if s.afterCR = end >= 0; !s.afterCR {
			if len(rest) == len(text) {
				return len(text)
			}
			return n + copy(text[n:], rest)
		}
		n += copy(text[n:], rest[:end])
		text[n] = '\n'
		n, rest = n+1, rest[end+1:]
	}
	return n
}

func (s *scanner) next() bool {
	s.cells, s.fault = s.cells[:0], ""
	end := bytes.IndexByte(s.buffer[s.at:], '\n')
	for end < 0 {
		if len(s.buffer)-s.at > MaxRowBytes {
			s.fault, s.at = faultTooLong, len(s.buffer)
		}
		if s.fill() {
			end = bytes.IndexByte(s.buffer[s.at:], '\n')
			continue
		}
		// A last line that a failed read cut short is not a row.
		if end = len(s.buffer) - s.at; end == 0 && s.fault == "" || !errors.Is(s.err, io.EOF) {
			return false
		}
	}
	s.lines++
	s.line = s.lines
	switch row := s.buffer[s.at : s.at+end]; {
	case s.fault != "" || end > MaxRowBytes:
		s.fault = faultTooLong
	case s.quoteless || bytes.IndexByte(row, '"') < 0:
		s.split(row)
	default:
		end = s.splitQuoted(end)
	}
	if !s.tidy && s.fault == "" {
		s.tidyCells()
	}
	if s.raw = s.buffer[s.at : s.at+end]; !s.ascii && s.fault == "" && !utf8.Valid(s.raw) {
		s.fault = faultEncoding
	}
	s.at = min(s.at+end+1, len(s.buffer))
	return true
}

// tidyCells drops the NULs that pad fixed-width exports, and composes the
// characters that macOS takes apart, so that one name has one spelling.
func (s *scanner) tidyCells() {
	for i, cell := range s.cells {
		s.cells[i] = norm.NFC.Bytes(bytes.TrimRight(cell, "\x00 "))
	}
}

const everyByte = 0x0101010101010101

// findByte sets the top bit of each byte of word that equals b, and no other.
func findByte(word uint64, b byte) uint64 {
	const low7 = everyByte * 0x7f
	x := word ^ everyByte*uint64(b)
	return ^((x&low7 + low7) | x | low7)
}

// split cuts a row without quotes. It first gathers a bit for each delimiter in
// 64 bytes, so that its branches do not depend on the widths of the cells.
func (s *scanner) split(row []byte) {
	cells, start, delimiter := s.cells, 0, s.delimiter
	for block := 0; block < len(row); block += 64 {
		var delimiters uint64
		size := min(len(row)-block, 64)
		var words *[64]byte // what lies past the row is masked off below
		if rest := row[block:]; cap(rest) >= 64 {
			words = (*[64]byte)(rest[:64])
		} else {
			words = new([64]byte)
			copy(words[:], rest)
		}
		for i := 0; i < size && i <= 56; i += 8 {
			const gatherTopBits = 0x0002040810204081
			delimiters |= findByte(binary.LittleEndian.Uint64(words[i:i+8]), delimiter) * gatherTopBits >> 56 << (i & 63)
		}
		for delimiters &= 1<<size - 1; delimiters != 0; delimiters &= delimiters - 1 {
			end := block + bits.TrailingZeros64(delimiters)
			cells, start = append(cells, row[start:end]), end+1
		}
	}
	if s.cells = append(cells, row[start:]); s.unpadded {
		return
	}
	for i, cell := range s.cells {
		// Only a byte outside '!'...DEL can belong to a space.
		if len(cell) > 0 && (int8(cell[0]) <= ' ' || int8(cell[len(cell)-1]) <= ' ') {
			s.cells[i] = bytes.TrimSpace(cell)
		}
	}
}

// firstWord returns eight bytes from the start of text, the first one lowest.
// Those past its length are arbitrary.
func firstWord(text []byte) uint64 {
	if cap(text) >= 8 {
		return binary.LittleEndian.Uint64(text[:8])
	}
	var word [8]byte
	copy(word[:], text)
	return binary.LittleEndian.Uint64(word[:])
}

// splitQuoted cuts a row whose first line ends at lineEnd, and returns where
// the row ends.
func (s *scanner) splitQuoted(lineEnd int) int {
	for len(s.buffer)-s.at < lineEnd+maxQuotedBytes && s.fill() {
	}
	text := s.buffer[s.at:min(len(s.buffer), s.at+lineEnd+maxQuotedBytes)]
	s.unquoted = s.unquoted[:0]
	for i := 0; ; i++ {
		i = s.skipPadding(text, i)
		if i+1 < len(text) && text[i] == '=' && text[i+1] == '"' {
			i++ // ="007" is how exports keep leading zeros from a spreadsheet
		}
		start := i
		if i < len(text) && text[i] == '"' {
			var closed bool
			start = len(s.unquoted)
			i, closed = s.unquote(text, i+1)
			if i = s.skipPadding(text, i); !closed || i < len(text) && text[i] != s.delimiter && text[i] != '\n' {
				s.fault = faultQuote
				return lineEnd
			}
			s.cells = append(s.cells, bytes.TrimSpace(s.unquoted[start:]))
		} else {
			for i < len(text) && text[i] != s.delimiter && text[i] != '\n' {
				i++
			}
			s.cells = append(s.cells, bytes.TrimSpace(text[start:i]))
		}
		if i == len(text) || text[i] == '\n' {
			s.lines += bytes.Count(text[lineEnd:i], []byte{'\n'})
			return i
		}
	}
}

func (s *scanner) skipPadding(text []byte, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t') && text[i] != s.delimiter {
		i++
	}
	return i
}

// unquote appends the quoted cell that starts at i, and returns its end.
func (s *scanner) unquote(text []byte, i int) (end int, closed bool) {
	for {
		n := bytes.IndexByte(text[i:], '"')
		if n < 0 {
			return i, false
		}
		s.unquoted = append(s.unquoted, text[i:i+n]...)
		if i += n + 1; i == len(text) || text[i] != '"' {
			return i, true
		}
		s.unquoted = append(s.unquoted, '"')
		i++
	}
}

func firstNonASCII(text []byte) int {
	i := 0
	for rest := text; len(rest) >= 64; rest, i = rest[64:], i+64 {
		le := binary.LittleEndian
		if (le.Uint64(rest)|le.Uint64(rest[8:])|le.Uint64(rest[16:])|le.Uint64(rest[24:])|le.Uint64(rest[32:])|le.Uint64(rest[40:])|le.Uint64(rest[48:])|le.Uint64(rest[56:]))&(everyByte*0x80) != 0 {
			break
		}
	}
	for ; i < len(text); i++ {
		if text[i] >= utf8.RuneSelf {
			return i
		}
	}
	return -1
}
