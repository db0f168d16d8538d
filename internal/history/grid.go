package history

import (
	"math"

	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/predict"
)

// findGrid sets the dataset's rows and columns, which image models need, if its
// zones are equal rectangles on a lattice. The lattice may be slightly turned, as
// one drawn in a national grid is, and cells may be absent.
func findGrid(d *predict.Dataset, zones *aggregate.Zones, keys []aggregate.ZoneKey) {
	const slack, maxSide = 0.2, 4096 // in cells
	var origin, east, south orb.Point
	var extent orb.Bound
	places := make([]orb.Point, len(keys))
	taken := map[orb.Point]bool{}
	for i, key := range keys {
		outline := zones.Outline(key)
		if len(outline) != 1 || len(outline[0]) != 1 || len(outline[0][0]) != 5 {
			return
		}
		corners := outline[0][0][:4]
		if i == 0 {
			origin = corners[0]
			east, south = gridAxes(corners)
		}
		var cell orb.MultiPoint
		for _, corner := range corners {
			x, y, area := corner[0]-origin[0], corner[1]-origin[1], east[0]*south[1]-east[1]*south[0]
			column, row := (x*south[1]-y*south[0])/area, (y*east[0]-x*east[1])/area
			if onLattice := math.Abs(column-math.Round(column)) < slack && math.Abs(row-math.Round(row)) < slack; !onLattice {
				return
			}
			cell = append(cell, orb.Point{math.Round(column), math.Round(row)})
		}
		bound := cell.Bound()
		if places[i] = bound.Min; bound.Max != (orb.Point{bound.Min[0] + 1, bound.Min[1] + 1}) || taken[bound.Min] {
			return
		}
		taken[bound.Min], extent = true, extent.Union(bound)
	}
	width, height := extent.Max[0]-extent.Min[0], extent.Max[1]-extent.Min[1]
	if max(width, height) > maxSide {
		return
	}
	d.Grid = predict.Grid{Rows: int(height), Cols: int(width)}
	for i, place := range places {
		d.Zones[i].Cell = &predict.Cell{Row: int(place[1] - extent.Min[1]), Col: int(place[0] - extent.Min[0])}
	}
}

// gridAxes returns the steps to the next column and to the next row.
func gridAxes(corners []orb.Point) (east, south orb.Point) {
	east = orb.Point{corners[1][0] - corners[0][0], corners[1][1] - corners[0][1]}
	south = orb.Point{corners[3][0] - corners[0][0], corners[3][1] - corners[0][1]}
	if math.Abs(east[0]) < math.Abs(south[0]) {
		east, south = south, east
	}
	if east[0] < 0 {
		east = orb.Point{-east[0], -east[1]}
	}
	if south[1] > 0 {
		south = orb.Point{-south[0], -south[1]}
	}
	return east, south
}
