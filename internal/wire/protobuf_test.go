package wire

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"tachostream/detect"
)

// publishedBatch compiles the published schema for the official library.
func publishedBatch(t testing.TB) protoreflect.MessageDescriptor {
	compiler := protocompile.Compiler{Resolver: &protocompile.SourceResolver{ImportPaths: []string{"../../proto"}}}
	files, err := compiler.Compile(context.Background(), "tachostream/v1/records.proto")
	if err != nil {
		t.Fatal(err)
	}
	return files[0].Messages().ByName("RecordBatch")
}

// officialRecords reads a batch by the names in the schema.
func officialRecords(batch *dynamicpb.Message) (records []detect.Record) {
	list := batch.Get(batch.Descriptor().Fields().ByName("records")).List()
	for i := range list.Len() {
		m := list.Get(i).Message()
		var r detect.Record
		get := func(name protoreflect.Name, bit detect.Fields) protoreflect.Value {
			field := m.Descriptor().Fields().ByName(name)
			if m.Has(field) {
				r.Has |= bit
			}
			return m.Get(field)
		}
		number := func(name protoreflect.Name, bit detect.Fields) float64 { return float64(get(name, bit).Int()) }
		r.FleetID, r.VehicleID, r.TripID = get("fleet_id", 0).String(), get("vehicle_id", 0).String(), get("trip_id", 0).String()
		r.DriverID, r.VehicleType, r.Time = get("driver_id", 0).String(), get("vehicle_type", 0).String(), get("time_ms", 0).Int()
		r.Speed, r.SpeedLimit = number("speed_e2", detect.HasSpeed)/1e2, number("speed_limit_e2", detect.HasSpeedLimit)/1e2
		r.Heading, r.RPM = number("heading_e2", detect.HasHeading)/1e2, number("rpm", detect.HasRPM)
		r.AccelX, r.AccelY = number("accel_x_e3", detect.HasAccelX)/1e3, number("accel_y_e3", detect.HasAccelY)/1e3
		r.Brake, r.Status = get("brake", detect.HasBrake).Bool(), uint8(get("status", detect.HasStatus).Uint())
		if fields := m.Descriptor().Fields(); m.Has(fields.ByName("lon_e7")) && m.Has(fields.ByName("lat_e7")) {
			r.Lon, r.Lat = number("lon_e7", detect.HasPosition)/1e7, number("lat_e7", detect.HasPosition)/1e7
		}
		records = append(records, r)
	}
	return records
}

func randomBatch(random *rand.Rand, size int) (batch []byte, records []detect.Record) {
	for range size {
		r := randomRecord(random)
		batch, records = AppendProtobuf(batch, &r), append(records, r)
	}
	return batch, records
}

func TestBatchesAgreeWithTheOfficialLibrary(t *testing.T) {
	ours, want := randomBatch(rand.New(rand.NewPCG(3, 3)), 1000)
	official := dynamicpb.NewMessage(publishedBatch(t))
	if err := proto.Unmarshal(ours, official); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(officialRecords(official), want) {
		t.Error("the official library reads other records from our batch")
	}
	theirs, err := proto.Marshal(official)
	if err != nil {
		t.Fatal(err)
	}
	var got []detect.Record
	err = NewDecoder(nil).Decode(theirs, func(r *detect.Record, _ []byte, err error) {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, *r)
	})
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("we read other records from the official library's batch; error %v", err)
	}
}

// versionOne is a stored batch of version 1, which must stay readable.
const versionOne = "\x08\x01\x12\x0d\x12\x01a\x30\x80\xc8\xb7\x93\xd9\x2c\x38\x9c\x4a"

func TestBatches(t *testing.T) {
	schema := publishedBatch(t)
	official := func(text string) string {
		m := dynamicpb.NewMessage(schema)
		if err := protojson.Unmarshal([]byte(text), m); err != nil {
			t.Fatal(err)
		}
		batch, _ := proto.Marshal(m)
		return string(batch)
	}
	const good = `{"vehicle_id":"a","time_ms":1535760000000}`
	for _, c := range []struct {
		name, message string
		want          []string
	}{
		{"version 1", versionOne, []string{with(`"speed":47.5`)}},
		{"no records", official(`{"version":1}`), nil},
		{"bad records among good", official(`{"version":1,"records":[{"trip_id":"t"},{"time_ms":5},{"trip_id":"t","time_ms":5,"status":256},` + good + `]}`),
			[]string{ReasonNoTime, ReasonNoVehicle, ReasonBadValue, minimal}},
		{"not UTF-8", strings.Replace(versionOne, "a", "\xff", 1), []string{ReasonBadID}},
		{"wrong type", strings.Replace(versionOne, "\x38", "\x3d", 1), []string{ReasonBadValue}},
		{"fields of a later schema", strings.Replace(versionOne, "\x12\x0d", "\x18\x07\x12\x10\xa0\x06\x01", 1), []string{with(`"speed":47.5`)}},
		{"later version", official(`{"version":2,"records":[` + good + `]}`), []string{"message: " + ReasonVersion}},
		{"no version", official(`{"records":[` + good + `]}`), []string{minimal}},
		{"version last", versionOne[2:] + "\x08\x02", []string{"message: " + ReasonVersion}},
		{"cut short", versionOne + versionOne[2:9], []string{"message: " + ReasonSyntax}},
	} {
		if got := outcomes(NewDecoder(nil), c.message); !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %q\nwant %q", c.name, got, c.want)
		}
	}
}

func TestValuesBeyondTheFormatBecomeUnknown(t *testing.T) {
	r := detect.Record{VehicleID: "a", Time: 1535760000000, Lon: 999.9, Lat: 37, RPM: math.NaN(), Speed: 47.496,
		Has: detect.HasPosition | detect.HasRPM | detect.HasSpeed}
	if got, want := outcomes(NewDecoder(nil), string(AppendProtobuf(nil, &r))), []string{with(`"speed":47.5`)}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// checkBatch requires that a batch we take whole means the same to the
// official library.
func checkBatch(t *testing.T, schema protoreflect.MessageDescriptor, batch []byte) {
	got := describeAll(t, NewDecoder(nil), batch)
	if !IsBatch(batch) || slices.Contains(got, refused) || slices.Contains(got, undecodable) {
		return
	}
	official := dynamicpb.NewMessage(schema)
	if err := proto.Unmarshal(batch, official); err != nil {
		t.Fatalf("we accept %q, the official library says %v", batch, err)
	}
	var want []string
	for _, r := range officialRecords(official) {
		want = append(want, describe(&r))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%q:\n got %q\nwant %q", batch, got, want)
	}
}

func TestDamagedBatches(t *testing.T) {
	random, schema := rand.New(rand.NewPCG(4, 4)), publishedBatch(t)
	for range 2000 {
		batch, _ := randomBatch(random, 2)
		batch[random.IntN(len(batch))] = byte(random.Uint32())
		checkBatch(t, schema, batch)
	}
}

func FuzzDecodeProtobuf(f *testing.F) {
	schema := publishedBatch(f)
	f.Add([]byte(versionOne))
	f.Add(fullBatch(2))
	f.Fuzz(func(t *testing.T, batch []byte) { checkBatch(t, schema, batch) })
}

func fullBatch(size int) (batch []byte) {
	_ = NewDecoder(nil).Decode(bytes.Repeat([]byte(fullRecord), size), func(r *detect.Record, _ []byte, _ error) {
		batch = AppendProtobuf(batch, r)
	})
	return batch
}
