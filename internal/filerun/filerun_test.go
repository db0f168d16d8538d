package filerun

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/message"
	"tachostream/internal/offencefile"
	"tachostream/internal/sim"
)

const header = "vehicle_id,vehicle_type,time,speed,lon,lat,heading,rpm\n"

var start = time.Date(2018, 9, 13, 8, 0, 0, 0, time.UTC)

// simulate yields a simulated fleet's rows in order of time.
func simulate(tb testing.TB, vehicles, rows int, yield func(row string)) {
	tb.Helper()
	fleet, err := sim.New(sim.Config{Vehicles: vehicles, Seed: 1, Start: start})
	if err != nil {
		tb.Fatal(err)
	}
	for rows > 0 {
		fleet.Step(func(r *detect.Record) {
			if rows--; rows >= 0 {
				yield(fmt.Sprintf("%s,%s,%s,%g,%.6f,%.6f,%.0f,%.0f\n", r.VehicleID, r.VehicleType, time.UnixMilli(r.Time).UTC().Format(time.RFC3339), r.Speed, r.Lon, r.Lat, r.Heading, r.RPM))
			}
		})
	}
}

// collector keeps the JSON of offences and trips.
type collector struct {
	found   []string
	samples int
}

func (c *collector) Sample(*detect.Sample)   { c.samples++ }
func (c *collector) Warning(*detect.Warning) {}
func (c *collector) Trip(t *detect.Trip) {
	c.found = append(c.found, string(message.AppendTrip(nil, t)))
}
func (c *collector) Offence(o *detect.Offence) {
	c.found = append(c.found, string(message.AppendOffence(nil, o, "", "")))
}

func openText(text string) *fileset.Set { return fileset.Of("stdin", []byte(text)) }

func run(t *testing.T, rows []string, minTrip time.Duration) (*collector, *Report) {
	t.Helper()
	var sink *collector
	report, err := Run(t.Context(), Job{Files: openText(header + strings.Join(rows, "")), Config: detect.Config{SpeedLimit: 30}, MinTrip: minTrip,
		NewSink: func() detect.Sink {
			sink = &collector{}
			return sink
		}})
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(sink.found)
	return sink, report
}

func TestTheOrderOfRowsChangesNothing(t *testing.T) {
	var ordered []string
	simulate(t, 20, 12000, func(row string) { ordered = append(ordered, row) })
	want, report := run(t, ordered, 0)
	if len(want.found) < int(report.Trips)+20 || report.Sorted {
		t.Fatalf("%d offences and trips; sorted: %v", len(want.found), report.Sorted)
	}
	grouped, shuffled := slices.Sorted(slices.Values(ordered)), slices.Clone(ordered)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	var altered []string
	for _, row := range ordered {
		cells := strings.Split(row, ",")
		cells[3] = "99"
		altered = append(altered, strings.Join(cells, ","))
	}
	for name, test := range map[string]struct {
		rows       []string
		needsSort  bool
		duplicates int
	}{
		"grouped by vehicle":    {rows: grouped},
		"shuffled":              {rows: shuffled, needsSort: true},
		"one row at the end":    {rows: slices.Concat(ordered[:500], ordered[501:], ordered[500:501]), needsSort: true},
		"first to arrive holds": {rows: slices.Concat(shuffled, altered), needsSort: true, duplicates: len(altered)},
	} {
		got, report := run(t, test.rows, 0)
		if !slices.Equal(got.found, want.found) || report.Sorted != test.needsSort || report.Books.Duplicate != int64(test.duplicates) {
			t.Errorf("%s: %d results, want %d; sorted: %v; %+v", name, len(got.found), len(want.found), report.Sorted, report.Books)
		}
	}
}

func busRow(vehicle string, second, speed int) string {
	return fmt.Sprintf("%s,bus,%d,%d,,,,\n", vehicle, start.Unix()+int64(second), speed)
}

