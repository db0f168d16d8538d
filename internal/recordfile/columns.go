package recordfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"tachostream/internal/table"
)

// field is what a column can mean.
type field int

const (
	timestamp field = iota
	date
	speed
	vehicleID
	tripID
	lon
	lat
	heading
	fleetID
	driverID
	vehicleType
	rpm
	accelX
	accelY
	speedLimit
	brake
	status
	// These two are read only to keep them out of ids.
	vin
	business
	fieldCount
)

// aliases holds each field's canonical name, then its other names in order of
// preference. Case, spaces, punctuation and a unit in brackets do not matter.
var aliases = [fieldCount][]string{
	timestamp: {"time", "timestamp", "datetime", "time_utc", "utc_time", "timestamp_utc", "fix_time", "gps_time", "recorded_at",
		"정보발생일시", "운행일시", "발생일시", "수집일시", "일시", "운행시분초", "운행시각", "운행시간", "시각", "시간"},
	date:        {"date", "운행일자", "일자", "날짜"},
	speed:       {"speed", "speed_kmh", "speed_kph", "speed_kmph", "vehicle_speed", "운행속도", "차량속도", "속도"},
	vehicleID:   {"vehicle_id", "vehicle", "plate", "license_plate", "licence_plate", "vehicle_number", "vehicle_no", "plate_number", "car_id", "device_id", "자동차등록번호", "차량번호", "차량등록번호"},
	tripID:      {"trip_id", "trip_key", "trip", "drive", "트립키", "운행키"},
	lon:         {"lon", "longitude", "lng", "long", "gps_lon", "gps_long", "gps_longitude", "x_coordinate", "gps_x", "경도", "GPS 경도", "X좌표", "차량위치X", "시작GPS(X좌표)", "GPS X좌표"},
	lat:         {"lat", "latitude", "gps_lat", "gps_latitude", "y_coordinate", "gps_y", "위도", "GPS 위도", "Y좌표", "차량위치Y", "시작GPS(Y좌표)", "GPS Y좌표"},
	heading:     {"heading", "azimuth", "course", "bearing", "gps_heading_raw", "gps_heading", "heading_deg", "방위각", "GPS방위각", "GIS방위각"},
	fleetID:     {"fleet_id", "fleet"},
	driverID:    {"driver_id", "driver_code", "driver", "운전자코드", "운전자ID"},
	vehicleType: {"vehicle_type", "자동차유형코드", "자동차유형", "차량유형코드", "차량유형", "차종"},
	rpm:         {"rpm", "engine_rpm", "분당회전수", "분당엔진회전수", "엔진회전수"},
	accelX:      {"accel_x", "x_acceleration", "acceleration_x", "acc_x", "가속도X", "가속도 Vx"},
	accelY:      {"accel_y", "y_acceleration", "acceleration_y", "acc_y", "가속도Y", "가속도 Vy"},
	speedLimit:  {"speed_limit", "speed_limit_kmh", "speed_limit_mph", "제한속도"},
	brake:       {"brake", "brake_signal", "브레이크신호", "브레이크"},
	status:      {"status", "status_code", "통신상태코드", "기기상태", "기기및통신상태코드", "상태코드"},
	vin:         {"vin", "차대번호"},
	business:    {"business_number", "사업자등록번호", "운송사업자등록번호"},
}

var knownNames = slices.Concat(aliases[:]...)

// hints are parts of names from which a mapping is suggested, never applied.
var hints = [...][]string{
	timestamp: {"time", "stamp", "일시", "zeit", "epoch"},
	speed:     {"speed", "velo", "spd", "속도", "mph", "kmh", "kph", "knot"},
	vehicleID: {"vehicle", "plate", "device", "imei", "truck", "차량번호"},
	tripID:    {"trip", "journey"},
	lon:       {"lon", "lng", "경도"},
	lat:       {"lat", "위도"},
	heading:   {"head", "bearing", "course", "azim", "direction", "방위"},
}

func (f field) String() string { return aliases[f][0] }

// Columns maps the canonical names of fields to the names of their columns. An
// empty column name leaves the field out. It is the value of --column.
type Columns map[string]string

// Set adds mappings such as speed=speed_mph. Several may be joined by commas.
func (c *Columns) Set(text string) error {
	if *c == nil {
		*c = Columns{}
	}
	mappings := strings.Split(text, ",")
	if slices.ContainsFunc(mappings, func(m string) bool { return !strings.Contains(m, "=") }) {
		mappings = []string{text} // the comma is part of a name
	}
	for _, mapping := range mappings {
		name, column, ok := strings.Cut(mapping, "=")
		if !ok {
			return errors.New("write FIELD=COLUMN, such as speed=speed_mph")
		}
		f := slices.IndexFunc(aliases[:vin], func(names []string) bool {
			return slices.ContainsFunc(names, func(alias string) bool { return table.Key(alias) == table.Key(name) })
		})
		if f < 0 {
			var names []string
			for f := range vin {
				names = append(names, f.String())
			}
			return fmt.Errorf("%q is not a field; the fields are %s", name, strings.Join(names, ", "))
		}
		(*c)[field(f).String()] = strings.TrimSpace(column)
	}
	return nil
}

