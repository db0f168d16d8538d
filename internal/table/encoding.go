package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// LookupEncoding returns the encoding with a name such as cp949 or latin-1.
func LookupEncoding(name string) (encoding.Encoding, error) {
	key := strings.ToLower(name)
	switch key {
	case "cp949", "ms949", "uhc":
		key = "euc-kr" // whose decoder takes all of CP949
	case "latin-1":
		key = "latin1"
	case "cp932":
		key = "shift_jis"
	case "cp936":
		key = "gbk"
	}
	found, err := htmlindex.Get(key)
	if err != nil {
		return nil, fmt.Errorf("%q is not an encoding; use a name such as utf-8, utf-16le, cp949 or latin-1", name)
	}
	return found, nil
}

// Text returns input as UTF-8 without a byte-order mark. An empty name detects
// the encoding.
func Text(input io.Reader, encodingName string) (io.Reader, error) {
	return newTextReader(input, encodingName)
}

// textReader converts to UTF-8. It passes ASCII through, and picks the encoding
// at the first other byte, however deep in the file that is.
type textReader struct {
	input   *bufio.Reader
	decoded io.Reader // nil until the encoding is known
	note    string
}

func newTextReader(input io.Reader, name string) (*textReader, error) {
	t := &textReader{input: bufio.NewReaderSize(input, sampleBytes)}
	head, err := t.input.Peek(wideSampleBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = t.input.Discard(3) // they are buffered
		t.use(unicode.UTF8)
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		t.use(utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM))
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		t.use(unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM))
	case name != "":
		named, err := LookupEncoding(name)
		if err != nil {
			return nil, err
		}
		t.use(named)
	case isUTF16(head, binary.LittleEndian):
		t.use(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))
	case isUTF16(head, binary.BigEndian):
		t.use(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM))
	}
	return t, nil
}

const wideSampleBytes = 512

// isUTF16 finds UTF-16 without a mark. Even a Korean header has delimiters and
// digits, and these are ASCII beside a zero.
func isUTF16(head []byte, order binary.ByteOrder) bool {
	ascii, reversed := 0, 0
	for i := 0; i+1 < len(head); i += 2 {
		switch unit := order.Uint16(head[i:]); {
		case unit < '\t':
			return false
		case unit < utf8.RuneSelf:
			ascii++
		case unit&0x80ff == 0:
			reversed++
		}
	}
	return ascii > 4*reversed && 16*ascii > len(head)
}

func (t *textReader) use(chosen encoding.Encoding) {
	t.decoded = t.input // bad UTF-8 stays, so that its row can be named
	if chosen != unicode.UTF8 {
		t.decoded = chosen.NewDecoder().Reader(t.input)
	}
}

func (t *textReader) Read(p []byte) (int, error) {
	if t.decoded != nil {
		return t.decoded.Read(p)
	}
	if _, err := t.input.Peek(1); err != nil {
		return 0, err
	}
	ready, _ := t.input.Peek(min(len(p), t.input.Buffered()))
	n := firstNonASCII(ready)
	if n < 0 {
		n = len(ready)
	}
	if n > 0 || len(p) == 0 {
		return t.input.Read(p[:n])
	}
	sample, err := t.input.Peek(sampleBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	if err := t.choose(sample); err != nil {
		return 0, err
	}
	return t.decoded.Read(p)
}

var errUnknownEncoding = errors.New("the text is not UTF-8, UTF-16, CP949 or Latin-1; name its encoding with --encoding")

func (t *textReader) choose(sample []byte) error {
	hangul, notKorean, letters := countKorean(sample)
	switch {
	case mostlyUTF8(sample):
		t.use(unicode.UTF8)
	case hangul > 4*notKorean:
		t.use(korean.EUCKR)
		if letters < 8 { // a few of any double-byte script can pass for Hangul
			t.note = "read as CP949 on little evidence; if names look wrong, use --encoding"
		}
	case bytes.IndexByte(sample, 0) >= 0:
		return errBinary
	case looksWestern(sample):
		t.use(charmap.Windows1252)
		t.note = "read as Latin-1 (Windows-1252); if names look wrong, use --encoding"
	default:
		return errUnknownEncoding
	}
	return nil
}

// mostlyUTF8 allows stray bytes, but not the one valid sequence in three that
// double-byte text forms by chance.
func mostlyUTF8(sample []byte) bool {
	valid, invalid := 0, 0
	for len(sample) > 0 && (utf8.FullRune(sample) || valid == 0) {
		_, size := utf8.DecodeRune(sample)
		if size > 1 {
			valid += size
		} else if sample[0] >= utf8.RuneSelf {
			invalid++
		}
		sample = sample[size:]
	}
	return valid > 3*invalid
}

// countKorean counts the byte pairs that are common Hangul in CP949, the bytes
// that are neither that nor one of its symbols, and the different letters.
func countKorean(sample []byte) (hangul, other, letters int) {
	seen := map[[2]byte]bool{}
	for i := 0; i+1 < len(sample); i++ {
		switch lead, trail := sample[i], sample[i+1]; {
		case lead < utf8.RuneSelf:
		case lead >= 0xb0 && lead <= 0xc8 && trail >= 0xa1:
			hangul, seen[[2]byte{lead, trail}] = hangul+1, true
			i++
		case lead >= 0xa1 && lead <= 0xa9 && trail >= 0xa1:
			i++
		default:
			other++
			if trail >= utf8.RuneSelf {
				i++
			}
		}
	}
	return hangul, other, len(seen)
}

// looksWestern reports whether the high bytes are accents among ASCII letters,
// and not whole words of another script.
func looksWestern(sample []byte) bool {
	high, inWords, run := 0, 0, 0
	for _, b := range sample {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		high++
		if run++; run > 2 {
			inWords++
		}
	}
	return inWords*10 <= high
}
