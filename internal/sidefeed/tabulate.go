package sidefeed

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// areMessages reports whether JSON has the field names of the feeds' topics.
func areMessages(items []json.RawMessage) bool {
	const sample = 20
	return slices.ContainsFunc(items[:min(len(items), sample)], func(item json.RawMessage) bool {
		o := newObject(item, nil)
		return o.Has("time", "timestamp", "hour", "complete_until", "retracted", "deleted") && !o.Has("date", "day")
	})
}

type fields = map[string]json.RawMessage

// tabulate writes objects, or the features of GeoJSON, as CSV with a row for each.
// A point becomes the columns lon and lat.
func tabulate(items []json.RawMessage) (string, error) {
	const mostCells = 50_000_000
	var collection struct{ Features []json.RawMessage }
	if len(items) == 1 && json.Unmarshal(items[0], &collection) == nil && collection.Features != nil {
		items = collection.Features
	}
	rows, names := make([]fields, len(items)), map[string]bool{}
	for i, item := range items {
		if err := json.Unmarshal(item, &rows[i]); err != nil || rows[i] == nil {
			return "", fmt.Errorf("item %d, %.60q, is not a JSON object; give an array of objects, JSON Lines or GeoJSON", i+1, item)
		}
		if string(rows[i]["type"]) == `"Feature"` {
			rows[i] = featureFields(item)
		}
		for name := range rows[i] {
			names[name] = true
		}
	}
	if len(rows)*len(names) > mostCells {
		return "", fmt.Errorf("its %d objects have %d different fields; export it as CSV", len(rows), len(names))
	}
	var text strings.Builder
	w, header := csv.NewWriter(&text), slices.Sorted(maps.Keys(names))
	_ = w.Write(header) // a Builder takes all
	for _, row := range rows {
		cells := make([]string, len(header))
		for i, name := range header {
			if value := row[name]; len(value) > 0 && value[0] != '{' && value[0] != '[' && json.Unmarshal(value, &cells[i]) != nil {
				cells[i] = string(value)
			}
		}
		_ = w.Write(cells)
	}
	w.Flush()
	return text.String(), nil
}

func featureFields(item json.RawMessage) fields {
	var feature struct {
		Properties fields
		Geometry   struct {
			Type        string
			Coordinates []json.RawMessage
		}
	}
	_ = json.Unmarshal(item, &feature) // what does not fit stays absent
	row := fields{}
	maps.Copy(row, feature.Properties)
	if point := feature.Geometry; point.Type == "Point" && len(point.Coordinates) >= 2 && row["lon"] == nil {
		row["lon"], row["lat"] = point.Coordinates[0], point.Coordinates[1]
	}
	return row
}
