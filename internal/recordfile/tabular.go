package recordfile

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"unsafe"

	"tachostream/detect"
	"tachostream/internal/table"
)

// bulkLayout is KTSA's bulk export, which has no header. Up to two company
// codes stand before the time, which is last.
var bulkLayout = layout{
	tripID: 0, vin: 2, vehicleType: 3, vehicleID: 4, business: 5, driverID: 6, speed: 9, rpm: 10, brake: 11,
	lon: 12, lat: 13, heading: 14, accelX: 15, accelY: 16, status: 17,
	timestamp: -1, date: -1, fleetID: -1, speedLimit: -1,
}

const minBulkCells, maxBulkCells = 20, 22

var bulkTime = regexp.MustCompile(`^(\d{14}(\.0)?|\d\d(\D\d{3}){4}|\d\.\d+E\+13)$`)

func isBulkRow(cells []string) bool {
	if len(cells) > minBulkCells && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return len(cells) >= minBulkCells && len(cells) <= maxBulkCells && bulkTime.MatchString(cells[len(cells)-1])
}

// tabular turns the rows of a table into records.
type tabular struct {
	*file
	t  *table.Reader
	at layout

	bulk                     bool
	defaults                 identity // for what the table has no column
	speedFactor, limitFactor float64
	numbers                  []numberColumn
	record                   detect.Record
	notedStatus              bool
}

// numberColumn is a column that is copied into the record as it is.
type numberColumn struct {
	column int
	into   *float64
	has    detect.Fields
}

func (f *file) readTable(input io.Reader) error {
	options := f.Table
	options.Known = slices.AppendSeq(slices.Clone(knownNames), maps.Values(f.Columns))
	options.Headerless, options.Reopen = isBulkRow, f.reopen
	t, err := table.New(input, f.name, options)
	if errors.Is(err, table.ErrNotTable) {
		return fmt.Errorf("%s: %w: %w", f.name, ErrNotRecords, errors.Unwrap(err))
	} else if err != nil {
		return err
	}
	defer t.Close()
	rows := &tabular{file: f, t: t}
	if err := rows.prepare(); err != nil {
		return err
	}
	for t.Next() {
		f.raw = t.Raw()
		if err := rows.read(); err == nil {
			if err := f.emit(&rows.record, t.Line()); err != nil {
				return err
			}
		} else if bad, ok := errors.AsType[*table.RowError](err); ok {
			f.badRow(bad.Line, bad.Cause)
		}
	}
	for _, note := range t.Notes() {
		f.Note(note)
	}
	return t.Err()
}

func (b *tabular) prepare() (err error) {
	b.speedFactor, b.limitFactor = 1, 1
	if b.bulk = b.t.Header == nil; b.bulk {
		b.at = bulkLayout
		b.t.AssumeDateOrder(table.ShortYearFirst)
	} else if err := b.prepareNamed(); err != nil {
		return err
	}
	r := &b.record
	b.numbers = slices.DeleteFunc([]numberColumn{
		{b.at[speed], &r.Speed, detect.HasSpeed}, {b.at[heading], &r.Heading, detect.HasHeading}, {b.at[rpm], &r.RPM, detect.HasRPM},
		{b.at[accelX], &r.AccelX, detect.HasAccelX}, {b.at[accelY], &r.AccelY, detect.HasAccelY}, {b.at[speedLimit], &r.SpeedLimit, detect.HasSpeedLimit},
	}, func(n numberColumn) bool { return n.column < 0 })
	if b.at[vehicleID] < 0 && b.at[tripID] < 0 {
		if owner := b.owners[b.name]; owner != nil {
			b.defaults = *owner
		}
		if b.defaults.vehicle == "" && b.at[vin] < 0 {
			b.defaults.vehicle, err = b.standInVehicle(b.defaults.vin, b.defaults.business)
		}
	}
	return err
}

func (b *tabular) prepareNamed() (err error) {
	if b.at, err = b.mapColumns(b.t); err != nil {
		return err
	}
	b.t.UseOnly(b.at[:])
	b.t.UseZoneInHeader(b.at[timestamp], b.at[date])
	unit, named := b.SpeedUnit, unitInName(b.t.Header[b.at[speed]])
	if unit == "" {
		unit = named
	} else if named != "" && named != unit {
		b.notef("the column %q is read in %s, as --speed-unit says, though its name says %s", b.t.Header[b.at[speed]], unit, named)
	}
	b.speedFactor, b.limitFactor = unit.factor(), unit.factor()
	if column := b.at[speedLimit]; column >= 0 && unitInName(b.t.Header[column]) != "" {
		b.limitFactor = unitInName(b.t.Header[column]).factor()
	}
	return nil
}

// text views a cell as a string, which lasts until the next row.
func (b *tabular) text(f field) string {
	cell := b.t.Cell(b.at[f])
	return unsafe.String(unsafe.SliceData(cell), len(cell))
}

// id is text, but for NULL and its like, which would merge all who have no id.
func (b *tabular) id(f field) string {
	if text := b.text(f); !table.IsMissing(text) {
		return text
	}
	return ""
}

