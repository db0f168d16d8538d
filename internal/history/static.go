package history

import (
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

// addStatic reads a table with a row for each zone and a column for each
// feature. The source is a file's name, with or without "GROUP=" in front.
func addStatic(d *predict.Dataset, zones *aggregate.Zones, source string, options table.Options, note func(string)) error {
	fileGroup, path := cutGroup(source, "=", staticGroups[0])
	options.Known = zoneColumns
	r, err := table.Open(path, options)
	if err != nil {
		return err
	}
	defer r.Close()
	zoneColumn := max(r.Column(zoneColumns...), 0)
	position, placer := positions(d, zones), accidents.NewPlacer(zones)
	values, faults := make([][]float64, len(r.Header)), make([]error, len(r.Header))
	for column := range values {
		values[column] = slices.Repeat([]float64{math.NaN()}, len(d.Zones))
	}
	lines, others := map[int]int{}, 0
	for r.Next() {
		if err := r.RowErr(); err != nil {
			return err
		}
		key, outcome := placer.Find(r.Text(zoneColumn))
		zone, listed := position[key]
		switch {
		case outcome == accidents.Ambiguous:
			return r.CellErrorf(zoneColumn, "is the name of several zones; write the zone's id")
		case !listed:
			others++
			continue
		case lines[zone] != 0:
			return r.CellErrorf(zoneColumn, "is the zone of line %d too; a zone has one row", lines[zone])
		}
		lines[zone] = r.Line()
		for column := range values {
			if value, has, err := r.Number(column); has {
				values[column][zone] = value
			} else if faults[column] == nil {
				faults[column] = err
			}
		}
	}
	if err := r.Err(); err != nil {
		return err
	}
	// Code systems that look alike share a few codes, and those mean other places.
	if 2*len(lines) <= len(d.Zones) && (len(lines) == 0 || others > len(lines)) {
		return fmt.Errorf("%s: only %d of its %d rows name one of the %d zones; its column %q must hold ids such as %q or names such as %q",
			path, len(lines), len(lines)+others, len(d.Zones), r.Header[zoneColumn], d.Zones[0].ID, d.Zones[0].Name)
	}
	features, filled := 0, 0
	for column, header := range r.Header {
		missing := fillWithMean(values[column])
		if column == zoneColumn || header == "" || missing == len(d.Zones) || slices.Contains(zoneColumns, strings.ToLower(header)) {
			continue
		}
		if faults[column] != nil {
			return faults[column]
		}
		group, name := cutGroup(header, ".", fileGroup)
		d.Static = append(d.Static, predict.StaticFeature{Group: group, Name: name, Values: values[column]})
		features, filled = features+1, filled+missing
	}
	if features == 0 {
		return fmt.Errorf("%s: no column holds numbers", path)
	}
	for _, text := range r.Notes() {
		note(text)
	}
	note(fmt.Sprintf("%s: %d features of %d zones; %d rows are of other zones; %d missing values became their column's mean", path, features, len(lines), others, filled))
	return nil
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
