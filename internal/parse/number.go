// Package parse reads the values of JSON and fixed-width input. Numbers and times
// are read exactly and without allocating.
package parse

import "strconv"

// Text is a string or its bytes.
type Text interface{ ~string | ~[]byte }

// A float64 holds every whole number of up to 15 digits and each of these
// powers, so dividing one by the other rounds once, as strconv does.
const exactDigits = 15

var powersOfTen = [exactDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// Float reads a finite decimal number such as 42, +010.1, -.5 or 1e3, to the
// same bits as strconv.ParseFloat.
func Float[T Text](s T) (float64, bool) {
	start := 0
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		start = 1
	}
	value, end, ok := ShortDecimal(s, start)
	if !ok || end != len(s) {
		return anyFloat(s)
	}
	if s[0] == '-' {
		value = -value
	}
	return value, true
}

// ShortDecimal reads the digits, with an optional point between them, that
// begin at s[start], and returns where they end. It is the fast path of Float,
// and reports false for any other spelling and for more than 15 digits.
func ShortDecimal[T Text](s T, start int) (value float64, end int, ok bool) {
	var digits int64
	i := start
	for ; uint(i) < uint(len(s)) && s[i]-'0' <= 9; i++ {
		digits = digits*10 + int64(s[i]-'0')
	}
	whole := i - start
	if uint(i) >= uint(len(s)) || s[i] != '.' {
		return float64(digits), i, whole > 0 && whole <= exactDigits
	}
	for i++; uint(i) < uint(len(s)) && s[i]-'0' <= 9; i++ {
		digits = digits*10 + int64(s[i]-'0')
	}
	places := i - start - whole - 1
	return float64(digits) / powersOfTen[places&exactDigits], i, whole > 0 && places > 0 && whole+places <= exactDigits
}

func anyFloat[T Text](s T) (float64, bool) {
	// strconv also knows hexadecimal, "inf" and "nan", which no device means.
	for i := range len(s) {
		if c := s[i]; c-'0' > 9 && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	if len(s) == 0 {
		return 0, false
	}
	value, err := strconv.ParseFloat(string(s), 64)
	return value, err == nil
}
