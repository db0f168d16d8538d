package history

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/roads"
	"tachostream/internal/table"
	"tachostream/predict"
)

// staticGroups are the groups that models know. The first is the default.
var staticGroups = []string{"demographic", "poi", "road"}

var zoneColumns = []string{"zone", "zone id", "id", "code", "zone name", "name", "district", "자치구", "시군구"}

// cutGroup splits "poi=file.csv" or "poi.schools".
func cutGroup(text, separator, otherwise string) (group, rest string) {
	if group, rest, found := strings.Cut(text, separator); found && slices.Contains(staticGroups, strings.ToLower(group)) {
		return strings.ToLower(group), rest
	}
	return otherwise, text
}

// staticTable is a table of features, turned so that each zone is an entry.
type staticTable struct {
	zones    []string
	features []staticFeature
}

type staticFeature struct {
	name   string
	values []float64 // by entry; NaN if there is none
	fault  error     // of the first cell that is not a number
}

func (f *staticFeature) read(r *table.Reader, column int) {
	value, has, err := r.Number(column)
	if math.Abs(value) > math.MaxFloat32 {
		err = r.CellErrorf(column, "is too large to describe a zone")
	}
	if !has {
		value = math.NaN()
	}
	f.values, f.fault = append(f.values, value), cmp.Or(f.fault, err)
}

// readStatic takes the zones from a column, or from the header if they stand there.
func readStatic(r *table.Reader, placer *accidents.Placer) (t staticTable, err error) {
	named := 0
	for _, name := range r.Header {
		if _, outcome := placer.Find(name); outcome == accidents.Placed {
			named++
		}
	}
	zoneColumn, inHeader := max(r.Column(zoneColumns...), 0), 2*named > len(r.Header)
	if inHeader {
		t.zones = r.Header[1:]
	} else {
		t.features = make([]staticFeature, len(r.Header))
	}
	for r.Next() {
		if err := r.RowErr(); err != nil {
			return t, err
		}
		if inHeader {
			feature := staticFeature{name: r.Text(0)}
			for column := range t.zones {
				feature.read(r, column+1)
			}
			t.features = append(t.features, feature)
			continue
		}
		t.zones = append(t.zones, r.Text(zoneColumn))
		for column, name := range r.Header {
			if column != zoneColumn && !slices.Contains(zoneColumns, strings.ToLower(name)) {
				t.features[column].name = name
				t.features[column].read(r, column)
			}
		}
	}
	t.features = slices.DeleteFunc(t.features, func(f staticFeature) bool { return f.name == "" })
	slices.SortStableFunc(t.features, func(a, b staticFeature) int { return cmp.Compare(strings.ToLower(a.name), strings.ToLower(b.name)) })
	return t, r.Err()
}

// addStatic reads a table of numbers that describe the zones. The source is a
// file's name, with or without "GROUP=" in front.
func addStatic(d *predict.Dataset, zones *aggregate.Zones, source string, options table.Options, note func(string)) error {
	fileGroup, path := cutGroup(source, "=", staticGroups[0])
	options.Known = zoneColumns
	r, err := table.Open(path, options)
	if err != nil {
		return err
	}
	defer r.Close()
	placer := accidents.NewPlacer(zones)
	t, err := readStatic(r, placer)
	if err != nil {
		return err
	}
	entries, err := matchEntries(d, positions(d, zones), placer, t.zones)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	added, filled := 0, 0
	for _, feature := range t.features {
		values := slices.Repeat([]float64{math.NaN()}, len(d.Zones))
		for zone, entry := range entries {
			values[zone] = feature.values[entry]
		}
		missing := fillWithMean(values)
		if missing == len(values) {
			continue // a column of text
		}
		if feature.fault != nil {
			return feature.fault
		}
		group, name := cutGroup(strings.ToLower(feature.name), ".", fileGroup)
		d.Static = append(d.Static, predict.StaticFeature{Group: group, Name: name, Values: values})
		added, filled = added+1, filled+missing
	}
	if added == 0 {
		return fmt.Errorf("%s: no column holds numbers", path)
	}
	for _, text := range r.Notes() {
		note(text)
	}
	note(listCounts(fmt.Sprintf("%s: %d features of %d zones", path, added, len(entries)), []counted{
		{len(t.zones) - len(entries), "other zones left out"}, {filled, "missing values set to their feature's mean"},
	}))
	return nil
}

// matchEntries returns, by the dataset's zone, its entry in a table.
func matchEntries(d *predict.Dataset, position map[aggregate.ZoneKey]int, placer *accidents.Placer, names []string) (map[int]int, error) {
	entries := map[int]int{}
	for entry, name := range names {
		key, outcome := placer.Find(name)
		zone, listed := position[key]
		if _, repeated := entries[zone]; listed && repeated {
			return nil, fmt.Errorf("the zone %q stands twice; a zone has one value of each feature", name)
		}
		if outcome == accidents.Ambiguous {
			return nil, fmt.Errorf("%q is the name of several zones; write the zone's id", name)
		}
		if listed {
			entries[zone] = entry
		}
	}
	// Code systems that look alike share a few codes, and those mean other places.
	if found := len(entries); found == 0 || 2*found <= len(d.Zones) && 2*found < len(names) {
		return nil, fmt.Errorf("only %d of its %d entries name one of the %d zones; its first column, or one called zone, must hold ids such as %q or names such as %q",
			found, len(names), len(d.Zones), d.Zones[0].ID, d.Zones[0].Name)
	}
	return entries, nil
}

// fillWithMean returns how many values were missing.
func fillWithMean(values []float64) (missing int) {
	sum := 0.0
	for _, value := range values {
		if math.IsNaN(value) {
			missing++
		} else {
			sum += value
		}
	}
	for i, value := range values {
		if math.IsNaN(value) {
			values[i] = sum / float64(len(values)-missing)
		}
	}
	return missing
}

// addRoads describes each zone by the roads whose middle lies in it.
func addRoads(d *predict.Dataset, zones *aggregate.Zones, network *roads.Network) (inside int) {
	position := positions(d, zones)
	km, links := make([]float64, len(d.Zones)), make([]float64, len(d.Zones))
	for _, road := range network.Roads {
		middle := road.Lines.Bound().Center()
		if zone, listed := position[zones.Locate(middle[0], middle[1])]; listed {
			km[zone] += road.Length / 1000
			links[zone]++
			inside++
		}
	}
	if inside > 0 {
		d.Static = append(d.Static, predict.StaticFeature{Group: "road", Name: "km", Values: km}, predict.StaticFeature{Group: "road", Name: "links", Values: links})
	}
	return inside
}

func positions(d *predict.Dataset, zones *aggregate.Zones) map[aggregate.ZoneKey]int {
	position := make(map[aggregate.ZoneKey]int, len(d.Zones))
	for i, zone := range d.Zones {
		key, _ := zones.Key(zone.ID)
		position[key] = i
	}
	return position
}
