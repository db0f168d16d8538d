package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
)

var monday = time.Date(2025, 3, 3, 8, 0, 0, 0, time.UTC)

func newFleet(t testing.TB, config Config) *Fleet {
	t.Helper()
	if config.Start.IsZero() {
		config.Start = monday
	}
	f, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// findings is a detector's sink.
type findings struct {
	offences map[string]bool
	quality  detect.Quality
	warnings int
	sample   func(*detect.Sample)
	offence  func(*detect.Offence)
}

func label(vehicle, kind, direction string, start int64) string {
	return fmt.Sprint(vehicle, " ", time.UnixMilli(start).UTC().Format(time.TimeOnly), " ", kind, " ", direction)
}

func (f *findings) Offence(o *detect.Offence) {
	f.offences[label(o.Vehicle.ID(), o.Kind.String(), o.Direction.String(), o.Start)] = true
	if f.offence != nil {
		f.offence(o)
	}
}

func (f *findings) Sample(s *detect.Sample) {
	if f.quality |= s.Quality; f.sample != nil {
		f.sample(s)
	}
}

func (f *findings) Trip(*detect.Trip)       {}
func (f *findings) Warning(*detect.Warning) { f.warnings++ }

// judge streams a fleet through a live detector, and lists the offences that
// were planted and not found (-) or found and not planted (+). It leaves out
// the last seconds, in which a manoeuvre can be cut short.
func judge(t *testing.T, config Config, seconds int, found *findings) (differences []string, books detect.Books) {
	planted := map[string]bool{}
	config.Planted = func(o Offence) { planted[label(o.VehicleID, o.Kind, o.Direction, o.Start.UnixMilli())] = true }
	fleet := newFleet(t, config)
	found.offences = map[string]bool{}
	detector := detect.New(detect.Config{Live: true}, found)
	add := func(r *detect.Record) { _ = detector.Add(r, fleet.now*1000) } // the books count rejections
	for range seconds {
		fleet.Step(add)
	}
	fleet.Flush(add)
	detector.Flush()

	cut := fleet.Now().Add(-10 * time.Second).UTC().Format(time.TimeOnly)
	for sign, sets := range map[string][2]map[string]bool{"-": {planted, found.offences}, "+": {found.offences, planted}} {
		for offence := range sets[0] {
			if at := strings.Fields(offence)[1]; !sets[1][offence] && at < cut {
				differences = append(differences, sign+offence)
			}
		}
	}
	slices.Sort(differences)
	return differences, detector.Books()
}

func TestDetectorFindsExactlyThePlantedOffences(t *testing.T) {
	var kinds [detect.NumKinds]int
	found := &findings{offence: func(o *detect.Offence) { kinds[o.Kind]++ }}
	differences, books := judge(t, Config{Vehicles: 200, Seed: 1}, 5400, found)
	if len(differences) > 0 {
		t.Errorf("%d differences among %d offences: %q", len(differences), len(found.offences), differences[:min(20, len(differences))])
	}
	if slices.Contains(kinds[:], 0) {
		t.Errorf("a kind never occurred: %v", kinds)
	}
	km := float64(books.Millimetres) / 1e6
	rate, speed, idle := 100*float64(len(found.offences))/km, km/float64(books.In)*3600, float64(books.Idle)/float64(books.In)
	t.Logf("%.0f offences per 100 km, %.0f km/h, %.0f%% idle, by kind %v", rate, speed, 100*idle, kinds)
	if rate < 20 || rate > 70 || speed < 15 || speed > 40 || idle < 0.03 || idle > 0.3 {
		t.Error("that is not plausible driving in a city")
	}
	if books.Counted+books.Idle != books.In || found.quality != 0 || found.warnings != 0 {
		t.Errorf("sound devices showed faults: %+v, quality %b, %d warnings", books, found.quality, found.warnings)
	}
}

func TestEachFaultShowsInTheDetector(t *testing.T) {
	type run struct {
		detect.Books
		findings
		tripless, outside bool
	}
	cases := map[string]struct {
		harmless bool // every offence is still found
		shows    func(r *run) bool
	}{
		"no-fix":    {false, func(r *run) bool { return r.quality == detect.NoFix }},
		"jump":      {false, func(r *run) bool { return r.quality&detect.Jumped != 0 }},
		"sensor":    {false, func(r *run) bool { return r.quality&detect.NoSpeed != 0 }},
		"duplicate": {true, func(r *run) bool { return r.Duplicate > 0 }},
		"reorder":   {true, func(r *run) bool { return r.Backlog+r.Duplicate == 0 }},
		"backlog":   {false, func(r *run) bool { return r.Backlog > 0 }},
		"future":    {false, func(r *run) bool { return r.Rejected > 0 }},
		"rollover":  {true, func(r *run) bool { return r.CorrectedWeeks > 0 }},
		"sparse":    {false, func(r *run) bool { return r.SparseRecords > 0 }},
		"mph":       {false, func(r *run) bool { return r.warnings > 0 }},
		"no-trip":   {true, func(r *run) bool { return r.tripless }},
		"outside":   {true, func(r *run) bool { return r.outside }},
		"fast":      {true, func(r *run) bool { return r.Thinned > 0 }},
	}
	if got, want := slices.Sorted(maps.Keys(cases)), slices.Sorted(slices.Values(FaultNames())); !slices.Equal(got, want) {
		t.Fatalf("tested %v of %v", got, want)
	}
	for name, c := range cases {
		r := &run{}
		r.sample = func(s *detect.Sample) {
			r.tripless, r.outside = r.tripless || s.TripID == "", r.outside || s.Position.Lat > centreLat+0.2
		}
		var differences []string
		differences, r.Books = judge(t, Config{Vehicles: 7, Seed: 2, Faults: slices.Repeat([]string{name}, 7)}, 1200, &r.findings)
		if !c.shows(r) || c.harmless && len(differences) > 0 {
			t.Errorf("%s: %+v, quality %b, differences %q", name, r.Books, r.quality, differences)
		}
	}
}

func printed(t *testing.T, config Config, duration time.Duration) []byte {
	var out bytes.Buffer
	if _, err := newFleet(t, config).Run(context.Background(), duration, 0, &Printer{To: &out}); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestLateDeliveryLosesNothing(t *testing.T) {
	lines := func(faults ...string) []string {
		// The run ends in the middle of an outage.
		return strings.Split(string(printed(t, Config{Vehicles: 1, Faults: faults}, 146*time.Second)), "\n")
	}
	sound := lines()
	for _, name := range []string{"reorder", "backlog"} {
		got := lines(name)
		if slices.Equal(got, sound) || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(sound))) {
			t.Errorf("%s should send the same records in another order", name)
		}
	}
}

