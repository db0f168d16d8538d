package wire

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
)

var seoul = time.FixedZone("KST", 9*3600)

const fullRecord = `{"fleet_id":"north","vehicle_id":"bus-00421","trip_id":"bus-00421-7","driver_id":"d-1187","vehicle_type":"11","time":"2018-09-01T08:30:00Z","speed":47.5,"lon":127.027621,"lat":37.497942,"heading":271,"rpm":1840,"accel_x":-0.4,"accel_y":0.1,"speed_limit":50,"brake":false,"status":0}`

// outcomes decodes a message into one line for each record: its canonical JSON
// or its reason code. An undecodable message gives "message: " and its code.
func outcomes(d *Decoder, message string) []string {
	var lines []string
	err := d.Decode([]byte(message), func(r *detect.Record, _ []byte, err error) {
		if err != nil {
			lines = append(lines, Reason(err))
		} else {
			lines = append(lines, string(AppendJSON(nil, r)))
		}
	})
	if err != nil {
		lines = append(lines, "message: "+Reason(err))
	}
	return lines
}

const minimal = `{"vehicle_id":"a","time":"2018-09-01T00:00:00Z"}`

// with returns the minimal record with more members.
func with(members string) string { return minimal[:len(minimal)-1] + "," + members + "}" }

func timed(value string) string { return `{"vehicle_id":"a","time":` + value + "}" }

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

var decodeCases = []struct {
	name, message string
	want          []string
}{
	{"every field", fullRecord, []string{fullRecord}},
	{"lines", minimal + "\r\n\r\n" + minimal + "\n", []string{minimal, minimal}},
	{"array", " [" + minimal + ", 7 ,\n" + minimal + "]\n", []string{minimal, ReasonNotARecord, minimal}},
	{"empty array", "[]", nil},
	{"pretty with a byte order mark", "\uFEFF{\n  \"vehicle_id\" : \"a\",\n  \"time\": \"2018-09-01T00:00:00Z\"\n}", []string{minimal}},
	{"unknown members", with(`"extra":{"speed":[1,{"a":"\""}]},"Speed":3`), []string{minimal}},
	{"unknown values", with(`"speed":null,"rpm":NaN,"heading":"","lon":127,"driver_id":null`), []string{minimal}},
	{"zero is known", with(`"speed":0`), []string{with(`"speed":0`)}},
	{"numbers as text", with(`"speed":" 47.50","accel_x":"+010.1","brake":"1","status":"00"`), []string{with(`"speed":47.5,"accel_x":10.1,"brake":true,"status":0`)}},
	{"long numbers", with(`"speed":0.30000000000000004,"rpm":1.5E3,"brake":0`), []string{with(`"speed":0.30000000000000004,"rpm":1500,"brake":false`)}},
	{"numbers as ids", `{"trip_id":12345678901234567890,"vehicle_type":11.0,"time":0}`, []string{`{"trip_id":"12345678901234567890","vehicle_type":"11","time":"1970-01-01T00:00:00Z"}`}},
	{"escapes", `{"vehicle\u005fid":"\uc11c\uc6b8\/\ud83d\ude8c\"","time":0}`, []string{`{"vehicle_id":"서울/🚌\"","time":"1970-01-01T00:00:00Z"}`}},
	{"offset", timed(`"2018-08-31T19:00:00-0500"`), []string{minimal}},
	{"no zone", timed(`"2018-09-01 09:00:00"`), []string{minimal}},
	{"epoch milliseconds", timed(`1535760000000`), []string{minimal}},
	{"epoch seconds", timed(`"1535760000.123"`), []string{timed(`"2018-09-01T00:00:00.123Z"`)}},
	{"compact time", timed(`20180901090000`), []string{ReasonBadTime}},
	{"no such day", timed(`"2018-02-29T00:00:00Z"`), []string{ReasonBadTime}},
	{"before 1970", timed(`"0001-01-01T00:00:00Z"`), []string{ReasonBadTime}},
	{"no time", timed(`null`), []string{ReasonNoTime}},
	{"no vehicle", `{"vehicle_id":"","time":0}`, []string{ReasonNoVehicle}},
	{"bad values", with(`"speed":"fast"`) + with(`"brake":2`) + with(`"status":256`) + with(`"rpm":1e999`), slices.Repeat([]string{ReasonBadValue}, 4)},
	{"bad ids", with("\"trip_id\":\"\xbc\xad\"") + with(`"trip_id":"\ud83d"`) + with(`"trip_id":"a\u0000"`) + with(`"trip_id":{}`), slices.Repeat([]string{ReasonBadID}, 4)},
	{"longest id", with(`"trip_id":"` + strings.Repeat("x", MaxIDBytes+1) + `"`), []string{ReasonBadID}},
	{"field twice", with(`"fleet_id":"a","fleet_id":"b"`), []string{ReasonRepeatedKey}},
	{"broken lines", "oops\n" + minimal + "\n{\"speed\":\n" + minimal + "\n{", []string{ReasonSyntax, minimal, ReasonSyntax, minimal, ReasonSyntax}},
	{"deepest", with(`"x":` + nested(MaxDepth-1)), []string{minimal}},
	{"too deep", with(`"x":` + nested(MaxDepth)), []string{"message: " + ReasonTooLarge}},
	{"empty", " \n", []string{"message: " + ReasonSyntax}},
	{"not JSON", "vehicle_id,time\na,0\n", []string{"message: " + ReasonSyntax}},
	{"cut short", fullRecord[:100], []string{"message: " + ReasonSyntax}},
	{"array cut short", "[" + minimal + ",", []string{"message: " + ReasonSyntax}},
	{"leading zero", with(`"speed":047`), []string{"message: " + ReasonSyntax}},
}

