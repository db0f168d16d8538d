package history

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/holidays"
	"tachostream/internal/roads"
	"tachostream/internal/table"
	"tachostream/internal/weather"
	"tachostream/predict"
)

// Files is a user's own data, to be made into a dataset.
type Files struct {
	// Zones may be nil, to take the zones that the accidents name.
	Zones *aggregate.Zones
	Roads *roads.Network
	// Count returns the hourly counts of the user's records, if there are any. It
	// is the slow step, so it runs after the other files have proved readable.
	Count func() ([]aggregate.Hour, error)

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
func (f *Files) Build() (*predict.Dataset, *Summary, error) {
	s, err := f.read()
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
		if err := addStatic(d, s.Zones, source, f.Table, f.Note); err != nil {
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

func (f *Files) read() (s *Sources, err error) {
	s = &Sources{Zones: f.Zones, Location: f.Table.Location, Accidents: &accidents.Ledger{}, Weather: &weather.Ledger{}}
	if s.Holidays, err = holidays.Open(f.Holidays, f.Table); err != nil {
		return nil, err
	}
	for _, path := range f.Accidents {
		if err := f.readAccidents(path, s.Accidents); err != nil {
			return nil, err
		}
	}
	all := s.Accidents.All()
	if len(all) == 0 {
		return nil, fmt.Errorf("there is no accident in %s", strings.Join(f.Accidents, ", "))
	}
	if _, until := s.Accidents.Complete(); until.IsZero() {
		s.Settled = accidents.Midnight(all[len(all)-1].Time, s.Location).AddDate(0, 0, 1)
	}
	if s.Zones == nil && f.Roads == nil {
		if s.Zones, err = namedZones(all); err != nil {
			return nil, err
		}
	}
	for _, path := range f.Weather {
		if err := f.readWeather(path, s.Weather); err != nil {
			return nil, err
		}
	}
	if f.Count != nil {
		s.Counts, err = f.Count()
	}
	return s, err
}

func (f *Files) readAccidents(path string, ledger *accidents.Ledger) error {
	file, err := accidents.ReadFile(path, accidents.Options{Table: f.Table, Columns: f.AccidentColumns})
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

func (f *Files) readWeather(path string, ledger *weather.Ledger) error {
	file, err := weather.ReadFile(path, weather.Options{Table: f.Table, Columns: f.WeatherColumns})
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

type counted struct {
	count int
	what  string
}

// listCounts appends the counts that are not zero.
func listCounts(text string, counts []counted) string {
	for _, c := range counts {
		if c.count > 0 {
			text += fmt.Sprintf(", %d %s", c.count, c.what)
		}
	}
	return text
}

func (f *Files) report(s *Sources, d *predict.Dataset, summary *Summary) {
	f.notef("accidents: %s", summary)
	for _, gap := range summary.Gaps {
		f.notef("no accident from %s to %s: those hours count as missing, not as safe", f.date(gap[0]), f.date(gap[1]))
	}
	if f.Count != nil {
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

// String accounts for every accident.
func (s *Summary) String() string {
	example := func(texts map[string]bool) string {
		return slices.Min(append(slices.Collect(maps.Keys(texts)), "\U0010FFFF"))
	}
	return listCounts(fmt.Sprintf("%d counted", s.Counted), []counted{
		{s.Outside, "outside the zones"}, {s.OtherHours, "outside the hours"}, {s.Harmless, "without casualties"},
		{s.Unknown, fmt.Sprintf("in unknown zones such as %q", example(s.unknown))},
		{s.Ambiguous, fmt.Sprintf("under a name that several zones have, such as %q (see --zone-filter)", example(s.ambiguous))},
	})
}

// explain refuses a result that can only come from files that do not fit together.
func (s *Summary) explain(zones *aggregate.Zones) error {
	keys := zones.Keys()
	switch {
	case s.swapped > len(s.placed):
		return fmt.Errorf("%d accidents lie in the zones only if longitude and latitude are swapped; exchange them with --accident-column lon=NAME,lat=NAME", s.swapped)
	case len(s.placed) == 0 && s.Unknown > 0 && keys == nil:
		return errors.New("the accidents have no coordinates, so H3 cells cannot hold them; give a boundary file, or leave out --zones to use the zones that they name")
	case len(s.placed) == 0 && s.Unknown > 0:
		return fmt.Errorf("no accident counts (%s); the zones have ids such as %q and names such as %q, which --zone-id and --zone-name change", s, zones.ID(keys[0]), zones.Name(keys[0]))
	case len(s.placed) == 0:
		return fmt.Errorf("no accident counts (%s)", s)
	}
	// Korea's two systems of district codes share some numbers, for different
	// districts. They show by unknown codes among those that were found.
	found, prefixes := 0, map[string]bool{}
	prefix := func(code string) string { return fmt.Sprint(len(code), code[:2]) }
	isCode := func(text string) bool { return len(text) >= 5 && strings.Trim(text, "0123456789") == "" }
	for text := range s.found {
		if isCode(text) {
			found, prefixes[prefix(text)] = found+1, true
		}
	}
	strangers := slices.DeleteFunc(slices.Sorted(maps.Keys(s.unknown)), func(text string) bool { return !isCode(text) || !prefixes[prefix(text)] })
	unused := len(keys) - len(s.found)
	if len(strangers) > 0 && len(strangers) >= found && unused > 0 {
		return fmt.Errorf("%d zone codes of the accidents, such as %s, are unknown, and only %d are known: the files seem to use different code systems. "+
			"Join them by name, with --accident-column zone=NAME, or choose the matching --zone-id", len(strangers), strangers[0], found)
	}
	return nil
}

// namedZones makes a zone, without a shape, of each name that the accidents give.
func namedZones(all []accidents.Accident) (*aggregate.Zones, error) {
	spellings := map[string]string{}
	for _, a := range all {
		if key := table.Key(a.Zone); key != "" && key != aggregate.NoZone && spellings[key] == "" {
			spellings[key] = a.Zone
		}
	}
	if len(spellings) == 0 {
		return nil, errors.New("the accidents name no zones; give a boundary file with --zones, or use --zones h3:7")
	}
	var zones []aggregate.Zone
	for _, name := range slices.Sorted(maps.Values(spellings)) {
		zones = append(zones, aggregate.Zone{ID: name})
	}
	return aggregate.NewZones(zones)
}

// linkByAccidents makes neighbours of zones without shapes that both have an
// accident in one H3 cell about 350 m across.
func linkByAccidents(d *predict.Dataset, all []accidents.Accident) {
	position := map[string]int{}
	for i, zone := range d.Zones {
		position[table.Key(zone.ID)] = i
	}
	present := map[string][]int{}
	for _, a := range all {
		zone, listed := position[table.Key(a.Zone)]
		if !listed || !a.HasPosition {
			continue
		}
		cell := aggregate.H3Cell(a.Lon, a.Lat)
		if slices.Contains(present[cell], zone) {
			continue
		}
		for _, other := range present[cell] {
			if !slices.Contains(d.Zones[zone].Neighbours, other) {
				d.Zones[zone].Neighbours = append(d.Zones[zone].Neighbours, other)
				d.Zones[other].Neighbours = append(d.Zones[other].Neighbours, zone)
			}
		}
		present[cell] = append(present[cell], zone)
	}
}