func TestSeedFixesTheOutput(t *testing.T) {
	config := Config{Vehicles: 20, Seed: 1, Faults: FaultNames()}
	first := printed(t, config, 3*time.Minute)
	if !bytes.Equal(first, printed(t, config, 3*time.Minute)) {
		t.Error("one seed gave two outputs")
	}
	if config.Seed++; bytes.Equal(first, printed(t, config, 3*time.Minute)) {
		t.Error("two seeds gave one output")
	}
}

func TestAllDriveFromTheStartEvenAtNight(t *testing.T) {
	moving := 0
	newFleet(t, Config{Vehicles: 1000, Start: monday.Add(-5 * time.Hour)}).Step(func(r *detect.Record) {
		if r.Speed > 0 {
			moving++
		}
	})
	if moving != 1000 {
		t.Errorf("%d of 1000 vehicles move", moving)
	}
}

func TestPacedRunFlushesEachSecondAndStopsWhenAsked(t *testing.T) {
	ctx, stop := context.WithCancel(context.Background())
	out := &Printer{To: writerFunc(func(b []byte) { stop() })}
	records, err := newFleet(t, Config{Vehicles: 3}).Run(ctx, 0, 0.001, out)
	if records != 3 || !errors.Is(err, context.Canceled) {
		t.Errorf("got %d records and %v", records, err)
	}
}

type writerFunc func([]byte)

func (w writerFunc) Write(b []byte) (int, error) { w(b); return len(b), nil }

func BenchmarkStep(b *testing.B) {
	for _, vehicles := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint(vehicles), func(b *testing.B) {
			fleet, records := newFleet(b, Config{Vehicles: vehicles}), 0
			for b.Loop() {
				fleet.Step(func(*detect.Record) { records++ })
			}
			b.ReportMetric(float64(records)/b.Elapsed().Seconds(), "records/s")
		})
	}
}
