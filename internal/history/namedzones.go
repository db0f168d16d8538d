package history

import (
	"errors"
	"maps"
	"slices"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/table"
	"tachostream/predict"
)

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
