// Package geo reads map files (GeoJSON, TopoJSON, Shapefiles) into features in
// WGS 84, and converts the national grids that such files come in.
package geo

import (
	"slices"
	"strings"

	"github.com/paulmach/orb"
)

// Feature is one entry of a map file. Points are not kept.
type Feature struct {
	// Properties are text, whatever their type in the file. The feature's own
	// id is the property "id", unless one of that name exists.
	Properties map[string]string
	Polygons   orb.MultiPolygon
	Lines      orb.MultiLineString
}

// Property returns the first of the named properties that has a value. Case
// does not matter.
func (f *Feature) Property(names ...string) string {
	for _, name := range names {
		if value := f.Properties[name]; value != "" {
			return value
		}
		found := ""
		for key, value := range f.Properties {
			if value != "" && strings.EqualFold(key, name) && (found == "" || key < found) {
				found = key
			}
		}
		if found != "" {
			return f.Properties[found]
		}
	}
	return ""
}

// PropertyNames lists the properties that any of the features has, sorted.
func PropertyNames(features []Feature) []string {
	seen := map[string]bool{}
	var names []string
	for _, feature := range features {
		for name := range feature.Properties {
			if !seen[name] {
				seen[name] = true
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// eachPoint lets visit read or move every point of the features.
func eachPoint(features []Feature, visit func(*orb.Point)) {
	for _, feature := range features {
		for _, polygon := range feature.Polygons {
			for _, ring := range polygon {
				for i := range ring {
					visit(&ring[i])
				}
			}
		}
		for _, line := range feature.Lines {
			for i := range line {
				visit(&line[i])
			}
		}
	}
}
