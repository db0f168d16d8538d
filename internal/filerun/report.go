package filerun

import (
	"fmt"
	"io"
	"strings"
	"time"

	"tachostream/detect"
	"tachostream/internal/recordfile"
)

// Report says what became of every row.
type Report struct {
	// Tally has the notes, and the rows that were unreadable or rejected.
	recordfile.Tally
	Unreadable int64        // rows that gave no record
	Books      detect.Books // of the rows that did
	Sorted     bool         // the records had to be sorted

	Trips                         int64
	Offences                      [detect.NumKinds]int64
	ShortTrips, ShortTripOffences int64 // left out by Job.MinTrip
	// First is when the first trip starts, and Last when the last one ends.
	First, Last int64

	minTrip                       time.Duration
	unit                          *detect.Warning // the first
	noSpeed, noFix, implausible   int64
	moving, heldValues, noHeading int64
}

// movingSpeed, in km/h, is fast enough for a position to change every second.
const movingSpeed = 10

func (r *Report) observeMoving(record *detect.Record, repeated bool) {
	r.moving++
	if repeated && record.Has&detect.HasPosition != 0 {
		r.heldValues++
	}
	if record.Has&detect.HasHeading == 0 {
		r.noHeading++
	}
}

// counter fills a report with what passes to a sink.
type counter struct {
	detect.Sink
	report *Report
}

func (c *counter) Offence(o *detect.Offence) {
	c.report.Offences[o.Kind]++
	c.Sink.Offence(o)
}

func (c *counter) Trip(t *detect.Trip) {
	r := c.report
	if r.Trips++; r.Trips == 1 {
		r.First = t.Start
	}
	r.First, r.Last = min(r.First, t.Start), max(r.Last, t.End)
	r.noSpeed, r.noFix, r.implausible = r.noSpeed+t.NoSpeedRecords, r.noFix+t.NoFixRecords, r.implausible+t.ImplausibleRecords
	c.Sink.Trip(t)
}

func (c *counter) Warning(w *detect.Warning) {
	if c.report.unit == nil {
		first := *w
		c.report.unit = &first
	}
	c.Sink.Warning(w)
}

// PrintBooks writes what was read and found.
func (r *Report) PrintBooks(w io.Writer, location *time.Location) {
	b := r.Books
	fmt.Fprintf(w, "records:  %d read = %d counted + %d idle + %d thinned + %d duplicate + %d rejected\n",
		b.In+r.Unreadable, b.Counted, b.Idle, b.Thinned, b.Duplicate, b.Rejected+r.Unreadable)
	if r.Sorted {
		fmt.Fprintln(w, "order:    some records were out of order, so all were sorted by time first")
	}
	fmt.Fprintf(w, "driving:  %s, %.1f km in %s", count(r.Trips+r.ShortTrips, "trip"), kilometres(b.Millimetres), duration(b.DrivingMillis))
	if r.Trips > 0 {
		fmt.Fprintf(w, ", from %s to %s", time.UnixMilli(r.First).In(location).Format(time.RFC3339), time.UnixMilli(r.Last).In(location).Format(time.RFC3339))
	}
	fmt.Fprintln(w)
	if r.minTrip > 0 {
		fmt.Fprintf(w, "left out: %s shorter than %s, with %s\n", count(r.ShortTrips, "trip"), r.minTrip, count(r.ShortTripOffences, "offence"))
	}
	var total int64
	var kinds []string
	for kind, n := range r.Offences {
		if total += n; n > 0 {
			kinds = append(kinds, fmt.Sprintf("%s %d", detect.Kind(kind), n))
		}
	}
	if fmt.Fprintf(w, "offences: %d", total); total > 0 {
		fmt.Fprintf(w, " (%s)", strings.Join(kinds, ", "))
	}
	fmt.Fprintln(w)
}

// PrintWarnings writes what could not be judged, and what looks wrong.
func (r *Report) PrintWarnings(w io.Writer) {
	b := r.Books
	warn := func(when bool, format string, args ...any) {
		if when {
			fmt.Fprintf(w, "warning: "+format+"\n", args...)
		}
	}
	judged := b.Counted + b.Idle
	warn(b.NoLimitRecords > 0, "no speed limit is known for %s of the driving (%.1f km, %s), so overspeed was not judged there; give --speed-limit or --roads",
		percent(b.NoLimitRecords, b.Counted), kilometres(b.NoLimitMillimetres), duration(b.NoLimitMillis))
	warn(b.SparseRecords > 0, "%s of the driving (%s) has samples more than 2 s apart; there, only distance and overspeed count, and the other rules could not be judged",
		percent(b.SparseRecords, b.Counted), duration(b.SparseMillis))
	if r.unit != nil {
		warn(true, "in %s the speed keeps disagreeing with the distance covered, as if it were in %s (first: vehicle %q); if so, add --speed-unit %[2]s",
			count(b.UnitWarnings, "trip"), r.unit.LikelyUnit, r.unit.Vehicle.ID())
	}
	warn(r.noHeading*10 > r.moving, "%s of the moving records have no heading, so turns, U-turns, lane changes and overtaking were not judged there", percent(r.noHeading, r.moving))
	warn(r.noFix*100 > judged, "no believable position in %s, so only the speed rules apply there", count(r.noFix, "record"))
	warn(r.noSpeed > 0, "the speed is unknown in %s: 255, negative, or with status 12", count(r.noSpeed, "record"))
	warn(r.implausible > 0, "speed changes of over 40 km/h in a second were not judged: %s", count(r.implausible, "step"))
	warn(r.heldValues*5 > r.moving, "%s of the moving records repeat the speed and position before them; a logger that holds stale values turns smooth driving into jumps, so acceleration and braking offences are unreliable",
		percent(r.heldValues, r.moving))
	warn(b.Duplicate > judged, "most records are duplicates; check that the times have seconds, and that each vehicle has its own id (--column vehicle_id=...)")
}

func count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func percent(part, whole int64) string {
	if part*100 < whole {
		return "under 1%"
	}
	return fmt.Sprintf("%d%%", part*100/max(whole, 1))
}

func kilometres(millimetres int64) float64 { return float64(millimetres) / 1e6 }

// duration avoids time.Duration, which a large fleet's driving would overflow.
func duration(millis int64) string {
	seconds := millis / 1000
	if seconds < 3600 {
		return fmt.Sprintf("%d min %d s", seconds/60, seconds%60)
	}
	return fmt.Sprintf("%d h %d min", seconds/3600, seconds/60%60)
}
