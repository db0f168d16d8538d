package detect

import (
	"fmt"
	"slices"
	"testing"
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
