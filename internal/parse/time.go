package parse

import (
	"math"
	"time"
)

// Time reads YYYY-MM-DDThh:mm:ss as milliseconds since the Unix epoch. A space
// may stand for the T. A fraction may follow, which is cut to milliseconds, and
// then Z or an offset written +09:00, +0900 or +09; without one the time is in
// loc. A leap second reads as the second after it.
func Time[T Text](s T, loc *time.Location) (millis int64, ok bool) {
	if len(s) < 19 || s[4] != '-' || s[7] != '-' || s[13] != ':' || s[16] != ':' ||
		s[10] != 'T' && s[10] != ' ' && s[10] != 't' {
		return 0, false
	}
	year := pair(s[0], s[1])*100 + pair(s[2], s[3])
	month, day := pair(s[5], s[6]), pair(s[8], s[9])
	hour, minute, second := pair(s[11], s[12]), pair(s[14], s[15]), pair(s[17], s[18])
	if year > 9999 || month < 1 || month > 12 || day < 1 || day > daysIn(year, month) ||
		hour > 23 || minute > 59 || second > 60 {
		return 0, false
	}
	i := 19
	if i < len(s) && s[i] == '.' {
		unit := int64(100)
		for i++; i < len(s) && s[i]-'0' <= 9; i++ {
			millis += int64(s[i]-'0') * unit
			unit /= 10
		}
		if i == 20 {
			return 0, false
		}
	}
	if i == len(s) {
		return time.Date(year, time.Month(month), day, hour, minute, second, 0, loc).UnixMilli() + millis, true
	}
	offset, ok := zoneOffset(s[i:])
	seconds := daysSinceEpoch(year, month, day)*86400 + int64(hour*3600+minute*60+second-offset)
	return seconds*1000 + millis, ok
}

// The times that Epoch reads, in seconds.
const (
	year1980 = 315_532_800
	year2200 = 7_258_118_400
)

// Epoch reads a count since the Unix epoch, in seconds (1970 to 2199) or in
// milliseconds (1980 to 2199), as milliseconds. The two ranges do not meet, and
// YYYYMMDDhhmmss lies in neither.
func Epoch(count float64) (millis int64, ok bool) {
	switch {
	case count >= 0 && count < year2200:
		// Rounding to microseconds first undoes the binary error of a fraction.
		return int64(math.Round(count*1e6)) / 1000, true
	case count >= year1980*1000 && count < year2200*1000:
		return int64(count), true
	}
	return 0, false
}

// pair reads two digits; anything else gives a number too large for any field.
func pair(tens, ones byte) int {
	if tens-'0' > 9 || ones-'0' > 9 {
		return 10_000
	}
	return int(tens-'0')*10 + int(ones-'0')
}

// zoneOffset reads a zone as seconds east of Greenwich.
func zoneOffset[T Text](s T) (int, bool) {
	minutes := 0
	switch {
	case len(s) == 1:
		return 0, s[0] == 'Z' || s[0] == 'z'
	case len(s) == 6 && s[3] == ':', len(s) == 5:
		minutes = pair(s[len(s)-2], s[len(s)-1])
	case len(s) != 3:
		return 0, false
	}
	hours := pair(s[1], s[2])
	offset := hours*3600 + minutes*60
	if s[0] == '-' {
		offset = -offset
	}
	return offset, (s[0] == '+' || s[0] == '-') && hours <= 23 && minutes <= 59
}

var (
	monthLength = [13]int{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
	// daysSinceMarch counts from 1 March, so that a leap day ends the year.
	daysSinceMarch = [13]uint{0, 306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275}
)

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return monthLength[month]
}

func daysSinceEpoch(year, month, day int) int64 {
	const epoch = 865_566 // what the sum below gives for 1970-01-01
	y := uint(year) + 400 // one whole cycle later, so never below zero
	if month <= 2 {
		y--
	}
	return int64(y*365+y/4-y/100+y/400+daysSinceMarch[month]+uint(day)) - epoch
}
