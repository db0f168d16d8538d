package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"tachostream/predict"
)

// grid is a table of text, for the terminal and the page alike.
type grid struct {
	Title, Help string
	Header      []string
	Rows        [][]string
}

func (g grid) writeText(w io.Writer) error {
	t := newTable(w)
	fmt.Fprintf(t, "\n%s\n", g.Title)
	for _, row := range append([][]string{g.Header}, g.Rows...) {
		fmt.Fprintln(t, strings.Join(row, "\t"))
	}
	return t.Flush()
}

// measures explains each measure. Better is the sign of an improvement; for the
// calibration, where 1 is best, it is 0.
var measures = map[string]struct {
	meaning string
	better  float64
}{
	"mse":         {"mean squared error", -1},
	"mae":         {"mean absolute error", -1},
	"rmse":        {"root mean squared error, as the protocol defines it", -1},
	"deviance":    {"Poisson deviance", -1},
	"brier":       {"squared error of the probability", -1},
	"recall_at_k": {"share of the worst zones found in the top fifth", 1},
	"recall":      {"share of the zones with an accident found in as many top places", 1},
	"map":         {"mean average precision", 1},
	"calibration": {"predicted total over observed total; 1 is best", 0},
}

func formatScore(measure string, scores predict.Scores) string {
	value, ok := scores[measure]
	switch {
	case !ok:
		return "-"
	case strings.HasPrefix(measure, "recall"):
		return fmt.Sprintf("%.2f%%", 100*value)
	}
	return fmt.Sprintf("%.4f", value)
}

func formatInterval(measure string, intervals predict.Intervals) string {
	interval, ok := intervals[measure]
	if !ok {
		return "-"
	}
	return formatScore(measure, predict.Scores{measure: interval[0]}) + " to " + formatScore(measure, predict.Scores{measure: interval[1]})
}

// verdict words the interval of the model's score minus another's.
func verdict(measure string, difference predict.Intervals) string {
	interval, ok := difference[measure]
	switch better := measures[measure].better; {
	case !ok || better == 0:
		return "-"
	case interval[0] <= 0 && interval[1] >= 0:
		return "no clear difference"
	case interval[0]*better > 0:
		return "better"
	}
	return "worse"
}

// baselineNames lists an evaluation's baselines, other than the model itself.
func baselineNames(e *predict.Evaluation) []string {
	return slices.DeleteFunc(predict.Models(), func(name string) bool {
		_, isBaseline := e.Baselines[name]
		return !isBaseline || name == e.Model
	})
}

// tables returns an evaluation's tables, leaving out those with no rows.
func tables(e *predict.Evaluation) []grid {
	table := func(title, help, corner string) *grid {
		return &grid{Title: title, Help: help, Header: append([]string{corner}, e.Measures...)}
	}
	add := func(g *grid, label string, cell func(measure string) string) {
		row := []string{label}
		for _, measure := range e.Measures {
			row = append(row, cell(measure))
		}
		g.Rows = append(g.Rows, row)
	}
	addScores := func(g *grid, label string, scores predict.Scores) {
		if len(scores) > 0 {
			add(g, label, func(measure string) string { return formatScore(measure, scores) })
		}
	}
	scores := table("Scores", "The interval comes from drawing the test days anew, 1,000 times.", "model")
	verdicts := table(e.Model+" against the others", "Both are scored on the same draws of days. A difference is clear if its 95% interval excludes zero.", "against")
	rounded := table("Forecasts rounded to whole numbers", "The DF-TAR paper scores this way.", "model")
	rush := table("Rush hours", "Hours 6–8 and 15–18.", "model")
	addResult := func(label string, result predict.Result) {
		addScores(scores, label, result.Scores)
		addScores(rounded, label, result.Rounded)
		addScores(rush, label, result.RushHours)
		if len(result.Difference) > 0 {
			add(verdicts, label, func(measure string) string { return verdict(measure, result.Difference) })
		}
	}
	addResult(e.Model, e.Result)
	if len(e.Intervals) > 0 {
		add(scores, "  95% interval", func(measure string) string { return formatInterval(measure, e.Intervals) })
	}
	for _, name := range baselineNames(e) {
		addResult(name, e.Baselines[name])
	}
	for _, name := range slices.Sorted(maps.Keys(e.Ablations)) {
		addResult("without "+name, e.Ablations[name])
	}
	steps, seeds := table("By hours ahead", "", "hours"), table("By run", "Each run trains from another seed.", "run")
	for step := 0; step < len(e.Steps) && len(e.Steps) > 1; step++ {
		addScores(steps, fmt.Sprint(step+1), e.Steps[step])
	}
	for run, result := range e.Seeds {
		addScores(seeds, fmt.Sprint(run+1), result)
	}
	return slices.DeleteFunc([]grid{*scores, *verdicts, *rounded, *rush, *steps, *seeds}, func(g grid) bool { return len(g.Rows) == 0 })
}

// setting says in sentences what was evaluated, and how its training went.
func setting(e *predict.Evaluation) []string {
	lines := []string{fmt.Sprintf("%s under the %s protocol: %d zones, %d test origins from %s. Training took %.1f s.",
		e.Model, e.Protocol, e.Zones, e.TestOrigins, e.TestStart.Format(time.RFC3339), e.TrainingSeconds)}
	if len(e.Without) > 0 {
		lines = append(lines, "Left out: "+strings.Join(e.Without, ", ")+".")
	}
	if e.AccidentDelayHours > 0 {
		lines = append(lines, fmt.Sprintf("Accident reports arrive %d hours late.", e.AccidentDelayHours))
	}
	if e.Simulated {
		lines = append(lines, simulatedWarning)
	}
	for _, note := range e.Notes {
		lines = append(lines, "note: "+note)
	}
	return lines
}

// WriteEvaluationText prints an evaluation's tables.
func WriteEvaluationText(w io.Writer, e *predict.Evaluation) error {
	fmt.Fprintln(w, strings.Join(setting(e), "\n"))
	for _, table := range tables(e) {
		if err := table.writeText(w); err != nil {
			return err
		}
	}
	return nil
}