func TestAVehicleThatReturnsAfterItWasFreed(t *testing.T) {
	rows := []string{busRow("early", 0, 20)}
	for i := range 2*sweepRecords + 2*batchRows {
		rows = append(rows, busRow(fmt.Sprint(i/50), i%50, 20))
	}
	_, soon := run(t, append(rows, busRow("early", 1, 40)), 0)
	if !soon.Sorted || soon.Offences[detect.RA] != 1 {
		t.Errorf("within its trip: sorted %v, offences %v", soon.Sorted, soon.Offences)
	}
	if _, later := run(t, append(rows, busRow("early", 400, 40)), 0); later.Sorted || later.Trips != soon.Trips+1 {
		t.Errorf("after its trip: sorted %v, %d trips against %d", later.Sorted, later.Trips, soon.Trips)
	}
}

func TestMinTrip(t *testing.T) {
	var rows []string
	for vehicle, seconds := range map[string]int{"short": 119, "long": 120} {
		for second := range seconds + 1 {
			rows = append(rows, busRow(vehicle, second, 10+10*min(second, 1)))
		}
	}
	got, report := run(t, rows, 2*time.Minute)
	if all := strings.Join(got.found, ""); len(got.found) != 2 || strings.Contains(all, "short") || got.samples != 121 || report.ShortTrips != 1 || report.ShortTripOffences != 1 {
		t.Errorf("got %s, %d samples, %+v", all, got.samples, report)
	}
}

func TestBadRowsKeepTheirLinesThroughASortAndCountOnce(t *testing.T) {
	_, report := run(t, []string{"broken\n", busRow("a", 5, 1), "a,ship,2018-09-13T08:00:09Z,1,,,,\n", busRow("a", 1, 1)}, 0)
	var text strings.Builder
	report.Print(&text)
	report.PrintBooks(&text, time.UTC)
	for _, want := range []string{"stdin:2: the header has 8 cells", `stdin:4: vehicle type "ship"`, "4 read = 2 counted + 0 idle + 0 thinned + 0 duplicate + 2 rejected"} {
		if strings.Count(text.String(), want) != 1 {
			t.Errorf("want %q once in:\n%s", want, &text)
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	files := openText(header + strings.Repeat(busRow("a", 0, 1), 100*batchRows))
	report, err := Run(ctx, Job{Files: files, NewSink: func() detect.Sink { return &collector{} }, Progress: func(int) { cancel() }})
	if !errors.Is(err, context.Canceled) || report.Books.In > batches*batchRows {
		t.Errorf("got %v after %d records", err, report.Books.In)
	}
}

func writeFleet(b *testing.B, path string) {
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	w := bufio.NewWriter(file) // Flush reports its errors
	_, _ = w.WriteString(header)
	simulate(b, 1000, 3_000_000, func(row string) { _, _ = w.WriteString(row) })
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkCSV is 'tacho detect' on 3 million records of 1,000 simulated
// vehicles. TACHO_BENCH_CSV names a file to read instead, or to keep those in.
func BenchmarkCSV(b *testing.B) {
	path := cmp.Or(os.Getenv("TACHO_BENCH_CSV"), filepath.Join(b.TempDir(), "fleet.csv"))
	if _, err := os.Stat(path); err != nil {
		writeFleet(b, path)
	}
	files, err := fileset.Open(b.Context(), []string{path}, nil)
	if err != nil {
		b.Fatal(err)
	}
	var records int64
	for b.Loop() {
		report, err := Run(b.Context(), Job{Files: files, Config: detect.Config{SpeedLimit: 50}, NewSink: func() detect.Sink {
			return offencefile.NewWriter(io.Discard, offencefile.JSONLines, nil)
		}})
		if err != nil || report.BadRows > 0 {
			b.Fatal(err, report.Books)
		}
		records += report.Books.In
	}
	b.ReportMetric(float64(records)/b.Elapsed().Seconds(), "records/s")
}
