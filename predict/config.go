package predict

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"tachostream/predict/internal/model"
)

// newConfig describes a dataset to a model. A series is left out unless it has a
// value in the hours that the model learns from: a network would read it through
// untrained weights. The notes name the groups that this costs.
func newConfig(d *Dataset, definition model.Definition, without []string, parts split) (config model.Config, notes []string) {
	config = model.Config{
		Zones: len(d.Zones), Neighbours: neighboursOf(d.Zones), Without: slices.Compact(slices.Sorted(slices.Values(without))),
	}
	for _, zone := range d.Zones {
		config.Scored = append(config.Scored, !zone.Unscored)
		if zone.Cell != nil {
			config.Cells = append(config.Cells, [2]int{zone.Cell.Row, zone.Cell.Col})
		}
	}
	if len(config.Cells) == len(d.Zones) {
		config.GridRows, config.GridCols = d.Grid.Rows, d.Grid.Cols
	} else {
		config.Cells = nil
	}
	learnt := span{parts.train.from - hoursIn, parts.validate.to}
	if definition.Build != nil {
		learnt.to = parts.train.to
	}
	var lost []string
	for _, name := range d.SeriesNames() {
		switch s, group := d.series[name], groupOf(name); {
		case !definition.Uses(config, group):
		case slices.ContainsFunc(s.slice(learnt.from, learnt.to).values, isKnown):
			config.Features = append(config.Features, model.Feature{Name: name, Group: group, CityWide: s.width < len(d.Zones)})
		case slices.ContainsFunc(s.values, isKnown):
			lost = append(lost, group)
		}
	}
	lost = slices.DeleteFunc(slices.Compact(lost), func(group string) bool { return config.FeaturesOf(group) != nil })
	if len(lost) > 0 {
		notes = append(notes, fmt.Sprintf("left out, having no values in the hours that train, %s to %s: %s. To use them, build the dataset from days that they cover",
			d.Time(learnt.from).Format(time.DateOnly), d.Time(learnt.to-1).Format(time.DateOnly), strings.Join(lost, ", ")))
	}
	for _, feature := range d.Static {
		if definition.Uses(config, feature.Group) {
			config.Static = append(config.Static, model.Static(feature))
		}
	}
	return config, notes
}

// neighboursOf makes adjacency symmetric, sorted and free of loops.
func neighboursOf(zones []Zone) [][]int {
	neighbours := make([][]int, len(zones))
	for zone := range zones {
		for _, other := range zones[zone].Neighbours {
			if other != zone {
				neighbours[zone] = append(neighbours[zone], other)
				neighbours[other] = append(neighbours[other], zone)
			}
		}
	}
	for zone := range neighbours {
		slices.Sort(neighbours[zone])
		neighbours[zone] = slices.Compact(neighbours[zone])
	}
	return neighbours
}
