// Package report presents datasets, evaluations and correlations to people: as
// text, and as HTML pages that need nothing else.
package report

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"tachostream/predict"
)

// Summary describes a dataset. Its totals are over the settled hours.
type Summary struct {
	Zones          int       `json:"zones"`
	Hours          int       `json:"hours"`
	TotalRisk      float64   `json:"total_risk"`
	Accidents      *float64  `json:"accidents,omitempty"`
	RiskDefinition string    `json:"risk_definition"`
	SettledHours   int       `json:"settled_hours"`
	Start          time.Time `json:"start"`
	End            time.Time `json:"end"`
	TimeZone       string    `json:"time_zone"`
	ZoneSource     string    `json:"zone_source"`
	AdjacentPairs  int       `json:"adjacent_pairs"`
	// ShareWithRisk is the share of settled zone-hours that had an accident.
	ShareWithRisk float64 `json:"share_with_risk"`
	Holidays      int     `json:"holidays"`
	Simulated     bool    `json:"simulated"`
	// Series gives the share of each series that is known.
	Series map[string]float64 `json:"series"`
	// Static counts the static features of each group.
	Static map[string]int `json:"static"`
}

// Summarise describes a dataset.
func Summarise(d *predict.Dataset) Summary {
	s := Summary{
		Zones: len(d.Zones), Hours: d.Hours(), RiskDefinition: d.RiskDefinition, SettledHours: d.SettledHours(),
		Start: d.Time(0), End: d.End(), TimeZone: d.Location.String(), ZoneSource: d.ZoneSource,
		Holidays: len(d.Holidays), Simulated: d.Simulated, Series: map[string]float64{}, Static: map[string]int{},
	}
	total, known, positive := count(d.Risk, s.SettledHours, s.Zones)
	s.TotalRisk, s.ShareWithRisk = total, positive/max(known, 1)
	if d.Accidents != nil {
		total, _, _ := count(d.Accidents, s.SettledHours, s.Zones)
		s.Accidents = &total
	}
	for _, name := range d.SeriesNames() {
		_, known, _ := count(d.Series(name), s.Hours, s.Zones)
		s.Series[name] = known / float64(s.Hours*s.Zones)
	}
	for _, feature := range d.Static {
		s.Static[feature.Group]++
	}
	pairs := map[[2]int]bool{}
	for zone := range d.Zones {
		for _, other := range d.Zones[zone].Neighbours {
			if other != zone {
				pairs[[2]int{min(zone, other), max(zone, other)}] = true
			}
		}
	}
	s.AdjacentPairs = len(pairs)
	return s
}

func count(series *predict.Series, hours, zones int) (total, known, positive float64) {
	for hour := range hours {
		for zone := range zones {
			if value := series.At(hour, zone); !math.IsNaN(value) {
				total, known = total+value, known+1
				if value > 0 {
					positive++
				}
			}
		}
	}
	return total, known, positive
}

const simulatedWarning = "The data is simulated, so these figures say nothing about real roads."

func newTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

// WriteText prints the summary.
func (s Summary) WriteText(w io.Writer) error {
	t := newTable(w)
	if s.Simulated {
		fmt.Fprintln(t, simulatedWarning)
	}
	fmt.Fprintf(t, "zones\t%d from %s, with %d adjacent pairs\n", s.Zones, s.ZoneSource, s.AdjacentPairs)
	fmt.Fprintf(t, "hours\t%d from %s to %s (%s), %d settled\n", s.Hours, s.Start.Format(time.RFC3339), s.End.Format(time.RFC3339), s.TimeZone, s.SettledHours)
	fmt.Fprintf(t, "total risk\t%.0f (%s), in %.1f%% of zone-hours\n", s.TotalRisk, s.RiskDefinition, 100*s.ShareWithRisk)
	if s.Accidents != nil {
		fmt.Fprintf(t, "accidents\t%.0f\n", *s.Accidents)
	}
	fmt.Fprintf(t, "holidays\t%d\n", s.Holidays)
	for _, name := range slices.Sorted(maps.Keys(s.Series)) {
		fmt.Fprintf(t, "%s\t%.0f%% known\n", strings.ToValidUTF8(name, "?"), 100*s.Series[name])
	}
	for _, group := range slices.Sorted(maps.Keys(s.Static)) {
		fmt.Fprintf(t, "%s\t%d static features\n", group, s.Static[group])
	}
	return t.Flush()
}
