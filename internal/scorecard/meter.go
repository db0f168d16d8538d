package scorecard

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	"tachostream/detect"
)

const (
	// Every time zone's days and nights begin on a quarter of an hour, so all the
	// samples of one quarter share both, and no record needs a calendar.
	quarterMillis = 15 * 60 * 1000
	restSeconds   = 15 * 60
	// Night is from 22:00 to 06:00.
	nightBegins, nightEnds = 22, 6
)

// Meter holds one vehicle's driving since it was last read. There is one for
// each vehicle in memory, so it is small. The zero value is ready.
type Meter struct {
	driver    string
	driverSum uint32 // 0 for no driver
	quarter   uint32
	sums      sums
	// A backlog is judged in its own order, so it has a stint of its own.
	live, backlog stint
	// heard is the second of the newest sample, doubled, plus 1 if it was moving.
	heard uint64
}

type sums struct {
	millimetres, overLimit, noLimit uint32
	drivingMillis, idleMillis       uint32
	unjudgedMillis, longestMillis   uint32
	records, noFix                  uint32
}

// stint is driving without a rest, and the checksum of the last driver who was named in it.
type stint struct{ millis, lastMoved, driverSum uint32 }

// Heard returns the time of the vehicle's newest sample, and whether it was moving.
func (m *Meter) Heard() (at time.Time, moving bool) {
	return time.Unix(int64(m.heard/2), 0).UTC(), m.heard%2 == 1
}

// Driver returns the driver of the last sample.
func (m *Meter) Driver() string { return m.driver }

// ForgetDriver drops the driver's id and what has not been read.
func (m *Meter) ForgetDriver() { *m = Meter{heard: m.heard} }

// Book collects tallies from meters. It is for one goroutine.
type Book struct {
	location *time.Location
	Tallies  map[Key]*Tally

	quarter uint32 // the last that was looked up, with its day and night
	day     Day
	night   bool
}

// NewBook returns an empty book whose days are those of a location.
func NewBook(location *time.Location) *Book {
	return &Book{location: location, Tallies: map[Key]*Tally{}}
}

// Tally returns the tally of a key, which it adds if need be.
func (b *Book) Tally(key Key) *Tally {
	tally := b.Tallies[key]
	if tally == nil {
		tally = new(Tally)
		b.Tallies[key] = tally
	}
	return tally
}

// Day returns the local day of a time in Unix milliseconds.
func (b *Book) Day(millis int64) Day {
	b.lookUp(uint32(millis / quarterMillis))
	return b.day
}

func (b *Book) lookUp(quarter uint32) {
	if quarter != b.quarter || b.day == "" {
		local := time.UnixMilli(int64(quarter) * quarterMillis).In(b.location)
		b.quarter, b.day, b.night = quarter, DayOf(local, b.location), local.Hour() >= nightBegins || local.Hour() < nightEnds
	}
}

// AddSample counts a sample on its vehicle's meter.
func (b *Book) AddSample(s *detect.Sample, m *Meter) {
	if quarter := uint32(s.Time / quarterMillis); quarter != m.quarter || s.DriverID != m.driver {
		b.Read(s.Vehicle, m)
		m.quarter, m.driver, m.driverSum = quarter, s.DriverID, crc32.ChecksumIEEE([]byte(s.DriverID))
	}
	sums, millis, millimetres := &m.sums, uint32(s.Millis), uint32(s.Millimetres)
	second, moving := uint32(s.Time/1000), s.Speed > 0
	heard := 2 * uint64(second)
	if moving {
		heard++
	}
	m.heard = max(m.heard, heard)
	sums.records++
	sums.millimetres += millimetres
	if s.Quality&detect.NoFix != 0 {
		sums.noFix++
	}
	if s.OverLimit {
		sums.overLimit += millimetres
	} else if s.Quality&detect.NoLimit != 0 {
		sums.noLimit += millimetres
	}
	if s.Idle {
		sums.idleMillis += millis
		// After a trip has ended by idling, no other end may come to read the meter.
		if sums.drivingMillis == 0 {
			b.Read(s.Vehicle, m)
		}
		return
	}
	sums.drivingMillis += millis
	if s.Quality&(detect.Sparse|detect.NoSpeed) != 0 {
		sums.unjudgedMillis += millis
	}
	current := &m.live
	if s.Backlog {
		current = &m.backlog
	}
	if m.driverSum != 0 && m.driverSum != current.driverSum {
		*current = stint{driverSum: m.driverSum}
	}
	if moving {
		// The difference wraps for an earlier sample, which then starts a stint too.
		if second-current.lastMoved >= restSeconds {
			current.millis = 0
		}
		current.millis, current.lastMoved = current.millis+millis, second
		sums.longestMillis = max(sums.longestMillis, current.millis)
	}
}

// AddOffence counts an offence on the day of its first hit.
func (b *Book) AddOffence(o *detect.Offence) {
	b.Tally(Key{b.Day(o.Start), o.Vehicle.Fleet(), o.Vehicle.ID(), o.DriverID}).Offences[o.Kind]++
}

// Read moves what a meter holds into the book. How often that happens changes no
// sum, as long as it does at the end of each trip.
func (b *Book) Read(v *detect.Vehicle, m *Meter) {
	s := m.sums
	if s.records == 0 {
		return
	}
	b.lookUp(m.quarter)
	read := Tally{
		Millimetres: int64(s.millimetres), OverLimitMillimetres: int64(s.overLimit), NoLimitMillimetres: int64(s.noLimit),
		DrivingMillis: int64(s.drivingMillis), IdleMillis: int64(s.idleMillis), UnjudgedMillis: int64(s.unjudgedMillis),
		Records: int64(s.records), NoFixRecords: int64(s.noFix), LongestMillis: int64(s.longestMillis),
	}
	if b.night {
		read.NightMillis = read.DrivingMillis
	}
	b.Tally(Key{b.day, v.Fleet(), v.ID(), m.driver}).Add(&read)
	m.sums = sums{}
}

// numbers lists the meter's 32-bit numbers in their stored order.
func (m *Meter) numbers() [17]*uint32 {
	s := &m.sums
	return [...]*uint32{
		&m.quarter, &s.millimetres, &s.overLimit, &s.noLimit, &s.drivingMillis, &s.idleMillis, &s.unjudgedMillis, &s.longestMillis,
		&s.records, &s.noFix, &m.live.millis, &m.live.lastMoved, &m.backlog.millis, &m.backlog.lastMoved,
		&m.driverSum, &m.live.driverSum, &m.backlog.driverSum,
	}
}

// Append appends the meter's state.
func (m *Meter) Append(dst []byte) []byte {
	for _, number := range m.numbers() {
		dst = binary.AppendUvarint(dst, uint64(*number))
	}
	return append(binary.AppendUvarint(binary.AppendUvarint(dst, m.heard), uint64(len(m.driver))), m.driver...)
}

// Restore takes back what Append wrote, and returns the bytes that follow it.
func (m *Meter) Restore(data []byte) (rest []byte, err error) {
	intact := true
	next := func() uint64 {
		value, size := binary.Uvarint(data)
		intact, data = intact && size > 0, data[max(size, 0):]
		return value
	}
	for _, number := range m.numbers() {
		*number = uint32(next())
	}
	m.heard = next()
	length := next()
	if !intact || length > uint64(len(data)) {
		return nil, errors.New("a saved meter is damaged")
	}
	m.driver = string(data[:length])
	return data[length:], nil
}
