package wire

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"tachostream/detect"
	"tachostream/internal/parse"
)

// The plain twin of the JSON decoder: the same rules on encoding/json, with no
// care for speed. It describes each record as text, and each refusal as "refused".

const refused, undecodable = "refused", "undecodable"

var stringOrNaN = regexp.MustCompile(`"(?:[^"\\\r\n]|\\[^\r\n])*"|NaN`)

func plainDecode(message string) []string {
	message = stringOrNaN.ReplaceAllStringFunc(message, func(s string) string {
		if s == "NaN" {
			return "null"
		}
		return s
	})
	const space = " \t\r\n"
	rest := strings.TrimLeft(strings.TrimPrefix(message, "\uFEFF"), space)
	var lines []string
	if strings.HasPrefix(rest, "[") {
		var elements []json.RawMessage
		if json.Unmarshal([]byte(rest), &elements) != nil || plainDepth(rest) > MaxDepth+1 {
			return []string{undecodable}
		}
		for _, element := range elements {
			lines = append(lines, plainRecord(string(element)))
		}
		return lines
	}
	anyObject := false
	for ; rest != ""; rest = strings.TrimLeft(rest, space) {
		var object json.RawMessage
		if rest[0] == '{' && json.NewDecoder(strings.NewReader(rest)).Decode(&object) == nil && plainDepth(string(object)) <= MaxDepth {
			lines, rest, anyObject = append(lines, plainRecord(string(object))), rest[len(object):], true
		} else {
			lines, rest = append(lines, refused), rest[strings.IndexAny(rest+"\n", "\r\n"):]
		}
	}
	if !anyObject {
		return []string{undecodable}
	}
	return lines
}

