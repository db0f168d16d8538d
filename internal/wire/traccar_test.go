package wire

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// 50 and 60 km/h, as Traccar converts them to knots.
const traccarPosition = `{"position":{"id":0,"attributes":{"rpm":1800,"speedLimit":32.39742,"driverUniqueId":"d7","motion":true},
"deviceId":3,"protocol":"teltonika","serverTime":"2018-09-01T00:00:09.000+00:00","deviceTime":"2018-09-01T00:00:05.000+00:00",
"fixTime":"2018-09-01T00:00:00.000+00:00","valid":true,"latitude":37.5,"longitude":127.25,"altitude":31.0,"speed":26.99785,
"course":90.0,"address":null,"accuracy":0.0,"network":null,"geofenceIds":null},
"device":{"id":3,"attributes":{"speedLimit":5},"name":"Bus 3","uniqueId":"860000000000003","status":"online","category":"bus"}}`

func TestTraccar(t *testing.T) {
	const (
		ids  = `{"vehicle_id":"860000000000003","driver_id":"d7","vehicle_type":"bus","time":"2018-09-01T00:00:00Z",`
		fix  = `"lon":127.25,"lat":37.5,"heading":90,`
		rest = `"rpm":1800,"speed_limit":60}`
		all  = ids + `"speed":50,` + fix + rest
	)
	for _, c := range []struct {
		name    string
		changes []string
		want    string
	}{
		{"as forwarded", nil, all},
		{"other zones", []string{"00:00:00.000+00:00", "09:00:00.000+0900"}, all},
		{"attributes as text", []string{"1800", `"1800"`, `"bus"`, `"trolleybus"`}, all},
		{"senseless attributes", []string{"1800", "true", "32.39742", "0"}, ids + `"speed":50,` + fix[:len(fix)-1] + "}"},
		{"no category", []string{`"bus"`, "null"}, strings.Replace(all, `"vehicle_type":"bus",`, "", 1)},
		{"standing", []string{"26.99785", "0.0"}, ids + `"speed":0,` + fix + rest},
		{"no fix", []string{`"valid":true`, `"valid":false`}, ids + `"speed":50,` + rest},
		{"no fix and no speed", []string{`"valid":true`, `"valid":false`, "26.99785", "0.0"}, ids + `"speed":255,` + rest},
		{"never had a fix", []string{"2018-09-01T00:00:00", "1980-01-06T00:00:00"}, ReasonNoTime},
		{"bad time", []string{"2018-09-01T00:00:00", "today"}, ReasonBadTime},
		{"no device id", []string{`"uniqueId"`, `"other"`}, ReasonNoVehicle},
		{"wrong type", []string{"37.5", `"north"`}, ReasonBadValue},
		{"a record with such members", []string{`{"position"`, minimal[:len(minimal)-1] + `,"position"`}, minimal},
	} {
		got := outcomes(NewDecoder(nil), strings.NewReplacer(c.changes...).Replace(traccarPosition))
		if !slices.Equal(got, []string{c.want}) {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestSpeedsSurviveTraccarsKnots(t *testing.T) {
	for tenths := range 3000 {
		if speed := float64(tenths) / 10; kmh(speed*0.539957) != speed {
			t.Fatalf("%v km/h came back as %v", speed, kmh(speed*0.539957))
		}
	}
}

// Whatever is accepted must be fit to send on; describeAll checks that.
func TestDamagedTraccarPositions(t *testing.T) {
	random, d := rand.New(rand.NewPCG(5, 5)), NewDecoder(nil)
	for range 1000 {
		describeAll(t, d, []byte(damage(random, traccarPosition, []string{"", `"`, "e307", "-", "\\u0000", "\xff", "null"})))
	}
}

func FuzzDecodeTraccar(f *testing.F) {
	f.Add([]byte(traccarPosition))
	f.Fuzz(func(t *testing.T, message []byte) { describeAll(t, NewDecoder(nil), message) })
}
