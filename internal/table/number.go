package table

import (
	"bytes"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Number returns a cell's value. A cell that is empty, or says so as NA, NaN,
// null or a dash, has no value and no error.
func (r *Reader) Number(column int) (value float64, has bool, err error) {
	cell := r.Cell(column)
	if r.rowErr != nil || len(cell) == 0 {
		return 0, false, r.rowErr
	}
	if r.pointsInDoubt && len(cell) > 4 && cell[len(cell)-4] == '.' && readsBothWays(string(cell)) {
		return 0, false, r.stop(r.CellErrorf(column, "could hold a decimal point or a thousands separator; say which with --decimal point or --decimal comma"))
	}
	if value, ok := plainNumber(cell, r.decimal); ok {
		return value, true, nil
	}
	return r.spelledNumber(column)
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// plainNumber reads up to 15 digits with a sign and a decimal mark. Both the
// digits and the power of ten are exact floats, so their quotient is the
// correctly rounded value.
func plainNumber(text []byte, mark byte) (float64, bool) {
	if mark == 0 {
		mark = '.'
	}
	sign := 1.0
	switch text[0] {
	case '-':
		sign, text = -1, text[1:]
	case '+':
		text = text[1:]
	}
	if len(text) == 0 || len(text) > 15 || len(text) == 1 && text[0] == mark {
		return 0, false
	}
	head := (len(text)-1)&7 + 1
	digits, places, ok := shortDigits(firstWord(text), head, mark)
	if places < 0 && head == len(text) {
		return sign * float64(digits), ok // dividing takes longer than all the rest
	}
	if head < len(text) {
		tail, tailPlaces, tailOK := shortDigits(firstWord(text[head:]), 8, mark)
		switch ok = ok && tailOK; {
		case tailPlaces >= 0:
			digits, places, ok = digits*1e7+tail, tailPlaces, ok && places < 0
		case places >= 0:
			digits, places = digits*1e8+tail, places+8
		default:
			digits = digits*1e8 + tail
		}
	}
	return sign * float64(digits) / powersOfTen[max(places, 0)], ok
}

// shortDigits reads the first 1 to 8 bytes of a word all at once. A loop would
// end at another place for each speed, which processors predict badly.
// Places is the number of digits after the mark, or -1 if there is none.
func shortDigits(word uint64, length int, mark byte) (digits int64, places int, ok bool) {
	// Align the digits to the right, as values, with zeros in front.
	word = (word ^ everyByte*'0') << ((64 - 8*length) & 63)
	places = -1
	if marks := findByte(word, mark^'0'); marks != 0 {
		at := uint(bits.TrailingZeros64(marks)) & 56
		word, places = word>>at>>8<<8<<at|word&(1<<at-1)<<8, 7-int(at/8)
	}
	ok = (word+everyByte*(0x80-10)|word)&(everyByte*0x80) == 0
	// Join neighbours: into two digits, four, and eight.
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return int64(word * (10000<<32 + 1) >> 32), places, ok
}

func isDigit(b byte) bool { return b-'0' <= 9 }

// IsMissing reports whether a cell is one of the usual spellings of "no value".
func IsMissing(cell string) bool {
	return cell == "" || len(cell) <= len("null") && !isDigit(cell[0]) && isMissingWord(cell)
}

func isMissingWord(cell string) bool {
	return slices.ContainsFunc(missing, func(word string) bool { return strings.EqualFold(cell, word) })
}

var missing = []string{"-", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", `\n`}

var (
	// groupedByCommas and groupedByPoints match 1,234,567.8 and 1.234.567,8.
	groupedByCommas = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedBySpaces = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d*)?$`)
	// accountingNegative matches (1.5) and 1.5-.
	accountingNegative = regexp.MustCompile(`^(?:\(([\d.,]+)\)|([\d.,]+)-)$`)
	decimalFraction    = regexp.MustCompile(`^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$`)
)

// readsBothWays reports whether text is like 1,234: a fraction or a thousand.
func readsBothWays(text string) bool {
	return strings.Count(text, ",")+strings.Count(text, ".") == 1 &&
		(groupedByCommas.MatchString(text) || groupedByPoints.MatchString(text))
}

func (r *Reader) spelledNumber(column int) (float64, bool, error) {
	text := r.Text(column)
	if IsMissing(text) {
		return 0, false, nil
	}
	if !isDigit(text[len(text)-1]) {
		text = r.withoutUnit(text, column)
		text = accountingNegative.ReplaceAllString(text, "-$1$2")
	}
	if r.decimal == ',' || strings.Trim(text, "0123456789.-+eE") != "" || strings.Count(text, ".") > 1 {
		text = strings.ReplaceAll(norm.NFKC.String(text), "−", "-")
		if groupedBySpaces.MatchString(text) {
			text = strings.NewReplacer(" ", "", "'", "").Replace(text)
		}
		bothWays := readsBothWays(text)
		switch {
		case bothWays && r.decimal == 0 && strings.Contains(text, ","):
			return 0, false, r.stop(r.CellErrorf(column, "could hold a decimal comma or a thousands separator; say which with --decimal comma or --decimal point"))
		case groupedByCommas.MatchString(text) && (!bothWays || r.decimal == '.'):
			text = strings.ReplaceAll(text, ",", "")
		case groupedByPoints.MatchString(text) && (!bothWays || r.decimal == ','):
			text = strings.ReplaceAll(text, ".", "")
		}
		text = strings.Replace(text, ",", ".", 1)
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "0123456789.-+eE") != "" {
		return 0, false, r.CellErrorf(column, "is not a number")
	}
	return value, true, nil
}

// withoutUnit takes off a cell the unit that its header names, as in 85% under "humidity (%)".
func (r *Reader) withoutUnit(text string, column int) string {
	if column >= len(r.Header) {
		return text
	}
	_, unit := SplitUnit(r.Header[column])
	return strings.TrimSpace(strings.TrimSuffix(norm.NFKC.String(text), unit))
}

// ungrouped returns a cell without the thousands separators that a spreadsheet
// puts into dates and times of bare digits.
func (r *Reader) ungrouped(column int) []byte {
	cell := r.Cell(column)
	if len(cell) < 5 || !isDigit(cell[len(cell)-1]) || isDigit(cell[len(cell)-4]) || bytes.IndexByte(cell, ':') >= 0 {
		return cell
	}
	text := norm.NFKC.String(string(cell))
	if !groupedBySpaces.MatchString(text) && (r.decimal == ',' || !groupedByCommas.MatchString(text)) && (r.decimal != ',' && len(text) < 9 || !groupedByPoints.MatchString(text)) {
		return cell
	}
	return []byte(strings.NewReplacer(",", "", ".", "", " ", "", "'", "").Replace(text))
}

// chooseDecimal returns the decimal mark that the rows show, or 0 if they show
// both or neither.
func chooseDecimal(rows []sampleRow) byte {
	commas, points := 0, 0
	for _, row := range rows {
		for _, cell := range row.cells {
			comma, point := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
			switch {
			case comma < 0 && (point < 0 || points > len(rows)):
			case comma >= 0 && point >= 0 && !groupedByCommas.MatchString(cell) && !groupedByPoints.MatchString(cell):
			case min(comma, point) < 0 && (!decimalFraction.MatchString(cell) || readsBothWays(cell)):
			case comma > point:
				commas++
			default:
				points++
			}
		}
	}
	switch {
	case commas > 0 && points == 0:
		return ','
	case points > 0 && commas == 0:
		return '.'
	}
	return 0
}
