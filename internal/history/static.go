package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/fileset"
	"tachostream/internal/roads"
	"tachostream/internal/table"
	"tachostream/predict"
)

// staticGroups are the groups that models know. The first is the default.
var staticGroups = []string{"demographic", "poi", "road"}

var zoneColumns = []string{"zone", "zone id", "id", "code", "zone code", "zone name", "name", "district", "district code", "자치구", "시군구", "시군구명", "시군구코드"}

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

func isZoneColumn(name string) bool {
	return slices.ContainsFunc(zoneColumns, func(known string) bool { return table.Key(known) == table.Key(name) })
}

// isRowNumber matches the headers under which R and pandas number the rows.
func isRowNumber(name string) bool { return name == "" || table.Key(name) == "unnamed0" }

// readStatic takes the zones from the header if they stand there, or else from
// the column that names the most of them.
func readStatic(r *table.Reader, placer *accidents.Placer) (t staticTable, err error) {
	placed := func(names []string) int {
		keys := map[aggregate.ZoneKey]bool{}
		for _, name := range names {
			if key, outcome := placer.Find(name); outcome == accidents.Placed {
				keys[key] = true
			}
		}
		return len(keys)
	}
	inHeader := 2*placed(r.Header) > len(r.Header)
	texts := make([][]string, len(r.Header))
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
		for column, name := range r.Header {
			if texts[column] = append(texts[column], r.Text(column)); !isRowNumber(name) && !isZoneColumn(name) && (column > 0 || r.Column(zoneColumns...) >= 0) {
				t.features[column].name = name
				t.features[column].read(r, column)
			}
		}
	}
	if !inHeader {
		t.zones = texts[max(r.Column(zoneColumns...), 0)]
		for column, name := range r.Header {
			// A count can look like an id, so a column of numbers must be named as one.
			isText := t.features[column].fault != nil
			if (isZoneColumn(name) || isText) && placed(texts[column]) > placed(t.zones) {
				t.zones = texts[column]
			}
		}
	}
	t.features = slices.DeleteFunc(t.features, func(f staticFeature) bool { return f.name == "" })
	slices.SortStableFunc(t.features, func(a, b staticFeature) int { return cmp.Compare(strings.ToLower(a.name), strings.ToLower(b.name)) })
	return t, r.Err()
}

// addStatic reads a table of numbers that describe the zones. The source is a
// file's name, with or without "GROUP=" in front.
func addStatic(ctx context.Context, d *predict.Dataset, zones *aggregate.Zones, source string, options table.Options, note func(string)) error {
	group, path := cutGroup(source, "=", staticGroups[0])
	options.Known = zoneColumns
	err := fileset.Walk(ctx, []string{path}, fileset.Visitor{Read: func(file fileset.File, content io.Reader) error {
		r, err := table.New(content, file.Name, options)
		if err != nil {
			return err
		}
		defer r.Close()
		return addFeatures(d, zones, r, group, note)
	}})
	if errors.Is(err, fs.ErrNotExist) && strings.Contains(path, "=") {
		return fmt.Errorf("%w, and that the group before = is one of %s", err, strings.Join(staticGroups, ", "))
	}
	return err
}

func addFeatures(d *predict.Dataset, zones *aggregate.Zones, r *table.Reader, fileGroup string, note func(string)) error {
	path := r.Name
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
		if slices.ContainsFunc(d.Static, func(f predict.StaticFeature) bool { return f.Group == group && f.Name == name }) {
			return fmt.Errorf("%s: the feature %s.%s is given twice; rename one, or leave it out", path, group, name)
		}
		d.Static = append(d.Static, predict.StaticFeature{Group: group, Name: name, Values: values})
		added, filled = added+1, filled+missing
	}
	if added == 0 {
		return fmt.Errorf("%s: no column holds numbers; give a column of them for each feature", path)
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
