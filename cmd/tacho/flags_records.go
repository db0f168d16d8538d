package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tachostream/internal/recordfile"
	"tachostream/internal/table"
	"tachostream/internal/tempfile"
)

// recordFlags say how to read files of tachograph records.
type recordFlags struct {
	chosen recordfile.Options
	tables *tableFlags
}

// addRecordFlags adds the table flags too.
func addRecordFlags(flags *pflag.FlagSet) *recordFlags {
	f := &recordFlags{tables: addTableFlags(flags)}
	flags.Var(&f.chosen.Columns, "column", "read a record's field from a column, as in speed=speed_mph; may be repeated")
	flags.Var(&f.chosen.SpeedUnit, "speed-unit", "unit of the files' speeds and limits: km/h, mph, m/s or knots (default: the column's, else km/h)")
	flags.BoolVar(&f.chosen.SwapLonLat, "swap-lon-lat", false, "the records have longitude and latitude the wrong way round")
	flags.StringVar(&f.chosen.VehicleID, "vehicle-id", "", "`id` for records that name no vehicle or trip (default: the file's name)")
	flags.StringVar(&f.chosen.FleetID, "fleet-id", "", "`id` for records that name no fleet")
	return f
}

func (f *recordFlags) options() recordfile.Options {
	options := f.chosen
	options.Table = f.tables.options()
	return options
}

// rejectList is --rejects: every bad row, as CSV.
type rejectList struct {
	path  string
	spool tempfile.Buffer
	rows  *table.Writer
}

func addRejectsFlag(flags *pflag.FlagSet) *rejectList {
	l := &rejectList{}
	flags.StringVar(&l.path, "rejects", "", "CSV `file` to list every bad row in, with its line and cause")
	l.reset()
	return l
}

// reset empties the list. Errors in writing it come back from save.
func (l *rejectList) reset() {
	l.spool.Close()
	l.rows = table.NewWriter(&l.spool)
	_ = l.rows.Write("file", "line", "cause")
}

func (l *rejectList) add(bad *table.RowError) {
	if l.path != "" {
		_ = l.rows.Write(bad.File, strconv.Itoa(bad.Line), bad.Cause)
	}
}

func (l *rejectList) save() error {
	defer l.spool.Close()
	if l.path == "" {
		return nil
	}
	if err := l.rows.Flush(); err != nil {
		return err
	}
	return saveSpool(&l.spool, l.path)
}

// needFiles checks the arguments of a command that reads records.
func needFiles(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("name the files or folders of records, or - for standard input")
	}
	return nil
}