func plainDepth(value string) (deepest int) {
	depth := 0
	for _, c := range stringOrNaN.ReplaceAllString(value, "") {
		switch c {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		deepest = max(deepest, depth)
	}
	return deepest
}

func plainRecord(object string) string {
	if object[0] != '{' || len(object) > MaxRecordBytes {
		return refused
	}
	decoder := json.NewDecoder(strings.NewReader(object))
	decoder.UseNumber()
	_, _ = decoder.Token()
	members := map[string]any{}
	for decoder.More() {
		token, _ := decoder.Token()
		name := token.(string)
		if _, twice := members[name]; twice && slices.Contains(fieldNames[:], name) {
			return refused
		}
		var value any
		_ = decoder.Decode(&value)
		members[name] = value
	}

	var r detect.Record
	good := true
	id := func(name string) (text string) {
		switch value := members[name].(type) {
		case nil:
		case string:
			text = value
		case json.Number:
			text = strings.TrimSuffix(value.String(), ".0")
		default:
			good = false
		}
		good = good && len(text) <= MaxIDBytes && !strings.ContainsFunc(text, func(c rune) bool { return c < ' ' || c == utf8.RuneError })
		return text
	}
	text := func(name string) string {
		if members[name] == nil {
			return ""
		}
		return strings.Trim(fmt.Sprint(members[name]), " ")
	}
	number := func(name string, bit detect.Fields) float64 {
		if text(name) == "" {
			return 0
		}
		value, err := strconv.ParseFloat(text(name), 64)
		good = good && err == nil && strings.Trim(text(name), "0123456789+-.eE") == ""
		r.Has |= bit
		return value
	}
	r.FleetID, r.VehicleID, r.TripID = id("fleet_id"), id("vehicle_id"), id("trip_id")
	r.DriverID, r.VehicleType = id("driver_id"), id("vehicle_type")
	r.Speed, r.SpeedLimit = number("speed", detect.HasSpeed), number("speed_limit", detect.HasSpeedLimit)
	r.Heading, r.RPM = number("heading", detect.HasHeading), number("rpm", detect.HasRPM)
	r.AccelX, r.AccelY = number("accel_x", detect.HasAccelX), number("accel_y", detect.HasAccelY)
	if x, y := number("lon", 0), number("lat", 0); text("lon") != "" && text("lat") != "" {
		r.Lon, r.Lat, r.Has = x, y, r.Has|detect.HasPosition
	}
	code := number("status", detect.HasStatus)
	r.Status, good = uint8(code), good && code >= 0 && code <= 255 && code == math.Trunc(code)
	if on := strings.EqualFold(text("brake"), "true"); on || strings.EqualFold(text("brake"), "false") {
		r.Brake, r.Has = on, r.Has|detect.HasBrake
	} else {
		value := number("brake", detect.HasBrake)
		r.Brake, good = value == 1, good && (value == 0 || value == 1)
	}
	// Package parse has its own twin.
	var timed bool
	if r.Time, timed = parse.Time(text("time"), seoul); !timed && text("time") != "" {
		r.Time, timed = parse.Epoch(number("time", 0))
	}
	if !good || !timed || r.Vehicle() == "" || r.Time < 0 || r.Time >= endOfTime {
		return refused
	}
	return describe(&r)
}

func describe(r *detect.Record) string { return fmt.Sprintf("%#v", *r) }

// describeAll decodes a message into the twin's form.
func describeAll(t *testing.T, d *Decoder, message []byte) []string {
	var lines []string
	err := d.Decode(message, func(r *detect.Record, raw []byte, err error) {
		switch {
		case (r == nil) == (err == nil) || !strings.Contains(string(message), string(raw)):
			t.Fatalf("yielded %v, %q, %v", r, raw, err)
		case err != nil:
			lines = append(lines, refused)
		default:
			lines = append(lines, describe(r))
			checkJSONRoundTrip(t, *r)
		}
	})
	if err != nil {
		lines = append(lines, undecodable)
	}
	return lines
}

func checkAgainstTwin(t *testing.T, d *Decoder, message string) {
	got := describeAll(t, d, []byte(message))
	if IsBatch([]byte(message)) || strings.Contains(message, "position") {
		return // these have tests of their own
	}
	if want := plainDecode(message); !slices.Equal(got, want) {
		t.Fatalf("%q:\n got %q\nwant %q", message, got, want)
	}
}

func checkJSONRoundTrip(t *testing.T, r detect.Record) {
	text := AppendJSON(nil, &r)
	var back detect.Record
	err := NewDecoder(nil).Decode(text, func(r *detect.Record, _ []byte, _ error) {
		if r != nil {
			back = *r
		}
	})
	if err != nil || !json.Valid(text) || describe(&back) != describe(&r) {
		t.Fatalf("%s came back from %s as %s, %v", describe(&r), text, describe(&back), err)
	}
}

// randomRecord draws a valid record whose numbers have the places that the
// Protobuf format holds.
func randomRecord(random *rand.Rand) detect.Record {
	ids := []string{"", "a", "서울12바3456", `"quoted\`, "a/b", strings.Repeat("x", MaxIDBytes)}
	r := detect.Record{Time: random.Int64N(endOfTime), Has: detect.Fields(random.IntN(512))}
	for f := fleetID; f <= vehicleType; f++ {
		*f.text(&r) = ids[random.IntN(len(ids))]
	}
	if r.Vehicle() == "" {
		r.TripID = "t"
	}
	for f := speed; f <= speedLimit; f++ {
		if r.Has&fieldBits[f] != 0 {
			*f.number(&r) = float64(int32(random.Uint32())>>random.IntN(32)) / scales[f]
		}
	}
	r.Brake = r.Has&detect.HasBrake != 0 && random.IntN(2) == 0
	if r.Has&detect.HasStatus != 0 {
		r.Status = uint8(random.IntN(256))
	}
	return r
}

func TestJSONRoundTripsExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		r := randomRecord(random)
		if anyBits := math.Float64frombits(random.Uint64()); finite(anyBits) {
			r.Speed, r.Has = anyBits, r.Has|detect.HasSpeed
		}
		checkJSONRoundTrip(t, r)
	}
}

// damage replaces a few bytes of a message by one of some pieces.
func damage(random *rand.Rand, message string, pieces []string) string {
	from := random.IntN(len(message) + 1)
	to := min(from+random.IntN(3), len(message))
	return message[:from] + pieces[random.IntN(len(pieces))] + message[to:]
}

func TestDamagedMessagesDecodeAsInTheTwin(t *testing.T) {
	random, d := rand.New(rand.NewPCG(2, 2)), NewDecoder(seoul)
	pieces := strings.Split("|\"|\\|,|:|{|}|[|]|\n| |0|-|.|e|null|NaN|\\u00|\xff|\x00", "|")
	for range 4000 {
		checkAgainstTwin(t, d, damage(random, decodeCases[random.IntN(len(decodeCases))].message, pieces))
	}
}

func FuzzDecodeJSON(f *testing.F) {
	for _, c := range decodeCases {
		f.Add(c.message)
	}
	f.Fuzz(func(t *testing.T, message string) {
		// The second time, the decoder predicts the order of the fields.
		d := NewDecoder(seoul)
		checkAgainstTwin(t, d, message)
		checkAgainstTwin(t, d, message)
	})
}

func BenchmarkEncodingJSON(b *testing.B) {
	var r struct {
		FleetID                       string `json:"fleet_id"`
		VehicleID                     string `json:"vehicle_id"`
		TripID                        string `json:"trip_id"`
		DriverID                      string `json:"driver_id"`
		VehicleType                   string `json:"vehicle_type"`
		Time                          string
		Speed, Lon, Lat, Heading, RPM float64
		AccelX                        float64 `json:"accel_x"`
		AccelY                        float64 `json:"accel_y"`
		SpeedLimit                    float64 `json:"speed_limit"`
		Brake                         bool
		Status                        uint8
	}
	message := []byte(fullRecord)
	for b.Loop() {
		if err := json.Unmarshal(message, &r); err != nil {
			b.Fatal(err)
		}
	}
}
