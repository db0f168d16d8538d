package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"os"
	"time"

	"tachostream/predict"
)

//go:embed page.html
var pageText string

// page is what the template shows, in this order.
type page struct {
	Title  string
	Lines  []string
	Tables []grid
	Plots  []plot
	// More holds the tables that follow the plots.
	More  []grid
	Notes []string
}

func (p page) save(path string) error {
	layout, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := layout.Execute(&text, p); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o644)
}

// SaveEvaluationPage writes an evaluation's tables and plots as one HTML file.
func SaveEvaluationPage(path string, e *predict.Evaluation) error {
	all := tables(e)
	leading := min(len(all), 2)
	p := page{
		Title: "Evaluation of " + e.Model, Lines: setting(e), Tables: all[:leading], More: all[leading:],
		Plots: []plot{calibrationPlot(e), dailyPlot(e)},
	}
	if len(e.Steps) > 1 {
		p.Plots = append(p.Plots, stepPlot(e, e.Measures[0]), stepPlot(e, e.Measures[1]))
	}
	for _, measure := range e.Measures {
		p.Notes = append(p.Notes, measure+": "+measures[measure].meaning)
	}
	return p.save(path)
}

func calibrationPlot(e *predict.Evaluation) plot {
	// A bin of a handful of zone-hours would show only noise.
	const fewest = 30
	bins, top := series{Name: e.Model, Style: "first", Line: true, Dots: true}, 0.0
	for _, bin := range e.Reliability {
		if bin.ZoneHours >= fewest {
			bins.Points = append(bins.Points, point{100 * bin.Predicted, 100 * bin.Observed, fmt.Sprintf("%d zone-hours", bin.ZoneHours)})
			top = max(top, 100*bin.Predicted, 100*bin.Observed)
		}
	}
	return plot{
		Title: "Calibration", Help: "Zone-hours with similar forecasts, one hour ahead. On the diagonal, probabilities mean what they say.",
		XLabel: "forecast probability of an accident, %", YLabel: "had an accident, %",
		Series: []series{{Name: "ideal", Style: "guide", Line: true, Points: []point{{}, {X: top, Y: top}}}, bins},
	}.laidOut(true)
}

func dailyPlot(e *predict.Evaluation) plot {
	observed, predicted := series{Name: "observed", Style: "second", Dots: true}, series{Name: e.Model, Style: "first", Line: true}
	for _, day := range e.Days {
		x := day.Start.Sub(e.TestStart).Hours() / 24
		observed.Points = append(observed.Points, point{x, day.Observed, day.Start.Format(time.DateOnly)})
		predicted.Points = append(predicted.Points, point{X: x, Y: day.Predicted})
	}
	return plot{
		Title: "Risk per day", Help: "The total of all zones over each 24 test hours, forecast one hour ahead. The last day may be short.",
		XLabel: "days from " + e.TestStart.Format(time.DateOnly), YLabel: "total risk", Series: []series{observed, predicted},
	}.laidOut(true)
}

func stepPlot(e *predict.Evaluation, measure string) plot {
	line := func(name, style string, result predict.Result) series {
		s := series{Name: name, Style: style, Line: true, Dots: true}
		for step, scores := range result.Steps {
			if value, ok := scores[measure]; ok {
				s.Points = append(s.Points, point{float64(step + 1), value, formatScore(measure, scores)})
			}
		}
		return s
	}
	return plot{
		Title: measure + " by hours ahead", Help: "The " + measures[measure].meaning + ". The axis does not start at zero.",
		XLabel: "hours ahead", YLabel: measure,
		Series: []series{line("seasonal", "second", e.Baselines["seasonal"]), line(e.Model, "first", e.Result), line("base-rate", "third", e.Baselines["base-rate"])},
	}.laidOut(false)
}
