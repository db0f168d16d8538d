package main

import (
	"github.com/spf13/pflag"

	"tachostream/internal/table"
)

// tableFlags settle what a table does not say about itself.
type tableFlags struct {
	chosen table.Options
	zone   *timeZone
}

// addTableFlags adds --tz and the flags of every command that reads tables, or
// returns the ones that the command has.
func addTableFlags(flags *pflag.FlagSet) *tableFlags {
	if flag := flags.Lookup("encoding"); flag != nil {
		return flag.Value.(*tableSetting).owner
	}
	t := &tableFlags{zone: addTimeZone(flags)}
	add := func(name, usage string, set func(string) error) {
		flags.Var(&tableSetting{owner: t, set: set}, name, usage+" (default: detected)")
	}
	add("encoding", "text `encoding` of the files, such as utf-8, cp949 or latin-1", func(name string) error {
		t.chosen.Encoding = name
		_, err := table.LookupEncoding(name)
		return err
	})
	add("delimiter", "`name` of the cell delimiter: comma, semicolon, tab or pipe", func(name string) (err error) {
		t.chosen.Delimiter, err = table.ParseDelimiter(name)
		return err
	})
	add("decimal", "decimal `mark`: point or comma", func(name string) (err error) {
		t.chosen.Decimal, err = table.ParseDecimal(name)
		return err
	})
	add("date-order", "`order` of dates such as 06/07/21: dmy, mdy, ymd, or yymmdd for bare digits", func(name string) (err error) {
		t.chosen.DateOrder, err = table.ParseDateOrder(name)
		return err
	})
	add("sheet", "`name` of the workbook sheet to read", func(name string) error {
		t.chosen.Sheet = name
		return nil
	})
	return t
}

func (t *tableFlags) options() table.Options {
	options := t.chosen
	options.Location = t.zone.Location
	return options
}

// tableSetting is the value of one table flag.
type tableSetting struct {
	owner *tableFlags
	text  string
	set   func(string) error
}

func (s *tableSetting) String() string { return s.text }
func (s *tableSetting) Type() string   { return "string" }

func (s *tableSetting) Set(text string) error {
	s.text = text
	return s.set(text)
}
