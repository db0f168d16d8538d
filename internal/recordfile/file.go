package recordfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tachostream/detect"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

// file does what all layouts share: it completes, checks and hands on records.
type file struct {
	*reading
	name   string
	reopen func() (io.ReadCloser, error)
	rows   int    // good and bad
	raw    []byte // the row being read

	onEarth, swapped, offEarth int // positions, by what they look like
}

// positionsToJudge is how many positions show that a file is swapped, so that
// one wild fix does not.
const positionsToJudge = 200

func (f *file) emit(r *detect.Record, line int) error {
	if r.FleetID == "" {
		r.FleetID = f.FleetID
	}
	if err := wire.Check(r); err != nil {
		f.badRow(line, err.Error())
		return nil
	}
	if r.Has&detect.HasPosition != 0 {
		if f.SwapLonLat {
			r.Lon, r.Lat = r.Lat, r.Lon
		}
		switch lon, lat := math.Abs(r.Lon), math.Abs(r.Lat); {
		case lon == 0 && lat == 0:
		case lon <= 180 && lat <= 90:
			f.onEarth++
		case lon <= 90 && lat <= 180:
			if f.swapped++; f.swapped >= positionsToJudge && f.onEarth == 0 {
				return f.swappedError()
			}
		default:
			f.offEarth++
		}
	}
	err := f.Record(r, f.name, line)
	if err == nil {
		f.rows++
		return nil
	}
	if refused, ok := errors.AsType[refusal](err); ok {
		f.badRow(line, refused.Error())
		return nil
	}
	return err
}

func (f *file) badRow(line int, cause string) {
	f.rows++
	f.BadRow(&table.RowError{File: f.name, Line: line, Cause: cause, Raw: f.raw})
}

func (f *file) notef(format string, args ...any) {
	f.Note(f.name + ": " + fmt.Sprintf(format, args...))
}

// finish says what can only be told from the whole file.
func (f *file) finish() error {
	if f.swapped > f.onEarth {
		return f.swappedError()
	}
	if f.offEarth > f.onEarth {
		f.notef("most positions are not degrees of longitude and latitude, so they count as unknown; convert them to WGS 84")
	}
	return nil
}

func (f *file) swappedError() error {
	remedy := "add --swap-lon-lat"
	if f.SwapLonLat {
		remedy = "leave out --swap-lon-lat"
	}
	return fmt.Errorf("%s: its latitudes are beyond 90°, so longitude and latitude are swapped; %s", f.name, remedy)
}

// standInVehicle returns the vehicle id of a file that names none.
func (f *file) standInVehicle(private ...string) (string, error) {
	if f.VehicleID != "" {
		return f.VehicleID, nil
	}
	if f.NeedIDs {
		return "", fmt.Errorf("%s: names no vehicle or trip; add a vehicle_id column", f.name)
	}
	id := stem(norm.NFC.String(filepath.Base(f.name)))
	// Files of one name in different folders are different vehicles.
	if owner, taken := f.namedBy[id]; taken && owner != f.name {
		id = filepath.ToSlash(f.name)
	}
	f.namedBy[id] = f.name
	if id = conceal(id, private...); wire.Check(&detect.Record{VehicleID: id}) != nil {
		id = digest(f.name)
	}
	f.notef("names no vehicle, so its records are those of %q; choose another with --vehicle-id", id)
	return id, nil
}

// stem removes a name's extension, and that of its compression.
func stem(name string) string {
	name = strings.TrimSuffix(strings.TrimSuffix(name, ".gz"), ".bz2")
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// conceal replaces an id that holds a VIN or a business number by a digest.
// Ids are published with every offence, and those numbers must not be.
func conceal(id string, private ...string) string {
	for _, number := range private {
		if len(number) >= 8 && strings.Contains(id, number) && strings.Trim(number, "0*#") != "" {
			return digest(id)
		}
	}
	return id
}

func digest(id string) string {
	sum := sha256.Sum256([]byte(id))
	return fmt.Sprintf("x%x", sum[:8])
}

// unpad returns a statutory text field, or "" for a placeholder such as 0000
// or a masked value, which many vehicles would share.
func unpad(text string) string {
	text = strings.Trim(text, "# \x00")
	if strings.Trim(text, "0") == "" || strings.Contains(text, "**") {
		return ""
	}
	return text
}
