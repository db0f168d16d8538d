package recordfile

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/wire"
)

// randomRecord has only values that every layout can hold.
func randomRecord(random *rand.Rand) detect.Record {
	return detect.Record{
		VehicleID: "서울12바3456", VehicleType: "11",
		Time:  time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli() + 10*random.Int64N(30*365*86400*100),
		Speed: float64(random.IntN(256)), RPM: float64(random.IntN(10000)), Heading: float64(random.IntN(361)),
		Lon: float64(124e6+random.IntN(8e6)) / 1e6, Lat: float64(33e6+random.IntN(6e6)) / 1e6,
		AccelX: float64(random.IntN(401)-200) / 10, AccelY: float64(random.IntN(401)-200) / 10,
		Brake: random.IntN(2) == 1, Status: uint8(random.IntN(100)),
		Has: detect.HasSpeedLimit - 1,
	}
}

func TestWrittenRecordsReadBack(t *testing.T) {
	local := func(r *detect.Record, layout string) string {
		return strings.Replace(time.UnixMilli(r.Time).In(inSeoul.Table.Location).Format(layout), ".", "", 1)
	}
	bit := map[bool]int{true: 1}
	asJSON := func(r *detect.Record) string { return string(wire.AppendJSON(nil, r)) }
	for name, format := range map[string]struct {
		start, between, end string
		row                 func(r *detect.Record) string
	}{
		"statutory": {cp949(statutoryHead), "", "", func(r *detect.Record) string {
			return fmt.Sprintf("%011d%s%03.0f%04.0f%d%09.0f%09.0f%03.0f%+06.1f%+06.1f%02d", 0, local(r, "060102150405.00"), r.Speed, r.RPM, bit[r.Brake], r.Lon*1e6, r.Lat*1e6, r.Heading, r.AccelX, r.AccelY, r.Status)
		}},
		"bulk": {"", "\r\n", "", func(r *detect.Record) string {
			return fmt.Sprintf("|||11|%s|||0|0|%v|%v|%d|%.0f|%.0f|%v|%v|%v|%d|11|%s", r.VehicleID, r.Speed, r.RPM, bit[r.Brake], r.Lon*1e6, r.Lat*1e6, r.Heading, r.AccelX, r.AccelY, r.Status, local(r, "060102150405.00"))
		}},
		"company": {"차량번호;차종;정보발생일시;속도;RPM;브레이크;경도;위도;방위각;가속도X;가속도Y;기기상태\n", "\n", "\n", func(r *detect.Record) string {
			return strings.ReplaceAll(fmt.Sprintf("%q;11;%s;%v;%v;%v;%v;%v;%v;%v;%v;%d", r.VehicleID, local(r, "20060102150405.00"), r.Speed, r.RPM, r.Brake, r.Lon, r.Lat, r.Heading, r.AccelX, r.AccelY, r.Status), ".", ",")
		}},
		"Protobuf":   {"", "", "", func(r *detect.Record) string { return string(wire.AppendProtobuf(nil, r)) }},
		"JSON Lines": {"", "\n", "", asJSON},
		"JSON array": {"[", ",", "]", asJSON},
		"pretty JSON": {"", "\n", "\n", func(r *detect.Record) string {
			return strings.Replace(asJSON(r), `,"time"`, ",\n  \"extra\":\n  {\"a\": \"}\\\"\"},\n  \"time\"", 1)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			var rows, want []string
			for range 3000 {
				r := randomRecord(random)
				rows, want = append(rows, format.row(&r)), append(want, asJSON(&r))
			}
			got := read(format.start+strings.Join(rows, format.between)+format.end, inSeoul)
			if got.err != nil || len(got.records) != len(want) {
				t.Fatalf("%d records, %v, %.2000q", len(got.records), got.err, strings.Join(got.badRows, "; "))
			}
			for i := range want {
				if got.records[i] != want[i] {
					t.Fatalf("%s\n got %s\nwant %s", rows[i], got.records[i], want[i])
				}
			}
		})
	}
}

func TestSorterMatchesAStableSort(t *testing.T) {
	for _, test := range []struct {
		limit, wantRuns int
		ordered         bool
	}{{limit: 0, wantRuns: 0}, {limit: 5000, wantRuns: 40}, {limit: 5000, wantRuns: 1, ordered: true}} {
		random := rand.New(rand.NewPCG(3, 4))
		sorter := Sorter{limit: test.limit}
		defer sorter.Close()
		type tagged struct {
			time int64
			text string
		}
		var want, got []tagged
		for i := range 3000 {
			r := randomRecord(random)
			r.Time, r.Has, r.TripID = random.Int64N(200), detect.Fields(random.IntN(512)), strings.Repeat("x", random.IntN(wire.MaxIDBytes+1))
			if test.ordered {
				r.Time = int64(i / 7)
			}
			want = append(want, tagged{r.Time, fmt.Sprintf("%d %s", i, wire.AppendJSON(nil, &r))})
			if err := sorter.Add(&r, uint64(i)); err != nil {
				t.Fatal(err)
			}
		}
		slices.SortStableFunc(want, func(a, b tagged) int { return cmp.Compare(a.time, b.time) })
		err := sorter.Drain(func(r *detect.Record, tag uint64) error {
			got = append(got, tagged{r.Time, fmt.Sprintf("%d %s", tag, wire.AppendJSON(nil, r))})
			return nil
		})
		if runs := len(sorter.runEnds); err != nil || !slices.Equal(got, want) || min(runs, 40) != test.wantRuns {
			t.Errorf("%+v: %d records from %d runs, %v", test, len(got), runs, err)
		}
	}
}

// fuzzLayout checks that whatever is read can be sent and read again unchanged.
func fuzzLayout(f *testing.F, names ...string) {
	for _, name := range names {
		f.Add(layouts[name])
		f.Add(layouts[name] + layouts[name])
	}
	f.Fuzz(func(t *testing.T, content string) {
		options, decoder := Options{MaxBytes: 1 << 20}, wire.NewDecoder(nil)
		_ = Read(context.Background(), fileset.Of("in", []byte(content)), options, Handler{Record: func(r *detect.Record, _ string, line int) error {
			sent, again := wire.AppendJSON(nil, r), []byte{}
			err := decoder.Decode(sent, func(r *detect.Record, _ []byte, err error) {
				if err == nil {
					again = wire.AppendJSON(nil, r)
				}
			})
			if err != nil || string(again) != string(sent) || line < 1 {
				t.Fatalf("line %d: sent %s, read %s, %v", line, sent, again, err)
			}
			return nil
		}})
	})
}

func FuzzStatutory(f *testing.F) {
	fuzzLayout(f, "statutory", "statutory in lines", "statutory, wider plate", "statutory in UTF-8")
}
func FuzzTabular(f *testing.F)  { fuzzLayout(f, "bulk", "bulk with companies", "company", "canonical") }
func FuzzJSON(f *testing.F)     { fuzzLayout(f, "JSON Lines", "JSON array") }
func FuzzProtobuf(f *testing.F) { fuzzLayout(f, "Protobuf") }
func FuzzArchives(f *testing.F) { fuzzLayout(f, "gzip", "zip of gzip", "KTSA in zip") }
