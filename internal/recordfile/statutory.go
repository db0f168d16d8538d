package recordfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/korean"

	"tachostream/detect"
	"tachostream/internal/parse"
	"tachostream/internal/table"
)

// A statutory file is a header and then records, all of fixed widths in bytes.
//
//	header  model 20, VIN 17, type 2, plate 12, business number 10, driver 18
//	record  daily km 4, total km 7, time 14, speed 3, RPM 4, brake 1, lon 9,
//	        lat 9, heading 3, accelerations 6 and 6, status 2
const (
	statutoryRecord    = 68
	statutoryHeader    = 79
	maxStatutoryHeader = 86 // some plates are wider, and so is any plate in UTF-8
	statutoryPadding   = "\r\n\x1a\x00"
)

// isStatutoryRecord reports whether text starts with the shape of a record. The
// signs and points of the accelerations fix its place among the digits.
func isStatutoryRecord(text []byte) bool {
	if len(text) < statutoryRecord || text[58] != '.' || text[64] != '.' {
		return false
	}
	for _, b := range text[11:25] {
		if b-'0' > 9 {
			return false
		}
	}
	return bytes.IndexByte(text[:statutoryRecord], '\n') < 0
}

// nextStatutoryRecord returns where the first record in text starts, or -1.
func nextStatutoryRecord(text []byte) int {
	for i := range text {
		if isStatutoryRecord(text[i:]) {
			return i
		}
	}
	return -1
}

func isStatutory(head []byte) bool {
	first := nextStatutoryRecord(head[:min(len(head), 512)])
	if first < 0 {
		return parseStatutoryHeader(head) != nil && head[0] == '#' && !bytes.ContainsAny(head, ",;|\t")
	}
	return !bytes.ContainsAny(head[first:first+statutoryRecord], ",;|\t\"")
}

// accelerations tells the remains of damaged records from a header.
var accelerations = regexp.MustCompile(`[-+]\d{3}\.\d`)

// parseStatutoryHeader returns nil if text is not one whole header.
func parseStatutoryHeader(text []byte) *identity {
	text = bytes.Trim(bytes.TrimPrefix(text, []byte("\ufeff")), "\r\n\x1a")
	// Where # is the padding, spaces around the header are an editor's.
	if trimmed := bytes.TrimSpace(text); len(trimmed) >= statutoryHeader && bytes.Contains(trimmed, []byte("##")) {
		text = trimmed
	}
	if len(text) < statutoryHeader || len(text) > maxStatutoryHeader || accelerations.Match(text) {
		return nil
	}
	plateEnd := len(text) - 28
	decode := func(field []byte) string {
		if !utf8.Valid(field) {
			field, _ = korean.EUCKR.NewDecoder().Bytes(field) // it replaces what it cannot read
		}
		return string(field)
	}
	return newIdentity(decode(text[39:plateEnd]), decode(text[37:39]), decode(text[plateEnd+10:]), string(text[20:37]), string(text[plateEnd:plateEnd+10]))
}

// statutory reads the records of a statutory file. Its "lines" are the header
// and the records, counted from 1.
type statutory struct {
	*file
	input  *bufio.Reader
	clock  table.Clock
	owner  *identity
	offset int64
	line   int
	record detect.Record
}

// isWideStatutory finds a statutory file that was saved again as UTF-16.
func isWideStatutory(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff"))) && isStatutory(table.Skeleton(head))
}

func (f *file) readWideStatutory(input io.Reader) error {
	text, err := table.Text(input, "")
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	return f.readStatutory(text)
}

func (f *file) readStatutory(input io.Reader) error {
	s := &statutory{file: f, input: bufio.NewReaderSize(input, 64<<10), owner: &identity{}}
	s.clock.Location = cmp.Or(f.Table.Location, time.UTC)
	for {
		ahead, err := s.input.Peek(4 * statutoryRecord)
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: after byte %d: %w", f.name, s.offset, err)
		}
		switch {
		case len(ahead) == 0:
			if s.clock.Doubtful > 0 {
				f.notef("%s", s.clock.Note())
			}
			return nil
		case isStatutoryRecord(ahead):
			if err := s.emitRecord(ahead[:statutoryRecord]); err != nil {
				return err
			}
			s.skip(statutoryRecord)
		case bytes.IndexByte([]byte(statutoryPadding), ahead[0]) >= 0:
			s.skip(1)
		default:
			s.skip(s.readGap(ahead))
		}
	}
}

