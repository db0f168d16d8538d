// Package scorecard sums a vehicle's driving up by local day and driver, and
// scores it. It reads no clock and does no I/O. docs/scorecards.md has the formula.
package scorecard

import (
	"encoding/binary"
	"errors"
	"time"

	"tachostream/detect"
)

// Day is a local date, as in "2025-03-03". Days sort as text.
type Day string

// DayOf returns the local day of a time.
func DayOf(t time.Time, location *time.Location) Day {
	return Day(t.In(location).Format(time.DateOnly))
}

// Key names one driver's day in one vehicle. Driver is empty where records name none.
type Key struct {
	Day                    Day
	Fleet, Vehicle, Driver string
}

// Tally is driving in whole numbers, so that sums do not depend on their order.
type Tally struct {
	Millimetres, OverLimitMillimetres, NoLimitMillimetres int64
	DrivingMillis, IdleMillis, NightMillis                int64
	// UnjudgedMillis is driving whose samples were too far apart, or had no speed.
	UnjudgedMillis int64
	// Records includes the idle ones.
	Records, NoFixRecords int64
	// LongestMillis is the longest driving without a rest. It is a maximum, not a sum.
	LongestMillis int64
	// Offences includes the dismissed ones.
	Offences, Dismissed [detect.NumKinds]int64
}

const tallyEntries = 10 + 2*detect.NumKinds

// entries lists the numbers in their stored order. New ones go last.
func (t *Tally) entries() [tallyEntries]*int64 {
	entries := [tallyEntries]*int64{
		&t.Millimetres, &t.OverLimitMillimetres, &t.NoLimitMillimetres, &t.DrivingMillis, &t.IdleMillis,
		&t.NightMillis, &t.UnjudgedMillis, &t.Records, &t.NoFixRecords, &t.LongestMillis,
	}
	for kind := range detect.NumKinds {
		entries[10+2*kind], entries[11+2*kind] = &t.Offences[kind], &t.Dismissed[kind]
	}
	return entries
}

// Add adds another tally to t.
func (t *Tally) Add(other *Tally) {
	longest, theirs := max(t.LongestMillis, other.LongestMillis), other.entries()
	for i, entry := range t.entries() {
		*entry += *theirs[i]
	}
	t.LongestMillis = longest
}

// Encode returns the stored form.
func (t *Tally) Encode() []byte {
	data := make([]byte, 0, 64)
	for _, entry := range t.entries() {
		data = binary.AppendUvarint(data, uint64(*entry))
	}
	return data
}

// DecodeTally reads what Encode wrote. Entries that it lacks are zero.
func DecodeTally(stored string) (t Tally, err error) {
	data := []byte(stored)
	for _, entry := range t.entries() {
		value, size := binary.Uvarint(data)
		if size <= 0 {
			break
		}
		*entry, data = int64(value), data[size:]
	}
	if len(data) > 0 {
		return t, errors.New("a stored scorecard is damaged")
	}
	return t, nil
}
