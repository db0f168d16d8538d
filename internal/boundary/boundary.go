// Package boundary turns a user's boundary file, or an H3 resolution, into zones.
package boundary

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"tachostream/aggregate"
	"tachostream/internal/geo"
)

// Options choose zones from a file. The zero value takes every polygon and
// detects the properties.
type Options struct {
	ID, Name   string // properties
	Filters    []Filter
	CRS, Layer string // see [geo.Options]
}

// Open returns the zones of a file, or of a text like "h3:7". The notes tell
// what was detected, merged or left out.
func Open(source string, options Options) (zones *aggregate.Zones, notes []string, err error) {
	if zones, isH3, err := ParseH3(source); isH3 {
		return zones, nil, err
	}
	features, err := geo.ReadFile(source, geo.Options{CRS: options.CRS, Layer: options.Layer})
	switch {
	case errors.Is(err, geo.ErrNeedsCRS):
		return nil, nil, fmt.Errorf("%w, as in --zone-crs EPSG:5179", err)
	case errors.Is(err, geo.ErrNeedsLayer):
		return nil, nil, fmt.Errorf("%w with --zone-layer", err)
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil, fmt.Errorf("%w, or use hexagons with --zones h3:7", err)
	case err != nil:
		return nil, nil, err
	}
	if zones, notes, err = fromFeatures(features, options); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", source, err)
	}
	return zones, notes, nil
}

// ParseH3 returns the zones that a text like "h3:7" stands for.
func ParseH3(source string) (zones *aggregate.Zones, isH3 bool, err error) {
	text, isH3 := strings.CutPrefix(strings.ToLower(source), "h3:")
	if !isH3 {
		return nil, false, nil
	}
	resolution, err := strconv.Atoi(text)
	if err != nil {
		return nil, true, fmt.Errorf("%q needs a resolution from 0 to 15, as in h3:7", source)
	}
	zones, err = aggregate.NewH3Zones(resolution)
	return zones, true, err
}

func fromFeatures(all []geo.Feature, options Options) (*aggregate.Zones, []string, error) {
	var features []geo.Feature
	for _, feature := range all {
		if len(feature.Polygons) > 0 {
			features = append(features, feature)
		}
	}
	if len(features) == 0 {
		return nil, nil, fmt.Errorf("none of its %d features is a polygon; zones need areas, so give a boundary file, or choose another --zone-layer", len(all))
	}
	// Detection sees the whole file, so a zone's id does not depend on the filter.
	properties := describe(features)
	idProperty, nameProperty, err := properties.choose(options.ID, options.Name)
	if err != nil {
		return nil, nil, err
	}
	keeps, err := properties.compile(options.Filters)
	if err != nil {
		return nil, nil, err
	}
	var districts []aggregate.Zone
	var merged []string
	position := map[string]int{}
	for i, feature := range features {
		if !keeps(&feature) {
			continue
		}
		zone := aggregate.Zone{ID: strconv.Itoa(i + 1), Shape: feature.Polygons}
		if idProperty != "" {
			zone.ID = feature.Properties[idProperty]
		}
		if nameProperty != "" {
			zone.Name = feature.Properties[nameProperty]
		}
		if zone.ID == "" {
			return nil, nil, fmt.Errorf("polygon %d has no %s; choose another --zone-id, or leave it out with --zone-filter '%s=?*'", i+1, idProperty, idProperty)
		}
		at, repeated := position[zone.ID]
		if !repeated {
			position[zone.ID] = len(districts)
			districts = append(districts, zone)
			continue
		}
		merged = append(merged, zone.ID)
		districts[at].Shape = append(districts[at].Shape, zone.Shape...)
		if districts[at].Name != zone.Name {
			districts[at].Name = "" // no one part's name fits the whole
		}
	}
	if len(districts) == 0 {
		return nil, nil, fmt.Errorf("no polygon passes --zone-filter; the properties are %s", properties)
	}
	// The example shows a wrong property, or a wrong guess of the encoding.
	notes := []string{fmt.Sprintf("%d zones, with ids from %s and names from %s, such as %q and %q", len(districts),
		cmp.Or(idProperty, "their order"), cmp.Or(nameProperty, "the ids"), districts[0].ID, cmp.Or(districts[0].Name, districts[0].ID))}
	if len(merged) > 0 {
		notes = append(notes, fmt.Sprintf("%d polygons repeat an id, such as %q, and became parts of its zone; if they are different places, choose another --zone-id", len(merged), merged[0]))
	}
	if skipped := len(all) - len(features); skipped > 0 {
		notes = append(notes, fmt.Sprintf("%d features are not polygons and were left out", skipped))
	}
	zones, err := aggregate.NewZones(districts)
	return zones, notes, err
}
