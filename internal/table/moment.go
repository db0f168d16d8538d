package table

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"time"
)

// anyOrder is what a date fits when its spelling leaves no doubt.
const anyOrder DateOrder = 0xff

// moment is a date and time as written, not yet placed in a time zone.
type moment struct {
	year, month, day            int
	hour, minute, second, milli int
	offset                      int // seconds east of UTC, if zoned
	zoned                       bool
}

// digitsValue returns the value of up to 18 digits, or -1.
func digitsValue(text []byte) int {
	if len(text) == 0 || len(text) > 18 {
		return -1
	}
	value := 0
	for _, b := range text {
		if !isDigit(b) {
			return -1
		}
		value = value*10 + int(b-'0')
	}
	return value
}

func leadingDigits(text []byte) (digits, rest []byte) {
	n := 0
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

// readISO is the fast path for 2018-09-13T08:53:20, with any fraction and zone.
func (m *moment) readISO(t []byte) bool {
	if len(t) < 19 || t[4] != '-' || t[7] != '-' || t[10] != 'T' && t[10] != ' ' || t[13] != ':' || t[16] != ':' {
		return false
	}
	*m = moment{year: digitsValue(t[:4]), month: digitsValue(t[5:7]), day: digitsValue(t[8:10]),
		hour: digitsValue(t[11:13]), minute: digitsValue(t[14:16]), second: digitsValue(t[17:19])}
	return m.readZone(m.readFraction(t[19:]))
}

// read reads any spelling, and returns those of the allowed orders that it
// fits. Zero allows all. The moment is right when one order or anyOrder fits.
func (m *moment) read(text []byte, allowed DateOrder, epoch1904 bool) DateOrder {
	*m = moment{}
	digits, rest := leadingDigits(text)
	fraction := len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') && digitsValue(rest[1:min(len(rest), 9)]) >= 0
	switch {
	case len(digits) == 5 && (len(rest) == 0 || fraction):
		return orderIf(m.readSerial(text, epoch1904))
	case len(digits) == 8 && len(rest) > 1 && !fraction:
		m.readDigits(digits, 4)
		return orderIf(m.readClock(rest[1:], false) && m.exists())
	case len(digits) > 5:
		return m.readBare(digits, rest, allowed)
	}
	return m.readParts(text, allowed)
}

func orderIf(ok bool) DateOrder {
	if ok {
		return anyOrder
	}
	return 0
}

func (m *moment) exists() bool {
	_, ok := WallSeconds(m.year, m.month, m.day, m.hour, m.minute, m.second)
	return ok
}

func (m *moment) setUTC(t time.Time) {
	t = t.UTC()
	*m = moment{year: t.Year(), month: int(t.Month()), day: t.Day(), hour: t.Hour(), minute: t.Minute(), second: t.Second(), milli: t.Nanosecond() / 1e6}
}

// readSerial reads a spreadsheet's count of days.
func (m *moment) readSerial(text []byte, epoch1904 bool) bool {
	days, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
	if epoch1904 {
		days += 1462
	}
	const serialOf1970, serialOf2100 = 25569, 73051
	if err != nil || days < serialOf1970 || days > serialOf2100 {
		return false
	}
	m.setUTC(time.UnixMilli(dayFractionMilli(days - serialOf1970)))
	return true
}

// dayFractionMilli undoes the rounding of serials that were saved with few
// digits: a time within 5 ms of a whole second is that second.
func dayFractionMilli(days float64) int64 {
	seconds := days * secondsPerDay
	if whole := math.Round(seconds); math.Abs(seconds-whole) < 0.005 {
		seconds = whole
	}
	return int64(math.Round(seconds * 1000))
}

// readBare reads digits with no separators: a date and time, or a Unix time.
func (m *moment) readBare(digits, rest []byte, allowed DateOrder) DateOrder {
	n := len(digits)
	var long, short moment
	var fits DateOrder
	if (n%2 == 0 && n >= 8 && n <= 16 || n == 17) && long.readDigits(digits, 4) && long.year >= 1970 && long.year < 2100 {
		*m, fits = long, YearFirst
	}
	if (n == 6 || n == 12 || n == 14) && short.readDigits(digits, 2) {
		if fits |= ShortYearFirst; fits == ShortYearFirst || allowed == ShortYearFirst {
			*m = short
		}
	}
	if (n == 12 || n == 14) && allowed&(YearFirst|ShortYearFirst) != 0 {
		fits &= allowed
	} else if fits != 0 && n != 12 && n != 14 {
		fits = anyOrder
	}
	if fits == 0 && (n == 10 || n == 13 || n == 16 || n == 19) && digits[0] == '1' {
		milli := digitsValue(digits[:min(n, 13)])
		if n == 10 {
			milli *= 1000
		}
		m.setUTC(time.UnixMilli(int64(milli)))
		m.zoned, fits = true, anyOrder
	}
	if m.milli == 0 {
		rest = m.readFraction(rest)
	}
	if !m.readZone(rest) {
		return 0
	}
	return fits
}

// readDigits reads a year, then pairs of digits for as long as they last.
func (m *moment) readDigits(digits []byte, yearDigits int) bool {
	m.year, digits = fullYear(digits[:yearDigits]), digits[yearDigits:]
	var parts [5]int
	for i := 0; i < len(parts) && len(digits) >= 2; i++ {
		parts[i], digits = digitsValue(digits[:2]), digits[2:]
	}
	m.month, m.day, m.hour, m.minute, m.second, m.milli = parts[0], parts[1], parts[2], parts[3], parts[4], milliOf(digits)
	return m.exists()
}

func fullYear(digits []byte) int {
	year := digitsValue(digits)
	switch {
	case len(digits) == 4:
		return year
	case len(digits) != 2:
		return -1
	case year < 70:
		return 2000 + year
	}
	return 1900 + year
}

func milliOf(fraction []byte) int {
	milli := 0
	for i := range 3 {
		if milli *= 10; i < len(fraction) {
			milli += int(fraction[i] - '0')
		}
	}
	return milli
}

func (m *moment) readFraction(text []byte) (rest []byte) {
	if len(text) < 2 || text[0] != '.' && text[0] != ',' || !isDigit(text[1]) {
		return text
	}
	digits, rest := leadingDigits(text[1:])
	m.milli = milliOf(digits)
	return rest
}

// readZone reads all that follows a time: nothing, a zone or an offset. Most
// abbreviations name several zones, and are refused.
func (m *moment) readZone(text []byte) bool {
	if len(text) == 0 {
		return true
	}
	m.zoned = true
	if len(text) == 1 {
		return text[0] == 'Z' || text[0] == 'z'
	}
	text = bytes.TrimLeft(text, " ")
	if string(text) == "KST" {
		m.offset = 9 * 3600
		return true
	}
	text = bytes.TrimPrefix(bytes.TrimPrefix(bytes.TrimSuffix(text, []byte(" UTC")), []byte("UTC")), []byte("GMT"))
	if len(text) == 0 || string(text) == "Z" {
		return true
	}
	hourText, rest := leadingDigits(text[1:])
	hours, minutes := digitsValue(hourText), 0
	if len(hourText) == 4 && len(rest) == 0 {
		hours, minutes = hours/100, hours%100
	} else if len(rest) > 0 {
		if minutes = digitsValue(rest[1:]); rest[0] != ':' || len(rest) != 3 {
			return false
		}
	}
	if m.offset = hours*3600 + minutes*60; text[0] == '-' {
		m.offset = -m.offset
	}
	return (text[0] == '+' || text[0] == '-') && hours >= 0 && hours <= 14 && minutes >= 0 && minutes < 60
}

func isLetter(b byte) bool { return b|0x20 >= 'a' && b|0x20 <= 'z' }

// nameIndex returns the place from 1 of the name that word abbreviates, or 0.
func nameIndex(word []byte, names string) int {
	lower := strings.ToLower(string(word))
	for i, name := range strings.Fields(names) {
		if len(lower) >= 3 && strings.HasPrefix(name, lower) {
			return i + 1
		}
	}
	return 0
}

const (
	monthNames = "january february march april may june july august september october november december"
	dayNames   = "monday tuesday wednesday thursday friday saturday sunday"
)

// cutWord removes the first of the words that text starts with.
func cutWord(text []byte, words ...string) (rest []byte, found bool) {
	for _, word := range words {
		if len(text) >= len(word) && strings.EqualFold(string(text[:len(word)]), word) {
			return text[len(word):], true
		}
	}
	return text, false
}

// readParts reads a date of three separated parts, and any time after it.
func (m *moment) readParts(text []byte, allowed DateOrder) DateOrder {
	var numbers [3][]byte
	count, namedMonth, yearMarked, dotted := 0, 0, false, false
	for count+min(namedMonth, 1) < 3 {
		text = bytes.TrimLeft(text, " -/.,")
		if len(text) > 0 && isDigit(text[0]) {
			var marked bool
			numbers[count], text = leadingDigits(text)
			dotted = dotted || count == 0 && len(text) > 0 && text[0] == '.'
			text, marked = cutWord(text, "년")
			text, _ = cutWord(text, "월", "일", "st", "nd", "rd", "th")
			count, yearMarked = count+1, yearMarked || marked
			continue
		}
		n := 0
		for n < len(text) && isLetter(text[n]) {
			n++
		}
		if month := nameIndex(text[:n], monthNames); month > 0 && namedMonth == 0 {
			namedMonth = month
		} else if nameIndex(text[:n], dayNames) == 0 {
			return 0
		}
		text = text[n:]
	}
	if text = bytes.TrimLeft(text, " .,T_"); len(text) > 0 && !m.readClock(text, false) {
		return 0
	}
	a, b, c := numbers[0], numbers[1], numbers[2]
	try := func(year []byte, month int, day []byte) bool {
		tried := *m
		tried.year, tried.month, tried.day = fullYear(year), month, digitsValue(day)
		if !tried.exists() {
			return false
		}
		*m = tried
		return true
	}
	switch {
	case namedMonth > 0 && len(a) == 4:
		return orderIf(try(a, namedMonth, b))
	case namedMonth > 0:
		return orderIf(try(b, namedMonth, a))
	case len(a) == 4 || yearMarked:
		return orderIf(try(a, digitsValue(b), c))
	case dotted && len(c) == 4 && allowed != MonthFirst:
		return orderIf(try(c, digitsValue(b), a)) // no country writes month.day.year
	case allowed == 0:
		allowed = anyOrder
	case allowed == ShortYearFirst:
		return ShortYearFirst & orderIf(try(a, digitsValue(b), c))
	}
	var fits DateOrder
	if allowed&DayFirst != 0 && try(c, digitsValue(b), a) {
		fits |= DayFirst
	}
	if allowed&MonthFirst != 0 && try(c, digitsValue(a), b) {
		fits |= MonthFirst
	}
	if allowed&YearFirst != 0 && try(a, digitsValue(b), c) {
		fits |= YearFirst
	}
	if fits == DayFirst|MonthFirst && digitsValue(a) == digitsValue(b) {
		return anyOrder // 7/7/2021
	}
	return fits
}

// readClockCell reads a time of day that has a cell of its own. Spreadsheets
// keep it as a fraction of a day, or with a dummy date in front.
func (m *moment) readClockCell(text []byte, hourMinute bool) bool {
	if len(text) > 2 && text[0] == '0' && (text[1] == '.' || text[1] == ',') {
		days, err := strconv.ParseFloat("0."+string(text[2:]), 64)
		if err != nil || days >= 1 {
			return false
		}
		milli := int(dayFractionMilli(days))
		m.hour, m.minute, m.second, m.milli = milli/3600e3, milli/60e3%60, milli/1000%60, milli%1000
		return true
	}
	if len(text) > 11 && text[4] == '-' && text[7] == '-' {
		text = text[11:]
	}
	return m.readClock(text, hourMinute)
}

// readClock reads a time of day and its zone. Bare digits count from the right,
// since they lose their leading zeros.
func (m *moment) readClock(text []byte, hourMinute bool) bool {
	text, morning := cutWord(text, "오전 ", "오전")
	text, afternoon := cutWord(text, "오후 ", "오후")
	digits, text := leadingDigits(text)
	value := digitsValue(digits)
	m.minute, m.second, m.milli = 0, 0, 0
	if rest, separated := cutWord(text, ":", "시 ", "시"); separated {
		m.hour, text = value, rest
		if digits, text = leadingDigits(text); len(digits) > 0 {
			m.minute = digitsValue(digits)
			text, _ = cutWord(text, ":", "분 ", "분")
		}
		if digits, text = leadingDigits(text); len(digits) > 0 {
			m.second = digitsValue(digits)
			text, _ = cutWord(text, "초")
		}
	} else if len(digits) == 8 {
		m.hour, m.minute, m.second, m.milli = value/1e6, value/1e4%100, value/100%100, value%100*10
	} else if hourMinute && len(digits) <= 4 {
		m.hour, m.minute = value/100, value%100
	} else {
		m.hour, m.minute, m.second = value/1e4, value/100%100, value%100
	}
	text = m.readFraction(text)
	if len(text) > 1 && !morning && !afternoon {
		text, morning = cutWord(text, " am", "am", " a.m.", "\u202fam")
		text, afternoon = cutWord(text, " pm", "pm", " p.m.", "\u202fpm")
	}
	if (morning || afternoon) && m.hour == 12 {
		m.hour = 0
	}
	if afternoon && m.hour < 12 {
		m.hour += 12
	}
	return value >= 0 && m.hour <= 24 && m.minute < 60 && m.second <= 60 && m.readZone(text)
}
