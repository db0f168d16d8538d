package wire

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"
)

// This file is JSON's grammar. Each function takes the index at which its
// construct starts and returns the index after it, or, if s[i] breaks the
// grammar, the negative number ^i. The one extension is NaN, which Python
// writes for a missing number.

// at returns s[i], or past the end a byte that JSON allows nowhere.
func at(s string, i int) byte {
	if uint(i) < uint(len(s)) {
		return s[i]
	}
	return 0
}

func skipSpace(s string, i int) int {
	for uint(i) < uint(len(s)) && s[i] <= ' ' && (s[i] == ' ' || s[i] == '\n' || s[i] == '\r' || s[i] == '\t') {
		i++
	}
	return i
}

// skipValue passes a value that may nest depth levels deep.
func skipValue(s string, i, depth int) int {
	switch at(s, i) {
	case '"':
		return skipString(s, i)
	case '{', '[':
		return skipNested(s, i, depth)
	case 't':
		return skipWord(s, i, "true")
	case 'f':
		return skipWord(s, i, "false")
	case 'n':
		return skipWord(s, i, "null")
	case 'N':
		return skipWord(s, i, "NaN")
	}
	return skipNumber(s, i)
}

func skipNested(s string, i, depth int) int {
	if depth == 0 {
		return ^i
	}
	closer := byte(']')
	if s[i] == '{' {
		closer = '}'
	}
	if i = skipSpace(s, i+1); at(s, i) == closer {
		return i + 1
	}
	for {
		if closer == '}' {
			if _, i = skipKey(s, i); i < 0 {
				return i
			}
		}
		if i = skipValue(s, i, depth-1); i < 0 {
			return i
		}
		switch i = skipSpace(s, i); at(s, i) {
		case closer:
			return i + 1
		case ',':
			i = skipSpace(s, i+1)
		default:
			return ^i
		}
	}
}

// skipKey passes a member's name and colon, up to its value. It returns the
// name still escaped.
func skipKey(s string, i int) (name string, next int) {
	if at(s, i) != '"' {
		return "", ^i
	}
	end := skipString(s, i)
	if end < 0 {
		return "", end
	}
	colon := skipSpace(s, end)
	if at(s, colon) != ':' {
		return "", ^colon
	}
	return s[i+1 : end-1], skipSpace(s, colon+1)
}

func skipWord(s string, i int, word string) int {
	if !strings.HasPrefix(s[i:], word) {
		return ^i
	}
	return i + len(word)
}

func skipNumber(s string, i int) int {
	if at(s, i) == '-' {
		i++
	}
	if at(s, i) == '0' {
		i++
	} else {
		i = skipDigits(s, i)
	}
	if at(s, i) == '.' {
		i = skipDigits(s, i+1)
	}
	if at(s, i)|0x20 == 'e' {
		if i++; at(s, i) == '+' || at(s, i) == '-' {
			i++
		}
		i = skipDigits(s, i)
	}
	return i
}

func skipDigits(s string, start int) int {
	i := start
	for at(s, i)-'0' <= 9 {
		i++
	}
	if i == start {
		return ^i
	}
	return i
}

func skipString(s string, i int) int {
	for i++; ; i++ {
		i = skipPlain(s, i)
		switch c := at(s, i); {
		case c == '"':
			return i + 1
		case c < ' ':
			return ^i
		case c != '\\': // a byte beyond ASCII
		case strings.IndexByte(escapes, at(s, i+1)) >= 0:
			i++
		case unicodeEscape(s[i:]) >= 0:
			i += 5
		default:
			return ^i
		}
	}
}

// skipPlain passes the printable ASCII of a string, up to a quote or a
// backslash.
func skipPlain(s string, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(s); i += 8 {
		// Each term sets the high bit of the first byte of its kind.
		w := word(s[i:])
		if ends := (w | (w - ones*' ') | (w ^ ones*'"' - ones) | (w ^ ones*'\\' - ones)) & highs; ends != 0 {
			return i + bits.TrailingZeros64(ends)/8
		}
	}
	for uint(i) < uint(len(s)) && isPlain[s[i]] {
		i++
	}
	return i
}

// word returns the first eight bytes of s, the first one lowest.
func word(s string) uint64 {
	return binary.LittleEndian.Uint64(unsafe.Slice(unsafe.StringData(s), len(s)))
}

var isPlain = func() (plain [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		plain[c] = c != '"' && c != '\\'
	}
	return plain
}()

// The letters that may follow a backslash, and what each stands for.
const (
	escapes  = `"\/bfnrt`
	escapeds = "\"\\/\b\f\n\r\t"
)

// unicodeEscape reads \uXXXX from the start of s, or returns -1.
func unicodeEscape(s string) rune {
	if len(s) < 6 || s[:2] != `\u` {
		return -1
	}
	code, err := strconv.ParseUint(s[2:6], 16, 16)
	if err != nil {
		return -1
	}
	return rune(code)
}

// appendUnescaped appends the text between the quotes of a valid string.
func appendUnescaped(dst []byte, s string) []byte {
	for len(s) > 0 {
		switch {
		case s[0] != '\\':
			dst, s = append(dst, s[0]), s[1:]
		case s[1] != 'u':
			dst, s = append(dst, escapeds[strings.IndexByte(escapes, s[1])]), s[2:]
		default:
			c := unicodeEscape(s)
			if s = s[6:]; utf16.IsSurrogate(c) {
				if c = utf16.DecodeRune(c, unicodeEscape(s)); c != utf8.RuneError {
					s = s[6:]
				}
			}
			dst = utf8.AppendRune(dst, c)
		}
	}
	return dst
}

// syntaxError explains a break in the grammar at s[i], in a value that began
// at s[start].
func syntaxError(s string, start, i int) error {
	// Only the limit on depth can stop a value sooner than a looser limit does.
	if c := at(s, i); i > start && (c == '{' || c == '[') && skipValue(s, start, 2*MaxDepth) != ^i {
		return &Error{ReasonTooLarge, "", fmt.Sprintf("JSON nested more than %d levels deep", MaxDepth), "send flat records"}
	}
	if i >= len(s) {
		return &Error{ReasonSyntax, "", "the JSON ends early", "send each record whole, in one message"}
	}
	return &Error{ReasonSyntax, "", fmt.Sprintf("invalid JSON at byte %d: %s", i-start+1, excerpt(s[i:])), syntaxRemedy}
}
