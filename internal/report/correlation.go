package report

import (
	"fmt"
	"io"
	"strconv"

	"tachostream/internal/correlate"
)

var correlationNotes = []string{
	"By zone and by hour of day compare means. Where and when there is more traffic there is more of both, so these show no cause.",
	"Next hour sets offences above the zone's usual for that hour against what follows an hour later. Only that can help a forecast.",
	"The p-values take the points as independent. Neighbouring zones and hours are not, so read them as too small.",
}

func correlationTable(r *correlate.Result) grid {
	table := grid{
		Title:  "Pearson correlation of offence hits with " + r.Against,
		Header: []string{"offence", "by zone", "p", "by hour of day", "p", "next hour", "p"},
	}
	for _, offence := range r.Offences {
		row := []string{offence.Kind}
		for _, c := range []correlate.Pearson{offence.ByZone, offence.ByHour, offence.NextHour} {
			switch {
			case c.R == nil:
				row = append(row, "-", "-")
			case *c.P < 0.001:
				row = append(row, fmt.Sprintf("%+.3f", *c.R), "<0.001")
			default:
				row = append(row, fmt.Sprintf("%+.3f", *c.R), fmt.Sprintf("%.3f", *c.P))
			}
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// WriteCorrelationText prints the table of correlations, and how to read it.
func WriteCorrelationText(w io.Writer, r *correlate.Result) error {
	if r.Simulated {
		fmt.Fprintln(w, simulatedWarning)
	}
	for _, note := range correlationNotes {
		fmt.Fprintln(w, note)
	}
	return correlationTable(r).writeText(w)
}

// SaveCorrelationPage writes the correlations and their plots as one HTML file.
func SaveCorrelationPage(path string, r *correlate.Result) error {
	p := page{
		Title: "Offences and accidents", Tables: []grid{correlationTable(r)},
		Plots: []plot{zonePlot(r), hourPlot(r)}, Notes: correlationNotes,
	}
	if r.Simulated {
		p.Lines = []string{simulatedWarning}
	}
	return p.save(path)
}

func zonePlot(r *correlate.Result) plot {
	zones := series{Name: "a zone", Style: "first", Dots: true}
	for _, zone := range r.Zones {
		zones.Points = append(zones.Points, point{zone.Hits, zone.Accidents, zone.Label})
	}
	return plot{
		Title: "By zone", Help: "Each zone's means over the hours.",
		XLabel: "offence hits an hour", YLabel: r.Against + " an hour", Series: []series{zones},
	}.laidOut(true)
}

func hourPlot(r *correlate.Result) plot {
	line := func(name, style string, of func(correlate.Point) float64) series {
		s, total := series{Name: name, Style: style, Line: true, Dots: true}, 0.0
		for _, hour := range r.Hours {
			total += of(hour)
		}
		for _, hour := range r.Hours {
			if x, err := strconv.ParseFloat(hour.Label, 64); err == nil && total > 0 {
				s.Points = append(s.Points, point{x, 100 * of(hour) / total, hour.Label + ":00"})
			}
		}
		return s
	}
	return plot{
		Title: "By hour of day", Help: "Each hour's share of an average day.", XLabel: "hour of day", YLabel: "share of the day, %",
		Series: []series{
			line("offence hits", "first", func(p correlate.Point) float64 { return p.Hits }),
			line(r.Against, "second", func(p correlate.Point) float64 { return p.Accidents }),
		},
	}.laidOut(true)
}
