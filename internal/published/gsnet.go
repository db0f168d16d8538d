package published

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"tachostream/internal/table"
	"tachostream/predict"
)

const gridSide = 20

// gsnet is an import under way. It holds the rows until it knows the zones and
// the hours.
type gsnet struct {
	importer
	context []contextRow
	cells   []cellRow
	// scored has a key for each cell that becomes a zone.
	scored map[predict.Cell]bool
}

type contextRow struct {
	hour        time.Time
	holiday     bool
	temperature float64
	sky         string
}

type cellRow struct {
	hour   time.Time
	cell   predict.Cell
	values []float64 // risk, inflow, outflow
}

// GSNet reads the GSNet benchmark from hours.csv, cells.csv and scored-cells.csv
// in a folder. Each cell that these name becomes a zone. The benchmark's clock
// knows no daylight saving, so its times are kept as they are written, as UTC.
func GSNet(dir string) (d *predict.Dataset, notes []string, err error) {
	g := &gsnet{scored: map[predict.Cell]bool{}}
	if err := g.read(filepath.Join(dir, "hours.csv"), g.readContext); err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(g.context, func(a, b contextRow) int { return a.hour.Compare(b.hour) })
	if err := g.read(filepath.Join(dir, "cells.csv"), g.readCells); err != nil {
		return nil, nil, err
	}
	if err := g.read(filepath.Join(dir, "scored-cells.csv"), g.readScored); err != nil {
		return nil, nil, err
	}
	zones, places := g.zones()
	first, last := g.context[0].hour, g.context[len(g.context)-1].hour
	if d, err = predict.NewDataset(zones, first, int(last.Sub(first).Hours())+1, time.UTC); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", dir, err)
	}
	d.ZoneSource, d.Grid, d.RiskDefinition = "gsnet", predict.Grid{Rows: gridSide, Cols: gridSide}, predict.RiskSeverity
	g.fillCells(d, places)
	g.fillContext(d)
	return d, g.allNotes(), nil
}

func (g *gsnet) readContext(r *table.Reader) (func() error, error) {
	c, err := columns(r, "hour", "holiday", "temperature_k", "weather")
	return func() error {
		hour, timeErr := r.Time(c[0])
		holiday, holidayErr := whole(r, c[1], 0, 1)
		kelvin, err := number(r, c[2], 0)
		if err = cmp.Or(timeErr, holidayErr, err); err == nil {
			const freezing = 273.15
			g.context = append(g.context, contextRow{hour, holiday == 1, kelvin - freezing, table.Key(r.Text(c[3]))})
		}
		return err
	}, err
}

func readCell(r *table.Reader, rowColumn, colColumn int) (predict.Cell, error) {
	row, rowErr := whole(r, rowColumn, 0, gridSide-1)
	col, colErr := whole(r, colColumn, 0, gridSide-1)
	return predict.Cell{Row: row, Col: col}, errors.Join(rowErr, colErr)
}

func (g *gsnet) readCells(r *table.Reader) (func() error, error) {
	c, err := columns(r, "hour", "row", "col", "risk", "inflow", "outflow")
	return func() error {
		hour, timeErr := r.Time(c[0])
		cell, cellErr := readCell(r, c[1], c[2])
		values, err := amounts(r, c[3:])
		if err = cmp.Or(timeErr, cellErr, err); err != nil {
			return err
		}
		if hour.Before(g.context[0].hour) || hour.After(g.context[len(g.context)-1].hour) {
			return r.CellErrorf(c[0], "is outside the hours of hours.csv")
		}
		g.cells, g.scored[cell] = append(g.cells, cellRow{hour, cell, values}), false
		return nil
	}, err
}

func (g *gsnet) readScored(r *table.Reader) (func() error, error) {
	c, err := columns(r, "row", "col")
	return func() error {
		cell, err := readCell(r, c[0], c[1])
		if err == nil {
			g.scored[cell] = true
		}
		return err
	}, err
}

// zones lists the cells row by row. Cells that share a side or a corner touch.
func (g *gsnet) zones() ([]predict.Zone, map[predict.Cell]int) {
	cells := slices.SortedFunc(maps.Keys(g.scored), func(a, b predict.Cell) int { return cmp.Or(a.Row-b.Row, a.Col-b.Col) })
	zones, places := make([]predict.Zone, len(cells)), map[predict.Cell]int{}
	for i, cell := range cells {
		id := fmt.Sprintf("r%dc%d", cell.Row, cell.Col)
		zones[i], places[cell] = predict.Zone{ID: id, Name: id, Cell: &cell, Unscored: !g.scored[cell]}, i
		for j, other := range cells {
			if j != i && max(cell.Row-other.Row, other.Row-cell.Row, cell.Col-other.Col, other.Col-cell.Col) == 1 {
				zones[i].Neighbours = append(zones[i].Neighbours, j)
			}
		}
	}
	return zones, places
}

// fillCells starts from zero, since the file lists only the cell-hours that are not.
func (g *gsnet) fillCells(d *predict.Dataset, places map[predict.Cell]int) {
	all := []*predict.Series{d.Risk, d.ZoneSeries("traffic.inflow"), d.ZoneSeries("traffic.outflow")}
	for _, series := range all {
		for i := range d.Hours() * len(d.Zones) {
			series.Set(i/len(d.Zones), i%len(d.Zones), 0)
		}
	}
	for _, row := range g.cells {
		hour, _ := d.Hour(row.hour)
		for i, series := range all {
			series.Set(hour, places[row.cell], row.values[i])
		}
	}
}

func (g *gsnet) fillContext(d *predict.Dataset) {
	skies := []string{"clear", "cloudy", "mist", "rain", "snow"}
	for _, row := range g.context {
		hour, _ := d.Hour(row.hour)
		if row.holiday {
			addHoliday(d, hour)
		}
		d.CitySeries(predict.WeatherPrefix+"temperature").Set(hour, 0, row.temperature)
		for _, sky := range skies {
			value := 0.0
			if row.sky == sky {
				value = 1
			} else if !slices.Contains(skies, row.sky) {
				value = math.NaN()
			}
			d.CitySeries(predict.WeatherPrefix+sky).Set(hour, 0, value)
		}
	}
}
