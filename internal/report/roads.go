package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"tachostream/predict/roadrisk"
)

// RoadSummary describes a road dataset.
type RoadSummary struct {
	Roads     int       `json:"roads"`
	Network   string    `json:"network"`
	TimeZone  string    `json:"time_zone"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Accidents int       `json:"accidents"`
	Speeds    int       `json:"speeds"`
	Weather   []string  `json:"weather"`
}

// SummariseRoads counts what a road dataset holds.
func SummariseRoads(d *roadrisk.Dataset) RoadSummary {
	return RoadSummary{
		len(d.Roads), d.Network, d.Location.String(), d.Start.In(d.Location), d.End.In(d.Location),
		len(d.Accidents), len(d.Speeds), append([]string{}, slices.Sorted(maps.Keys(d.Weather))...),
	}
}

func (s RoadSummary) String() string {
	return fmt.Sprintf("%d roads, %s, %d accidents, %d road speeds, %d weather measures", s.Roads, dayRange(s.Start, s.End), s.Accidents, s.Speeds, len(s.Weather))
}

func dayRange(from, until time.Time) string {
	return from.Format(time.DateOnly) + " to " + until.Add(-time.Second).Format(time.DateOnly)
}

// roadRows returns the scores of the model, its baselines and its ablations, under a header.
func roadRows(e *roadrisk.Evaluation) [][]string {
	rows := [][]string{{"model", "auc", "precision", "recall", "f1", "accuracy", "95% interval"}}
	add := func(name string, s roadrisk.Scores, remark string) {
		scores := strings.Fields(fmt.Sprintf("%.4f %.4f %.4f %.4f %.4f", s.AUC, s.Precision, s.Recall, s.F1, s.Accuracy))
		rows = append(rows, slices.Concat([]string{name}, scores, []string{remark}))
	}
	add(e.Model, e.Scores, fmt.Sprintf("auc %.4f to %.4f", e.Intervals["auc"][0], e.Intervals["auc"][1]))
	for _, name := range slices.Sorted(maps.Keys(e.Baselines)) {
		lead := e.Intervals["auc_over_"+name]
		add(name, e.Baselines[name], fmt.Sprintf("the model's lead %+.4f to %+.4f", lead[0], lead[1]))
	}
	for _, name := range slices.Sorted(maps.Keys(e.Ablations)) {
		add("without "+name, e.Ablations[name], "")
	}
	return rows
}

func roadRemarks(e *roadrisk.Evaluation) []string {
	remarks := []string{
		fmt.Sprintf("Tested on %s: %d accidents against as many random roads and times. Seeds: %d.", dayRange(e.TestFrom, e.TestUntil), e.TestAccidents, len(e.Seeds)),
		fmt.Sprintf("Corrected to the true rate, the probabilities expect %.2f times the accidents observed.", e.Calibration),
	}
	if e.Simulated {
		remarks = append(remarks, "The data is simulated.")
	}
	for _, note := range e.Notes {
		remarks = append(remarks, "note: "+note)
	}
	return remarks
}

// WriteRoadEvaluationText writes the scores as a table.
func WriteRoadEvaluationText(w io.Writer, e *roadrisk.Evaluation) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range roadRows(e) {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	fmt.Fprintf(table, "\n%s\n", strings.Join(roadRemarks(e), "\n"))
	return table.Flush()
}

// SaveRoadEvaluationPage writes the scores and the calibration as one HTML file.
func SaveRoadEvaluationPage(path string, e *roadrisk.Evaluation) error {
	bins := series{Name: e.Model, Style: "first", Line: true, Dots: true}
	for _, bin := range e.Reliability {
		bins.Points = append(bins.Points, point{X: 100 * bin[0], Y: 100 * bin[1]})
	}
	rows := roadRows(e)
	return page{
		Title: "Evaluation of " + e.Model, Lines: roadRemarks(e), Tables: []grid{{Title: "Scores", Header: rows[0], Rows: rows[1:]}},
		Plots: []plot{plot{
			Title: "Calibration", Help: "Each tenth of the balanced test samples, in the first run. On the diagonal, probabilities mean what they say.",
			XLabel: "forecast probability before correction, %", YLabel: "were accidents, %",
			Series: []series{{Name: "ideal", Style: "guide", Line: true, Points: []point{{}, {X: 100, Y: 100}}}, bins},
		}.laidOut(true)},
	}.save(path)
}
