package main

import (
	"cmp"

	"github.com/spf13/pflag"

	"tachostream/internal/accidents"
	"tachostream/internal/weather"
)

// feedFlags map the columns of accident and weather files.
type feedFlags struct{ accidents, weather map[string]string }

func addFeedFlags(flags *pflag.FlagSet) *feedFlags {
	f := &feedFlags{}
	flags.StringToStringVar(&f.accidents, "accident-column", nil, "read an accident's field from a column, as in `killed=deaths`")
	flags.StringToStringVar(&f.weather, "weather-column", nil, "read a weather field from a column, as in `precipitation=prcp`")
	return f
}

func (f *feedFlags) check() error {
	if err := cmp.Or(accidents.CheckColumns(f.accidents), weather.CheckColumns(f.weather)); err != nil {
		return usageError{err}
	}
	return nil
}
