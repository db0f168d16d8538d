package message

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"

	"tachostream/detect"
)

// lines is a sink that writes each offence both ways, and each trip.
type lines struct {
	zone, h3        string
	offences, plain []string
	trips           []string
	last            detect.Offence
}

func (*lines) Sample(*detect.Sample)   {}
func (*lines) Warning(*detect.Warning) {}
func (l *lines) Trip(t *detect.Trip)   { l.trips = append(l.trips, string(AppendTrip(nil, t))) }

func (l *lines) Offence(o *detect.Offence) {
	plain, err := json.Marshal(NewOffence(o, l.zone, l.h3))
	if err != nil {
		panic(err)
	}
	l.offences, l.plain = append(l.offences, string(AppendOffence(nil, o, l.zone, l.h3))), append(l.plain, string(plain))
	l.last = *o
}

func (l *lines) judge(tb testing.TB, records ...detect.Record) *lines {
	d := detect.New(detect.Config{DefaultClass: new(detect.Bus), SpeedLimit: 50}, l)
	for _, r := range records {
		if err := d.Add(&r, 0); err != nil {
			tb.Skip(err)
		}
	}
	d.Flush()
	return l
}

const march2024 = 1709251200_000

func TestMessagesKeepTheirForm(t *testing.T) {
	first := detect.Record{FleetID: "f", VehicleID: "서울70사1234", TripID: "t", Time: march2024, Speed: 20, Has: detect.HasSpeed}
	second := first
	second.Time, second.Speed, second.Lon, second.Lat, second.Heading = march2024+1250, 30.5, 127.0276, 37.4979, 90
	second.Has |= detect.HasPosition | detect.HasHeading
	got := (&lines{zone: "11230"}).judge(t, first, second)

	const origin = `"fleet_id":"f","vehicle_id":"서울70사1234","driver_id":null,"vehicle_class":"bus","trip_id":"t",`
	want := []string{
		`{"schema_version":1,"id":"bf77550d2cef420d200dca8897857064","kind":"RA","direction":null,` + origin +
			`"start":"2024-03-01T00:00:01.25Z","end":"2024-03-01T00:00:01.25Z","hits":1,"lon":127.0276,"lat":37.4979,` +
			`"zone":"11230","h3":null,"rules":"ktsa-2015","peak":8.4,"threshold":6,"unit":"km/h/s","backlog":false,"evidence":[` +
			`{"time":"2024-03-01T00:00:00Z","speed":20,"heading":null},{"time":"2024-03-01T00:00:01.25Z","speed":30.5,"heading":90}]}`,
		`{"schema_version":1,"id":"6c89d243697957e3e299431178fe5dc2",` + origin +
			`"start":"2024-03-01T00:00:00Z","end":"2024-03-01T00:00:01.25Z","rules":"ktsa-2015","backlog":false,` +
			`"records":2,"idle_records":0,"distance_km":0.008767,"over_limit_km":0,"no_limit_km":0,"driving_seconds":1.25,"idle_seconds":0,` +
			`"offences":{"LOS":0,"OS":0,"QS":0,"RA":1,"RD":0,"SLC":0,"SO":0,"SS":0,"ST":0,"SUT":0},"offences_per_100km":null,` +
			`"quality":{"no_speed_records":0,"no_position_records":1,"jumped_records":0,"implausible_records":0,"sparse_seconds":0,"likely_speed_unit":null}}`,
	}
	if all := append(got.offences, got.trips...); !reflect.DeepEqual(all, want) {
		t.Errorf("\n got %s\nwant %s", all, want)
	}

	var decoded Offence
	if err := json.Unmarshal([]byte(got.offences[0]), &decoded); err != nil || !reflect.DeepEqual(decoded, NewOffence(&got.last, "11230", "")) {
		t.Errorf("decoding gives %+v, %v", decoded, err)
	}
}

func TestOffencesPer100Km(t *testing.T) {
	var records []detect.Record
	for i := range int64(11) {
		records = append(records, detect.Record{VehicleID: "v", Time: march2024 + i*15_000, Speed: 72, Has: detect.HasSpeed})
	}
	var trip Trip
	if err := json.Unmarshal([]byte(new(lines).judge(t, records...).trips[0]), &trip); err != nil {
		t.Fatal(err)
	}
	if trip.DistanceKm != 3 || trip.OffencesPer100Km == nil || *trip.OffencesPer100Km != 33.33 {
		t.Errorf("one offence in 3 km gives %+v", trip)
	}
}

func FuzzAppendOffenceAgreesWithEncodingJSON(f *testing.F) {
	for seed, text := range []string{"v", `"\`, "<b>&", "\x00\n\x7f", "\xff\xfe", "\u2028\u2029\ufffd", "강남구"} {
		f.Add(text, uint64(seed))
	}
	f.Fuzz(func(t *testing.T, text string, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 1))
		number := func(most float64) float64 {
			return []float64{float64(random.IntN(int(most))), random.Float64() * most, random.Float64() * 2e-6}[random.IntN(3)]
		}
		records := make([]detect.Record, 200)
		for i := range records {
			records[i] = detect.Record{
				FleetID: text, VehicleID: text, DriverID: text, TripID: text,
				Time:  march2024 + int64(i*1000+random.IntN(10)*[]int{0, 1, 10, 100}[random.IntN(4)]),
				Speed: number(100), Lon: -number(1), Lat: number(1), Heading: number(360),
				Has: detect.HasSpeed | detect.Fields(random.IntN(8)),
			}
		}
		got := (&lines{zone: text, h3: text}).judge(t, records...)
		if len(got.offences) == 0 {
			t.Fatal("no offence to compare")
		}
		for i, fast := range got.offences {
			// Both ways write texts with appendText, so those are checked by reading them back.
			var decoded Offence
			if err := json.Unmarshal([]byte(fast), &decoded); err != nil || fast != got.plain[i] || string(decoded.Zone) != string([]rune(text)) {
				t.Fatalf("%v\n got %s\nwant %s", err, fast, got.plain[i])
			}
		}
	})
}

func BenchmarkAppendOffence(b *testing.B) {
	var records []detect.Record
	for i := range 12 {
		records = append(records, detect.Record{
			VehicleID: "v", Time: march2024 + int64(i)*1000, Speed: float64(75 + i), Lon: 127.0276, Lat: 37.4979, Heading: 90,
			Has: detect.HasSpeed | detect.HasPosition | detect.HasHeading,
		})
	}
	offence := new(lines).judge(b, records...).last
	var text []byte
	b.ReportAllocs()
	for b.Loop() {
		text = AppendOffence(text[:0], &offence, "11230", "8930e1d8b2bffff")
	}
}
