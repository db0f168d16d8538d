package geo

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// cleanText evens out a value's spaces and composes Hangul that macOS has taken apart.
func cleanText(text string) string {
	return norm.NFC.String(strings.Join(strings.Fields(strings.TrimRight(text, "\x00")), " "))
}

func isASCII(text []byte) bool {
	return !slices.ContainsFunc(text, func(b byte) bool { return b >= utf8.RuneSelf })
}

// toUTF8 converts a whole JSON document.
func toUTF8(data []byte) []byte {
	if bytes.HasPrefix(data, []byte{0xff, 0xfe}) || bytes.HasPrefix(data, []byte{0xfe, 0xff}) || bytes.HasPrefix(data, []byte{'{', 0}) {
		data, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if utf8.Valid(data) {
		return data
	}
	return []byte(chooseDecoder("", slices.DeleteFunc(bytes.Split(data, []byte(`"`)), isASCII))(data))
}

// chooseDecoder picks the encoding of a set of values: UTF-8 if they are valid
// in it, else the one that a .cpg file names, else CP949 if they read as Korean,
// else Windows-1252. A fixed-width field may have lost the end of its last letter.
func chooseDecoder(codePage string, samples [][]byte) func([]byte) string {
	whole, cut, hangul := 0, 0, 0
	for _, sample := range samples {
		if isASCII(sample) {
			hangul++
			continue
		}
		if utf8.Valid(sample) {
			whole++
		} else {
			cut++
		}
		if readsAsKorean(sample) {
			hangul++
		}
	}
	var chosen encoding.Encoding = charmap.Windows1252
	switch named := namedEncoding(codePage); {
	case cut*10 <= whole:
		return func(text []byte) string { return strings.ToValidUTF8(string(text), "") }
	case named != nil && named != unicode.UTF8:
		chosen = named
	case (len(samples)-hangul)*10 <= whole+cut:
		chosen = korean.EUCKR
	}
	decoder := chosen.NewDecoder()
	return func(text []byte) string {
		if !isASCII(text) {
			text, _ = decoder.Bytes(text) // these decoders replace what they cannot read
		}
		return strings.TrimSuffix(string(text), "\uFFFD")
	}
}

// readsAsKorean requires a letter of the common set, whose two bytes are both
// high. Latin-1 text is often valid CP949 too, but its accents stand alone.
func readsAsKorean(text []byte) bool {
	decoded, _ := korean.EUCKR.NewDecoder().Bytes(text)
	if bytes.ContainsRune(bytes.TrimSuffix(decoded, []byte("\uFFFD")), utf8.RuneError) {
		return false
	}
	for i := 1; i < len(text); i++ {
		if text[i-1] >= 0xb0 && text[i-1] <= 0xc8 && text[i] >= 0xa1 {
			return true
		}
	}
	return false
}

func namedEncoding(codePage string) encoding.Encoding {
	name := strings.ToLower(strings.TrimSpace(codePage))
	number := strings.TrimLeft(name, "ansicp -")
	aliases := map[string]string{"949": "euc-kr", "932": "shift_jis", "936": "gbk", "950": "big5"}
	for _, label := range []string{name, aliases[number], "windows-" + number} {
		if found, err := htmlindex.Get(label); err == nil {
			return found
		}
	}
	return nil
}
