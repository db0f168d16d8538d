// Package model is the contract between the forecasting models and the code
// that trains, stores and serves them.
//
// A model is a [Definition] in a package of its own, listed in
// predict/registry.go. It reads hours only through a [Sample], which cannot
// reach the future.
//
// Shapes use B for samples, T for past hours, H for hours ahead, N for zones
// and F for features.
package model

import "slices"

// Groups of inputs. Each can be left out by an ablation.
const (
	Offences    = "offences" // hits by kind
	Traffic     = "traffic"  // records, km, speed, inflow, outflow
	Vehicles    = "vehicles" // distinct vehicles by class
	Weather     = "weather"
	Calendar    = "calendar"
	Risk        = "risk" // the risk of past hours
	POI         = "poi"
	Road        = "road"
	Demographic = "demographic"
)

// Groups lists all groups of inputs.
var Groups = []string{Offences, Traffic, Vehicles, Weather, Calendar, Risk, POI, Road, Demographic}

// GroupSet is a set of Groups. The zero value is empty.
type GroupSet uint16

// With returns the set with more groups. Names of other things add nothing.
func (s GroupSet) With(names ...string) GroupSet {
	for _, name := range names {
		if i := slices.Index(Groups, name); i >= 0 {
			s |= 1 << i
		}
	}
	return s
}

// Has reports whether one of Groups is in the set.
func (s GroupSet) Has(group string) bool { return s != 0 && s.With(group) == s }

// Feature is an hourly series.
type Feature struct {
	Name     string `json:"name"` // such as "offences.RA"
	Group    string `json:"group"`
	CityWide bool   `json:"city_wide,omitempty"`
}

// Static is a number for each zone that does not change.
type Static struct {
	Group  string    `json:"group"`
	Name   string    `json:"name"`
	Values []float64 `json:"values"` // [N]
}

// Config is all that a model is built from, besides what it learns. The model
// file holds it. Groups left out by an ablation are already gone from it.
type Config struct {
	Zones int `json:"zones"`
	// Neighbours is symmetric and sorted, and no zone is its own neighbour.
	Neighbours [][]int `json:"neighbours"`
	// Cells holds each zone's row and column, or is nil if there is no grid.
	Cells    [][2]int `json:"cells,omitempty"`
	GridRows int      `json:"grid_rows,omitempty"`
	GridCols int      `json:"grid_cols,omitempty"`
	// Scored says which zones an evaluation counts.
	Scored   []bool    `json:"scored"`
	Features []Feature `json:"features"`
	Static   []Static  `json:"static,omitempty"`
	Horizon  int       `json:"horizon"`
	Settings Settings  `json:"settings"`
	// Without names the groups and the model's own switches that are left out.
	Without []string `json:"without,omitempty"`
}

// Uses reports whether a group or a switch is left in.
func (c Config) Uses(name string) bool { return !slices.Contains(c.Without, name) }

// FeaturesOf returns the positions in Features of the members of some groups.
func (c Config) FeaturesOf(groups ...string) []int {
	var found []int
	for f, feature := range c.Features {
		if slices.Contains(groups, feature.Group) {
			found = append(found, f)
		}
	}
	return found
}

// Feature returns the position in Features of a name, or -1.
func (c Config) Feature(name string) int {
	return slices.IndexFunc(c.Features, func(f Feature) bool { return f.Name == name })
}

// StaticOf returns the static features of a group.
func (c Config) StaticOf(group string) []Static {
	return slices.DeleteFunc(slices.Clone(c.Static), func(s Static) bool { return s.Group != group })
}