func (s *statutory) skip(n int) {
	_, _ = s.input.Discard(n) // they were peeked
	s.offset += int64(n)
}

// readGap deals with bytes that are no record: a header, since files get
// joined, or damage. It returns how many they are.
func (s *statutory) readGap(ahead []byte) int {
	n := nextStatutoryRecord(ahead)
	if n < 0 {
		if n = len(ahead); n == 4*statutoryRecord {
			n = statutoryRecord
		}
	}
	if len(bytes.TrimSpace(ahead[:n])) == 0 {
		return n
	}
	s.line++
	if owner := parseStatutoryHeader(ahead[:n]); owner != nil {
		s.owner = owner
		return n
	}
	if s.offset == 0 && n >= statutoryHeader+statutoryRecord {
		if owner := parseStatutoryHeader(ahead[:statutoryHeader]); owner != nil {
			s.owner = owner
			return statutoryHeader
		}
	}
	n = min(n, statutoryRecord)
	s.raw = ahead[:n]
	s.badRow(s.line, fmt.Sprintf("the %d bytes at offset %d are not a statutory record of %d bytes: %.30q", n, s.offset, statutoryRecord, ahead[:n]))
	return n
}

func (s *statutory) emitRecord(text []byte) (err error) {
	s.line++
	s.raw = text
	if s.owner.vehicle == "" {
		if s.owner.vehicle, err = s.standInVehicle(s.owner.vin, s.owner.business); err != nil {
			return err
		}
	}
	if fault := s.parseRecord(text); fault != "" {
		s.badRow(s.line, fmt.Sprintf("the record at offset %d has %s", s.offset, fault))
		return nil
	}
	return s.emit(&s.record, s.line)
}

func (s *statutory) parseRecord(text []byte) (fault string) {
	r := &s.record
	*r = detect.Record{VehicleID: s.owner.vehicle, VehicleType: s.owner.vehicleType, DriverID: s.owner.driver}
	pair := func(i int) int { return int(text[i]-'0')*10 + int(text[i+1]-'0') }
	wall, ok := table.WallSeconds(2000+pair(11), pair(13), pair(15), pair(17), pair(19), pair(21))
	if !ok {
		return fmt.Sprintf("the time %q, which does not exist", text[11:25])
	}
	r.Time = s.clock.Unix(wall)*1000 + int64(pair(23))*10

	var unknown detect.Fields
	number := func(f field, has detect.Fields, from, to int) float64 {
		value, ok := parse.Float(text[from:to])
		if !ok {
			digits := bytes.Trim(text[from:to], "# ")
			if value, ok = parse.Float(digits); len(digits) == 0 {
				unknown |= has
			} else if !ok {
				fault = fmt.Sprintf("the %s %q, which is not a number", f, text[from:to])
			}
		}
		r.Has |= has
		return value
	}
	r.Speed = number(speed, detect.HasSpeed, 25, 28)
	r.RPM = number(rpm, detect.HasRPM, 28, 32)
	r.Brake = number(brake, detect.HasBrake, 32, 33) != 0
	r.Lon = number(lon, detect.HasPosition, 33, 42) / 1e6
	r.Lat = number(lat, detect.HasPosition, 42, 51) / 1e6
	r.Heading = number(heading, detect.HasHeading, 51, 54)
	r.AccelX = number(accelX, detect.HasAccelX, 54, 60)
	r.AccelY = number(accelY, detect.HasAccelY, 60, 66)
	r.Status = uint8(max(number(status, detect.HasStatus, 66, 68), 0))
	r.Has &^= unknown
	return fault
}
