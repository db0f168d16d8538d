// Package published reads the data sets of the MG-TAR and GSNet papers, in the
// layouts that they are passed around in.
package published

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"time"

	"tachostream/internal/table"
)

// maxFaultsShown bounds the bad rows that are named one by one.
const maxFaultsShown = 10

// importer reads tables and gathers what the user should hear of. A bad row is
// counted and left out; it does not stop the import.
type importer struct {
	notes   []string
	badRows int
}

func (im *importer) notef(format string, args ...any) {
	im.notes = append(im.notes, fmt.Sprintf(format, args...))
}

func (im *importer) allNotes() []string {
	if im.badRows > 0 {
		im.notef("%d bad rows were left out", im.badRows)
	}
	return im.notes
}

// rowReader looks at a table's header and returns what to do with each row.
type rowReader func(r *table.Reader) (row func() error, err error)

// read adds a remedy to any error. The flags that the table reader names do not exist here.
func (im *importer) read(path string, start rowReader) error {
	switch err := im.readRows(path, start); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w; name the folder that holds it", err)
	case err != nil:
		return fmt.Errorf("%w\nAn import takes no table flags: give it the files as they were published", err)
	}
	return nil
}

func (im *importer) readRows(path string, start rowReader) error {
	r, err := table.Open(path, table.Options{Location: time.UTC})
	if err != nil {
		return err
	}
	defer r.Close()
	row, err := start(r)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	var good int
	var firstFault error
	for r.Next() {
		err := r.RowErr()
		if err == nil {
			err = row()
		}
		if err == nil {
			good++
			continue
		}
		if firstFault == nil {
			firstFault = err
		}
		if im.badRows++; im.badRows <= maxFaultsShown {
			im.notef("%v", err)
		}
	}
	if r.Err() == nil && good == 0 {
		return errors.Join(fmt.Errorf("%s has no usable row", path), firstFault)
	}
	return r.Err()
}

// readIfThere is read for a file that the dataset can do without.
func (im *importer) readIfThere(what, path string, start rowReader) error {
	err := im.read(path, start)
	if errors.Is(err, fs.ErrNotExist) {
		im.notef("no %s: %s is absent", what, path)
		return nil
	}
	return err
}

// columns finds each of some columns. "a|b" accepts either name.
func columns(r *table.Reader, names ...string) ([]int, error) {
	found := make([]int, len(names))
	for i, name := range names {
		aliases := strings.Split(name, "|")
		if found[i] = r.Column(aliases...); found[i] < 0 {
			return nil, fmt.Errorf("it has no column %s", strings.Join(aliases, " or "))
		}
	}
	return found, nil
}

// number reads a cell as a value that a dataset can hold, or NaN if it is empty.
func number(r *table.Reader, column int, least float64) (float64, error) {
	value, has, err := r.Number(column)
	switch {
	case err != nil || !has:
		return math.NaN(), err
	case value < least || math.Abs(value) > math.MaxFloat32:
		return math.NaN(), r.CellErrorf(column, "is out of range")
	}
	return value, nil
}

// amounts reads cells that cannot be negative.
func amounts(r *table.Reader, columns []int) ([]float64, error) {
	values := make([]float64, len(columns))
	for i, column := range columns {
		var err error
		if values[i], err = number(r, column, 0); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func whole(r *table.Reader, column, least, most int) (int, error) {
	value, has, err := r.Number(column)
	if err != nil || !has || value != math.Trunc(value) || value < float64(least) || value > float64(most) {
		return 0, r.CellErrorf(column, "is not a whole number from %d to %d", least, most)
	}
	return int(value), nil
}