func TestDecode(t *testing.T) {
	d := NewDecoder(seoul)
	for _, c := range decodeCases {
		if got := outcomes(d, c.message); !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %q\nwant %q", c.name, got, c.want)
		}
	}
}

func TestSizeLimits(t *testing.T) {
	d := NewDecoder(nil)
	large := with(`"x":"` + strings.Repeat("x", MaxRecordBytes) + `"`)
	if got, want := outcomes(d, large+minimal), []string{ReasonTooLarge, minimal}; !slices.Equal(got, want) {
		t.Errorf("large record: got %q, want %q", got, want)
	}
	if got, want := outcomes(d, minimal+strings.Repeat(" ", MaxMessageBytes)), []string{"message: " + ReasonTooLarge}; !slices.Equal(got, want) {
		t.Errorf("large message: got %q, want %q", got, want)
	}
}

func TestBadRecordComesWithItsBytesAndRemedy(t *testing.T) {
	bad := with(`"speed":"47,5"`)
	var got string
	err := NewDecoder(nil).Decode([]byte(minimal+"\n"+bad+"\n"), func(_ *detect.Record, raw []byte, err error) {
		got = fmt.Sprintf("%s %v", raw, err)
	})
	if want := bad + ` speed: "47,5" is not a number; send a number with a decimal point and no unit, or null`; err != nil || got != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestOrdinaryRecordsAllocateNothing(t *testing.T) {
	d := NewDecoder(seoul)
	message := []byte(fullRecord + "\n" + `{"vehicle_id": "\uc11c\uc6b8", "time": "2018-09-01 09:00:00", "speed": 0.30000000000000004, "x": [1]}`)
	var out []byte
	allocations := testing.AllocsPerRun(10, func() {
		_ = d.Decode(message, func(r *detect.Record, _ []byte, _ error) { out = AppendJSON(out[:0], r) })
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestKey(t *testing.T) {
	for want, r := range map[string]detect.Record{
		"f/v": {FleetID: "f", VehicleID: "v", TripID: "t"},
		"f/t": {FleetID: "f", TripID: "t"},
		"v":   {VehicleID: "v"},
	} {
		if got := string(AppendKey(nil, &r)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
