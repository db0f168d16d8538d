package detect

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// recorder is a sink that keeps everything.
type recorder struct {
	samples  []Sample
	offences []Offence
	trips    []Trip
	warnings []Warning
	books    Books
}

func (r *recorder) Sample(s *Sample)   { r.samples = append(r.samples, *s) }
func (r *recorder) Trip(t *Trip)       { r.trips = append(r.trips, *t) }
func (r *recorder) Warning(w *Warning) { r.warnings = append(r.warnings, *w) }
func (r *recorder) Offence(o *Offence) {
	kept := *o
	kept.Evidence = slices.Clone(o.Evidence)
	r.offences = append(r.offences, kept)
}

func mustRules(tb testing.TB, name string) *Rules {
	tb.Helper()
	rules, err := BuiltinRules(name)
	if err != nil {
		tb.Fatal(err)
	}
	return rules
}

// forEachColumn runs a test for each pair of rule set and class.
func forEachColumn(t *testing.T, name string, test func(*testing.T, Config)) {
	for _, set := range BuiltinRuleNames() {
		rules := mustRules(t, set)
		for class := range Class(NumClasses) {
			t.Run(fmt.Sprint(name, "/", set, "/", class), func(t *testing.T) {
				test(t, Config{Rules: rules, DefaultClass: &class})
			})
		}
	}
}

// feed adds records that must be accepted, and checks the books after each.
func feed(tb testing.TB, d *Detector, arrival int64, records ...Record) {
	tb.Helper()
	for i := range records {
		if err := d.Add(&records[i], arrival); err != nil {
			tb.Fatalf("record %d: %v", i, err)
		}
		if b := d.Books(); b.In != b.Counted+b.Idle+b.Thinned+b.Duplicate+b.Rejected+b.Pending || b.Pending < 0 {
			tb.Fatalf("after record %d the books do not balance: %+v", i, b)
		}
	}
}

// detectAll judges records as a whole file.
func detectAll(tb testing.TB, config Config, records []Record) *recorder {
	tb.Helper()
	got := &recorder{}
	d := New(config, got)
	feed(tb, d, 0, records...)
	d.Flush()
	got.books = d.Books()
	if got.books.Pending != 0 || int(got.books.Counted+got.books.Idle) != len(got.samples) {
		tb.Fatalf("%d samples came out, but the books are %+v", len(got.samples), got.books)
	}
	return got
}

// t0 is when test drives begin: 2024-03-01T00:00:00Z.
const t0 = 1709251200 * second

func truck() Config { return Config{DefaultClass: new(Truck)} }

func liveTruck() Config {
	config := truck()
	config.Live, config.Horizon = true, 7*24*time.Hour
	return config
}

// drive returns a trip at 1 Hz whose positions go north at the given speeds.
func drive(speeds ...float64) []Record {
	records := make([]Record, len(speeds))
	lat := 37.5
	for i, speed := range speeds {
		if i > 0 {
			lat += min(speeds[i-1]+speed, 400) / 2 / 3.6 / 111195
		}
		records[i] = Record{
			VehicleID: "v", TripID: "trip", Time: t0 + int64(i)*second,
			Speed: speed, Lon: 127, Lat: lat, Has: HasSpeed | HasPosition | HasHeading,
		}
	}
	return records
}

func steady(speed float64, samples int) []float64 { return slices.Repeat([]float64{speed}, samples) }

// steer returns a trip at one speed whose steps make the given turns, and then go straight for 12 s.
func steer(speed float64, turns ...float64) []Record {
	records := drive(steady(speed, len(turns)+13)...)
	heading := 350.0 // so that right turns pass north
	for i := range records {
		if i > 0 && i <= len(turns) {
			heading += turns[i-1]
		}
		records[i].Heading = math.Mod(heading+3600, 360)
	}
	return records
}

// edit returns a copy of the records with a change made to each.
func edit(records []Record, change func(i int, r *Record)) []Record {
	records = slices.Clone(records)
	for i := range records {
		change(i, &records[i])
	}
	return records
}

// without returns a copy of the records that lacks those from one index up to another.
func without(records []Record, from, to int) []Record {
	return slices.Concat(records[:from], records[to:])
}

// brief writes offences as "RA 1-3 x3; ST left 5-5 x1", in seconds from t0 and in order of start.
func brief(offences []Offence) string {
	offences = slices.Clone(offences)
	slices.SortStableFunc(offences, func(a, b Offence) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Kind, b.Kind))
	})
	var parts []string
	for _, o := range offences {
		name := strings.TrimSpace(o.Kind.String() + " " + o.Direction.String())
		parts = append(parts, fmt.Sprintf("%s %g-%g x%d", name, float64(o.Start-t0)/second, float64(o.End-t0)/second, o.Hits))
	}
	return strings.Join(parts, "; ")
}

func wantOffences(t *testing.T, config Config, records []Record, want string) *recorder {
	t.Helper()
	got := detectAll(t, config, records)
	equal(t, "offences", brief(got.offences), want)
	return got
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// wantRejection adds a record that must be rejected for a reason, in words that include a hint.
func wantRejection(t *testing.T, d *Detector, r Record, arrival int64, reason, hint string) {
	t.Helper()
	before := d.Books()
	var rejection *Rejection
	if err := d.Add(&r, arrival); !errors.As(err, &rejection) {
		t.Fatalf("got %v, want a rejection for %s", err, reason)
	}
	if rejection.Reason != reason || !strings.Contains(rejection.Error(), hint) {
		t.Errorf("got %s: %v; want %s with %q", rejection.Reason, rejection, reason, hint)
	}
	equal(t, "rejected", d.Books().Rejected, before.Rejected+1)
	equal(t, "in", d.Books().In, before.In+1)
}

// transcript is all that a sink was given, in a form that compares between detectors.
func (r *recorder) transcript() []any {
	var all []any
	add := func(o *Origin) {
		all = append(all, o.Vehicle.Key())
		o.Vehicle = nil
	}
	for _, s := range r.samples {
		add(&s.Origin)
		all = append(all, s)
	}
	for _, o := range r.offences {
		add(&o.Origin)
		all = append(all, o.Origin, o.ID, o.Kind, o.Direction, o.Start, o.End, o.Hits, o.Position, o.Peak, o.Threshold)
		for _, e := range o.Evidence {
			all = append(all, e)
		}
	}
	for _, trip := range r.trips {
		add(&trip.Origin)
		all = append(all, trip)
	}
	for _, w := range r.warnings {
		add(&w.Origin)
		all = append(all, w)
	}
	return all
}