// read fills the record from the current row.
func (b *tabular) read() (err error) {
	r := &b.record
	*r = detect.Record{}
	if r.Time, err = b.readTime(); err != nil {
		return err
	}
	for _, n := range b.numbers {
		value, has, err := b.t.Number(n.column)
		if err != nil {
			return b.optional(n.column, err)
		}
		if has {
			*n.into, r.Has = value, r.Has|n.has
		}
	}
	r.Speed, r.SpeedLimit = convert(r.Speed, b.speedFactor), convert(r.SpeedLimit, b.limitFactor)
	if err := b.readPosition(); err != nil {
		return err
	}
	if b.at[brake] >= 0 {
		if err := b.readBrake(); err != nil {
			return b.optional(b.at[brake], err)
		}
	}
	if b.at[status] >= 0 {
		b.readStatus()
	}
	return b.readIDs()
}

// optional adds to a cell's error how to do without its column.
func (b *tabular) optional(column int, err error) error {
	if bad, ok := errors.AsType[*table.RowError](err); ok && !b.bulk && column != b.at[speed] {
		bad.Cause += fmt.Sprintf("; --column %s= leaves the column out", field(slices.Index(b.at[:], column)))
	}
	return err
}

func (b *tabular) readTime() (int64, error) {
	if b.bulk {
		last := b.t.Len() - 1
		if last >= minBulkCells && len(b.t.Cell(last)) == 0 {
			last--
		}
		if cell := b.t.Cell(last); b.t.RowErr() == nil && (last < minBulkCells-1 || last >= maxBulkCells || len(cell) != 14 && !bulkTime.Match(cell)) {
			return 0, b.t.Errorf("a row of a bulk export has %d to %d cells and ends in a time of 14 digits; this has %d and ends in %.40q", minBulkCells, maxBulkCells, last+1, cell)
		}
		return b.t.UnixMilli(last, -1)
	}
	if b.at[date] >= 0 {
		return b.t.UnixMilli(b.at[date], b.at[timestamp])
	}
	return b.t.UnixMilli(b.at[timestamp], -1)
}

func (b *tabular) readPosition() error {
	x, hasX, err := b.t.Number(b.at[lon])
	if err != nil {
		return err
	}
	y, hasY, err := b.t.Number(b.at[lat])
	if !hasX || !hasY {
		return err
	}
	// Millionths of a degree. Smaller numbers could be the metres of a map grid.
	if math.Abs(x) >= 1e7 || math.Abs(y) >= 1e7 {
		x, y = x/1e6, y/1e6
	}
	b.record.Lon, b.record.Lat = x, y
	b.record.Has |= detect.HasPosition
	return nil
}

func (b *tabular) readBrake() error {
	r := &b.record
	if cell := b.text(brake); len(cell) == 1 && cell[0]-'0' <= 1 {
		r.Brake, r.Has = cell[0] == '1', r.Has|detect.HasBrake
		return nil
	}
	switch strings.ToLower(b.text(brake)) {
	case "false", "off", "n", "no":
	case "true", "on", "y", "yes":
		r.Brake = true
	default:
		pedal, has, err := b.t.Number(b.at[brake])
		if !has {
			return err
		}
		r.Brake = pedal != 0
	}
	r.Has |= detect.HasBrake
	return nil
}

// readStatus takes KTSA codes. Other systems put words such as "moving" in a
// column of that name, which say nothing against the row.
func (b *tabular) readStatus() {
	code, has, err := b.t.Number(b.at[status])
	if has && code >= 0 && code <= math.MaxUint8 && code == math.Trunc(code) {
		b.record.Status = uint8(code)
		b.record.Has |= detect.HasStatus
	} else if (has || err != nil) && !b.notedStatus {
		b.notedStatus = true
		b.notef("line %d: the status %.40q is not a KTSA code; such values count as unknown", b.t.Line(), b.text(status))
	}
}

var roundedID = regexp.MustCompile(`\d\.\d{1,5}E\+\d\d`)

func isRounded(id string) bool { return len(id) > 6 && id[1] == '.' && roundedID.FindString(id) == id }

func (b *tabular) readIDs() error {
	r := &b.record
	r.FleetID, r.VehicleID, r.TripID, r.DriverID = b.id(fleetID), b.id(vehicleID), b.id(tripID), b.id(driverID)
	r.VehicleType = strings.TrimSuffix(b.id(vehicleType), ".0")
	if isRounded(r.VehicleID) || isRounded(r.TripID) {
		return b.t.Errorf("the id %s was rounded by a spreadsheet, which merges ids; export the file again with ids as text", roundedID.FindString(r.VehicleID+" "+r.TripID))
	}
	if b.at[vin] >= 0 || b.at[business] >= 0 {
		b.concealIDs()
	}
	if r.VehicleID == "" && r.TripID == "" {
		r.VehicleID = b.defaults.vehicle
		if r.VehicleID == "" {
			r.VehicleID = b.VehicleID
		}
	}
	if r.VehicleType == "" {
		r.VehicleType = b.defaults.vehicleType
	}
	if r.DriverID == "" {
		r.DriverID = b.defaults.driver
	}
	return nil
}

// concealIDs cleans the ids of a table that carries the statutory header's fields.
func (b *tabular) concealIDs() {
	r, vin, business := &b.record, unpad(b.text(vin)), unpad(b.text(business))
	r.VehicleID, r.DriverID = conceal(unpad(r.VehicleID), vin, business), conceal(unpad(r.DriverID), vin, business)
	r.FleetID, r.TripID = conceal(r.FleetID, vin, business), conceal(r.TripID, vin, business)
	if r.VehicleID == "" && r.TripID == "" && b.defaults.vehicle == "" && b.VehicleID == "" && vin != "" {
		r.VehicleID = digest(vin)
	}
}
