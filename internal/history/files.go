package history

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/accidents"
	"tachostream/internal/fileset"
	"tachostream/internal/holidays"
	"tachostream/internal/roads"
	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
	"tachostream/internal/weather"
	"tachostream/predict"
)

// Files is a user's own data, to be made into a dataset.
type Files struct {
	// Zones may be nil, to take the zones that the accidents name.
	Zones *aggregate.Zones
	Roads *roads.Network
	// Records, if there are any, runs the detector over them into a new sink, or
	// again into another if it must start over. It is the slow step, so it runs
	// after the other files have proved readable.
	Records func(newSink func() detect.Sink) error

	Accidents, Weather, Static, Holidays []string
	AccidentColumns, WeatherColumns      map[string]string
	Table                                table.Options

	// From and Until, where set, replace the ends of the data's own span.
	From, Until time.Time
	// Note gets a line for each file, and for all that was assumed or left out.
	Note func(string)
}

func (f *Files) notef(format string, args ...any) { f.Note(fmt.Sprintf(format, args...)) }

// Build reads the files. It takes the accidents as complete to the end of the last
// one's day, unless a marker among them says otherwise.
func (f *Files) Build(ctx context.Context) (*predict.Dataset, *Summary, error) {
	s, err := f.read(ctx)
	if err == nil && f.Records != nil {
		s.Counts, err = f.countRecords()
	}
	if err != nil {
		return nil, nil, err
	}
	start, hours := s.Span()
	from, until := start, start.Add(time.Duration(hours)*time.Hour)
	if !f.From.IsZero() {
		from = f.From
	}
	if !f.Until.IsZero() {
		until = f.Until
	}
	if start, hours = wholeHours(from, until); hours <= 0 {
		return nil, nil, fmt.Errorf("there is no hour from %s to %s; see --from and --to", f.date(from), f.date(until))
	}
	d, summary, err := s.Build(start, hours)
	if failed := summary.explain(s.Zones); failed != nil {
		return nil, nil, failed
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%w (the data runs from %s to %s; --from and --to choose a part)", err, f.date(from), f.date(until))
	}
	if f.Zones == nil {
		d.ZoneSource = "the accidents' zone names"
		linkByAccidents(d, s.Accidents.All())
	}
	for _, source := range f.Static {
		if err := addStatic(ctx, d, s.Zones, source, f.Table, f.Note); err != nil {
			return nil, nil, err
		}
	}
	if f.Roads != nil {
		f.notef("%d roads lie in the zones", addRoads(d, s.Zones, f.Roads))
	}
	f.report(s, d, summary)
	return d, summary, nil
}

func (f *Files) date(t time.Time) string { return t.In(f.Table.Location).Format(time.DateOnly) }

func (f *Files) read(ctx context.Context) (s *Sources, err error) {
	s = &Sources{Zones: f.Zones, Location: f.Table.Location, Accidents: &accidents.Ledger{}, Weather: &weather.Ledger{}}
	if s.Holidays, err = holidays.Open(f.Holidays, f.Table); err != nil {
		return nil, err
	}
	if err := sidefeed.Each(ctx, f.Accidents, f.Note, func(from fileset.File) error { return f.readAccidents(from, s.Accidents) }); err != nil {
		return nil, err
	}
	all := s.Accidents.All()
	if len(all) == 0 {
		return nil, fmt.Errorf("there is no accident in %s; a dataset needs some, each with a time and a place", strings.Join(f.Accidents, ", "))
	}
	if _, until := s.Accidents.Complete(); until.IsZero() {
		s.Settled = accidents.Midnight(all[len(all)-1].Time, s.Location).AddDate(0, 0, 1)
	}
	if s.Zones == nil && f.Roads == nil {
		if s.Zones, err = namedZones(all); err != nil {
			return nil, err
		}
	}
	return s, sidefeed.Each(ctx, f.Weather, f.Note, func(from fileset.File) error { return f.readWeather(from, s.Weather) })
}

func (f *Files) readAccidents(from fileset.File, ledger *accidents.Ledger) error {
	path := from.Name
	file, err := accidents.Read(from, sidefeed.Options{Table: f.Table, Columns: f.AccidentColumns})
	if err != nil {
		return err
	}
	changes, clash := ledger.ApplyFile(file)
	f.notef("%s: %s", path, listCounts(fmt.Sprintf("%d rows, %d accidents", file.Rows, changes[accidents.Added]), []counted{
		{changes[accidents.Unchanged], "repeats"}, {changes[accidents.Corrected], "corrections"},
		{changes[accidents.Retracted], "retractions"}, {file.BadRows, "bad rows"},
	}))
	for _, remark := range file.Remarks() {
		f.Note(remark)
	}
	if clash != nil {
		return fmt.Errorf("%s: %w", path, clash)
	}
	return nil
}

func (f *Files) readWeather(from fileset.File, ledger *weather.Ledger) error {
	path := from.Name
	file, err := weather.Read(from, sidefeed.Options{Table: f.Table, Columns: f.WeatherColumns})
	if err != nil {
		return err
	}
	before, stations := ledger.Len(), map[string]bool{}
	for _, o := range file.Observations {
		ledger.Apply(o)
		stations[o.Station] = true
	}
	added := ledger.Len() - before
	f.notef("%s: %s", path, listCounts(fmt.Sprintf("%d rows, %d weather reports", file.Rows, added), []counted{
		{len(file.Observations) - added, "repeats"}, {file.Rows - file.BadRows - len(file.Observations), "empty"}, {file.BadRows, "bad rows"},
	}))
	if len(stations) > 1 {
		f.notef("%s: every zone gets the mean of its %d stations", path, len(stations))
	}
	for _, remark := range file.Remarks() {
		f.Note(remark)
	}
	return nil
}

func (f *Files) report(s *Sources, d *predict.Dataset, summary *Summary) {
	f.notef("accidents: %s", summary)
	for _, gap := range summary.Gaps {
		f.notef("no accident from %s to %s: those hours count as missing, not as safe", f.date(gap[0]), f.date(gap[1]))
	}
	if f.Records != nil {
		shared := 0
		for hour := range d.SettledHours() {
			if d.Series(predict.SeriesRecords).At(hour, 0)+d.Risk.At(hour, 0) >= 0 {
				shared++
			}
		}
		f.notef("records cover %d of the %d hours; the accidents cover %d of those", summary.CountHours, d.Hours(), shared)
	}
	if len(f.Weather) > 0 {
		f.notef("weather covers %d of the %d hours", summary.WeatherHours, d.Hours())
	}
	f.notef("time zone %s (--tz), holidays %s (--holidays)", s.Location, s.Holidays)
	if hint := wrongTimeZone(s.Accidents.All(), d.Time(0)); hint != "" {
		f.Note(hint)
	}
}

// wrongTimeZone catches the default --tz left on for another continent.
func wrongTimeZone(all []accidents.Accident, local time.Time) string {
	const degreesPerHour, widestZone = 15, 4
	at := slices.IndexFunc(all[len(all)/2:], func(a accidents.Accident) bool { return a.HasPosition })
	if at < 0 {
		return ""
	}
	lon := all[len(all)/2+at].Lon
	_, offset := local.Zone()
	if math.Abs(math.Remainder(float64(offset)/3600-lon/degreesPerHour, 24)) <= widestZone {
		return ""
	}
	return fmt.Sprintf("the accidents lie near longitude %.0f, far from %s; set --tz, or local hours and holidays will be wrong", lon, local.Location())
}
