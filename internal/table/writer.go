package table

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
)

// Writer writes CSV in which no cell can become a spreadsheet formula.
type Writer struct {
	csv *csv.Writer
	row []string
}

// NewWriter returns a buffered Writer. Call Flush at the end.
func NewWriter(w io.Writer) *Writer { return &Writer{csv: csv.NewWriter(w)} }

// Write writes a row. Text that a spreadsheet would evaluate gets an apostrophe
// in front; numbers stay as they are.
func (w *Writer) Write(cells ...string) error {
	w.row = w.row[:0]
	for _, cell := range cells {
		w.row = append(w.row, defuse(cell))
	}
	return w.csv.Write(w.row)
}

// Flush writes what is buffered, and returns the first error of any write.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

func defuse(cell string) string {
	if !startsFormula(cell) && !strings.ContainsAny(cell, ";\t") {
		return cell
	}
	if _, err := strconv.ParseFloat(cell, 64); err == nil && startsWithDigit(cell) {
		return cell
	}
	// Spreadsheets in many locales also start a new cell at a semicolon or a tab.
	var safe strings.Builder
	for cell != "" {
		if startsFormula(cell) {
			safe.WriteByte('\'')
		}
		end := strings.IndexAny(cell, ";\t") + 1
		if end == 0 {
			end = len(cell)
		}
		safe.WriteString(cell[:end])
		cell = cell[end:]
	}
	return safe.String()
}

func startsFormula(text string) bool {
	for _, r := range strings.TrimLeft(text, " \"\r\n") {
		return strings.ContainsRune("=+-@\t＝＋－＠", r)
	}
	return false
}