func (c *Columns) String() string {
	var mappings []string
	for name, column := range *c {
		mappings = append(mappings, name+"="+column)
	}
	slices.Sort(mappings)
	return strings.Join(mappings, ",")
}

// Type names the value in help texts.
func (*Columns) Type() string { return "field=column" }

// layout holds each field's column, or -1.
type layout [fieldCount]int

func findColumns(t *table.Reader) layout {
	var at layout
	for f, names := range aliases {
		at[f] = t.Column(names...)
	}
	return at
}

// mapColumns finds the columns by their names and by --column.
func (f *file) mapColumns(t *table.Reader) (layout, error) {
	at := findColumns(t)
	for mapped := range vin {
		name, given := f.Columns[mapped.String()]
		switch column := t.Column(name); {
		case !given:
		case name == "":
			at[mapped] = -1
		case column >= 0:
			// A column means one thing: lon=lat must not leave lat reading it too.
			for other := range vin {
				if _, given := f.Columns[other.String()]; !given && at[other] == column {
					at[other] = -1
				}
			}
			at[mapped] = column
		case at[mapped] >= 0:
			f.notef("has no column %q, so %s is read from %q", name, mapped, t.Header[at[mapped]])
		default:
			return at, fmt.Errorf("%s: %w: --column %s=%s names none of its columns, which are %s", f.name, ErrNotRecords, mapped, name, listNames(t.Header))
		}
	}
	if at[timestamp] < 0 && suggest(t, at, timestamp) < 0 {
		at[timestamp], at[date] = at[date], -1
	}
	if at[timestamp] < 0 || at[speed] < 0 {
		return at, f.unmappedError(t, at)
	}
	if flags := f.suggestFlags(t, at); flags != "" {
		f.notef("some columns were not recognised; if these are right, add: %s", flags)
	} else if (at[lon] < 0) != (at[lat] < 0) {
		f.notef("has only one of longitude and latitude; name the other with --column")
	}
	return at, nil
}

// suggest returns the unused column that looks most like a field, or -1.
func suggest(t *table.Reader, at layout, wanted field) int {
	best := -1
	for _, hint := range hints[wanted] {
		for column, name := range t.Header {
			key := table.Key(name)
			unlike := slices.ContainsFunc([]string{"limit", "wind", "가속", "accel", "plat", "type", "along"}, func(word string) bool {
				return strings.Contains(key, word) && !strings.Contains(hint, word)
			})
			if strings.Contains(key, hint) && !unlike && !slices.Contains(at[:], column) && (best < 0 || len(name) < len(t.Header[best])) {
				best = column
			}
		}
		if best >= 0 {
			break
		}
	}
	return best
}

// placeholder stands in a suggestion where no column looks right.
const placeholder = "COLUMN"

// suggestFlags returns the flags that would map the fields not yet found.
func (f *file) suggestFlags(t *table.Reader, at layout) string {
	var flags []string
	for _, wanted := range []field{timestamp, speed, vehicleID, tripID, lon, lat, heading} {
		_, given := f.Columns[wanted.String()]
		isID := wanted == vehicleID || wanted == tripID
		if at[wanted] >= 0 || given && wanted > speed || isID && max(at[vehicleID], at[tripID]) >= 0 {
			continue
		}
		if at[wanted] = suggest(t, at, wanted); at[wanted] >= 0 {
			name := t.Header[at[wanted]]
			flags = append(flags, "--column "+shellQuote(wanted.String()+"="+name))
			if unit := unitInName(name); wanted == speed && unit != "" && unit != kilometresPerHour {
				flags = append(flags, "--speed-unit "+string(unit))
			}
		} else if wanted <= speed {
			flags = append(flags, fmt.Sprintf("--column %s=%s", wanted, placeholder))
		}
	}
	return strings.Join(flags, " ")
}

func (f *file) unmappedError(t *table.Reader, at layout) error {
	missing := "time or speed"
	if at[timestamp] >= 0 {
		missing = "speed"
	} else if at[speed] >= 0 {
		missing = "time"
	}
	return fmt.Errorf("%s: %w: no %s column among %s\nIf it holds records, name the columns:\n  %s", f.name, ErrNotRecords, missing, listNames(t.Header), f.suggestFlags(t, at))
}

func listNames(header []string) string {
	const most = 40
	list := fmt.Sprintf("%.40q", header[:min(len(header), most)])
	if len(header) > most {
		list += fmt.Sprintf(" and %d more", len(header)-most)
	}
	return list
}

// shellQuote makes text one word of a command line, whatever a file put in it.
func shellQuote(text string) string {
	text = strings.Map(func(r rune) rune { return max(r, ' ') }, text)
	if !strings.ContainsAny(text, " !\"#$&'()*;<>?[\\]^`{|}~") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
