package api

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/uber/h3-go/v4"

	"tachostream/aggregate"
	"tachostream/internal/fleet"
)

// finestResolution is that of the stored cells.
const finestResolution = 9

type hotSpot struct {
	fleet.HotSpot
	Lon float64 `json:"lon"`
	Lat float64 `json:"lat"`
}

func (s *server) listHotSpots(ctx context.Context, c *call) error {
	days, kind := dayRange{c.date("from"), c.date("to")}, c.kind()
	resolution, paging := c.number("resolution", finestResolution, 0, finestResolution), c.paging(asGeoJSON, asCSV)
	if err := c.check(); err != nil {
		return err
	}
	days, err := s.completeDays(ctx, days)
	if err != nil {
		return err
	}
	type key struct{ dayRange }
	stored, err := scan(ctx, s.scans, key{days}, func() ([]fleet.HotSpot, error) { return s.fleet.HotSpots(ctx, days.days()...) })
	if err != nil {
		return err
	}
	cells, err := aggregate.NewH3Zones(resolution)
	if err != nil {
		return err
	}
	return list[hotSpot]{
		name: "hotspots", about: days.about(),
		columns: slices.Concat([]string{"h3", "lon", "lat", "total"}, prefixed("offences_", kinds)),
		rows: func(h hotSpot) [][]string {
			return [][]string{append([]string{h.H3, numberText(&h.Lon), numberText(&h.Lat), strconv.FormatInt(h.Total, 10)}, countTexts(h.Offences, kinds)...)}
		},
		feature: func(h hotSpot) feature { return feature{ID: h.H3, Geometry: outline(cells, h.H3), Properties: h} },
	}.page(c, paging, regroup(stored, kind, resolution))
}

// regroup adds the offences of a kind, or of all, up by coarser cells.
func regroup(stored []fleet.HotSpot, kind string, resolution int) []hotSpot {
	var spots []hotSpot
	places := map[h3.Cell]int{}
	for _, fine := range stored {
		if kind != "" && fine.Offences[kind] == 0 {
			continue
		}
		cell := h3.Cell(h3.IndexFromString(fine.H3)).Parent(resolution)
		if _, isKnown := places[cell]; !isKnown {
			places[cell] = len(spots)
			centre := cell.LatLng()
			spots = append(spots, hotSpot{fleet.HotSpot{H3: cell.String(), Offences: map[string]int64{}}, centre.Lng, centre.Lat})
		}
		spot := &spots[places[cell]]
		for name, count := range fine.Offences {
			if !matches(kind, name) {
				count = 0
			}
			spot.Offences[name] += count
			spot.Total += count
		}
	}
	slices.SortFunc(spots, func(a, b hotSpot) int { return cmp.Or(cmp.Compare(b.Total, a.Total), cmp.Compare(a.H3, b.H3)) })
	return spots
}
