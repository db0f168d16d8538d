package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// maxWorkbookExpansion bounds the XML inside a workbook.
const maxWorkbookExpansion = 2 << 30

// startWorkbook reads one sheet of an .xlsx file as if it were CSV.
func (r *Reader) startWorkbook(input io.Reader) error {
	packed, err := io.ReadAll(io.LimitReader(input, MaxWorkbookBytes+1))
	if err != nil {
		return err
	}
	if len(packed) > MaxWorkbookBytes {
		return fmt.Errorf("the workbook is over %d MiB; save it as CSV", MaxWorkbookBytes>>20)
	}
	limit := cmp.Or(r.options.MaxBytes, maxWorkbookExpansion)
	book, err := excelize.OpenReader(bytes.NewReader(packed), excelize.Options{RawCellValue: true, UnzipSizeLimit: limit, UnzipXMLSizeLimit: min(limit, excelize.StreamChunkSize)})
	if err != nil {
		return fmt.Errorf("not a readable .xlsx workbook (%w); save it as .xlsx or CSV", err)
	}
	r.closers = append(r.closers, book)
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		r.dates.epoch1904 = *properties.Date1904
	}
	sheet, err := r.chooseSheet(book)
	if err != nil {
		return err
	}
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	r.closers = slices.Insert(r.closers, 0, io.Closer(rows))
	err = r.startText(&sheetText{rows: rows}, ',')
	r.ragged = true // a sheet does not store empty cells
	return err
}

// chooseSheet returns the sheet asked for, or the one that looks most like the
// table wanted.
func (r *Reader) chooseSheet(book *excelize.File) (string, error) {
	sheets := book.GetSheetList()
	if len(sheets) == 0 {
		return "", errors.New("not an .xlsx workbook; save it as .xlsx or CSV")
	}
	if r.options.Sheet != "" {
		if !slices.Contains(sheets, r.options.Sheet) {
			return "", fmt.Errorf("--sheet %q is not among its sheets %q", r.options.Sheet, sheets)
		}
		return r.options.Sheet, nil
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	keys := keySet(r.options.Known)
	best, bestScore, tables := sheets[0], 0, 0
	for _, sheet := range sheets {
		rows, err := book.Rows(sheet)
		if err != nil {
			continue // a chart
		}
		score := 0
		for n := 0; n <= maxTitleRows && rows.Next(); n++ {
			if cells, _ := rows.Columns(excelize.Options{RawCellValue: true}); len(cells) > 1 {
				score = max(score, 1+countKnown(cells, keys))
			}
		}
		rows.Close()
		if tables += min(score, 1); score > bestScore {
			best, bestScore = sheet, score
		}
	}
	if tables > 1 {
		r.note(fmt.Sprintf("only the sheet %q of %q was read; choose another with --sheet", best, sheets))
	}
	return best, nil
}

// sheetText gives a sheet as CSV with one line for each row.
type sheetText struct {
	rows    *excelize.Rows
	pending bytes.Buffer
}

var quoteCell = strings.NewReplacer(`"`, `""`, "\n", " ", "\r", " ")

func (s *sheetText) Read(p []byte) (int, error) {
	for s.pending.Len() < len(p) && s.rows.Next() {
		cells, err := s.rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return 0, err
		}
		for i, cell := range cells {
			if i > 0 {
				s.pending.WriteByte(',')
			}
			if strings.Contains(cell, "E+") || strings.Contains(cell, "E-") {
				// Stored numbers are exact, so a long time of digits is still whole.
				if value, err := strconv.ParseFloat(cell, 64); err == nil {
					cell = strconv.FormatFloat(value, 'f', -1, 64)
				}
			}
			if strings.ContainsAny(cell, ",\"\r\n") {
				cell = `"` + quoteCell.Replace(cell) + `"`
			}
			s.pending.WriteString(cell)
		}
		s.pending.WriteByte('\n')
	}
	if err := s.rows.Error(); err != nil {
		return 0, err
	}
	return s.pending.Read(p)
}
