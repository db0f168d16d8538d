package predict

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// maxZoneHours bounds a dataset: each of its series then takes 400 MB.
const maxZoneHours = 100_000_000

func checkSize(zones, hours int) error {
	switch {
	case zones == 0:
		return errors.New("a dataset needs at least one zone")
	case hours <= 0:
		return errors.New("a dataset needs at least one hour")
	case hours > maxZoneHours/zones:
		return fmt.Errorf("%d zones × %d hours is over the limit of %d zone-hours; use larger zones or a shorter period", zones, hours, maxZoneHours)
	}
	return nil
}

// checkLayout checks all but the values of the series.
func (d *Dataset) checkLayout() error {
	if err := checkSize(len(d.Zones), d.hours); err != nil {
		return err
	}
	if d.Location == nil {
		return errors.New("a dataset needs a time zone")
	}
	if err := checkZones(d.Zones); err != nil {
		return err
	}
	for _, date := range d.Holidays {
		if _, err := time.Parse(time.DateOnly, date); err != nil {
			return fmt.Errorf("holiday %q is not a date such as 2018-09-24", date)
		}
	}
	return checkStatic(d.Static, len(d.Zones))
}

func checkZones(zones []Zone) error {
	seen := make(map[string]bool, len(zones))
	for _, zone := range zones {
		if zone.ID == "" || seen[zone.ID] {
			return fmt.Errorf("zone id %q is empty or repeated; each zone needs its own", zone.ID)
		}
		seen[zone.ID] = true
		for _, neighbour := range zone.Neighbours {
			if neighbour < 0 || neighbour >= len(zones) {
				return fmt.Errorf("zone %q has neighbour %d, but there are %d zones", zone.ID, neighbour, len(zones))
			}
		}
	}
	return nil
}

func checkGrid(zones []Zone, grid Grid) error {
	const maxGridSide = 4096
	if min(grid.Rows, grid.Cols) < 0 || max(grid.Rows, grid.Cols) > maxGridSide {
		return fmt.Errorf("a grid of %d × %d: each side must be within 0 to %d", grid.Rows, grid.Cols, maxGridSide)
	}
	for _, zone := range zones {
		if c := zone.Cell; c != nil && (c.Row < 0 || c.Row >= grid.Rows || c.Col < 0 || c.Col >= grid.Cols) {
			return fmt.Errorf("zone %q lies at row %d, column %d, outside the grid of %d × %d", zone.ID, c.Row, c.Col, grid.Rows, grid.Cols)
		}
	}
	return nil
}

func checkStatic(features []StaticFeature, zones int) error {
	for _, feature := range features {
		if !slices.Contains([]string{"poi", "road", "demographic"}, feature.Group) {
			return fmt.Errorf("static feature %q has group %q; use poi, road or demographic", feature.Name, feature.Group)
		}
		if len(feature.Values) != zones {
			return fmt.Errorf("static feature %q has %d values for %d zones", feature.Name, len(feature.Values), zones)
		}
		if slices.ContainsFunc(feature.Values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
			return fmt.Errorf("static feature %q has a value that is not a number", feature.Name)
		}
	}
	return nil
}

// check is the gate through which every dataset passes before it is used.
func (d *Dataset) check() error {
	if err := errors.Join(d.checkLayout(), checkGrid(d.Zones, d.Grid)); err != nil {
		return err
	}
	if d.Risk == nil || d.Risk.width != len(d.Zones) {
		return errors.New("the dataset's risk does not match its zones; make datasets with NewDataset")
	}
	failed := errors.Join(d.checkSeries("risk", d.Risk), d.checkSeries("accidents", d.Accidents))
	for _, name := range d.SeriesNames() {
		if !slices.Contains([]string{"offences", "traffic", "vehicles", "weather"}, groupOf(name)) {
			return fmt.Errorf("series %q is in no group; its name must start with offences., traffic., vehicles. or weather", name)
		}
		failed = errors.Join(failed, d.checkSeries(name, d.series[name]))
	}
	return failed
}

func (d *Dataset) checkSeries(name string, s *Series) error {
	if s == nil {
		return nil
	}
	if (s.width != 1 && s.width != len(d.Zones)) || len(s.values) != d.hours*s.width {
		return fmt.Errorf("series %q does not have %d hours of %d zones", name, d.hours, len(d.Zones))
	}
	signed := groupOf(name) == "weather"
	for i, value := range s.values {
		if value > math.MaxFloat32 || value < -math.MaxFloat32 || (value < 0 && !signed) {
			return fmt.Errorf("%s is %v in zone %q at %s; use NaN for a missing value",
				name, value, d.Zones[i%s.width].ID, d.Time(i/s.width).Format(time.RFC3339))
		}
	}
	return nil
}

func groupOf(series string) string {
	group, _, _ := strings.Cut(series, ".")
	return group
}
