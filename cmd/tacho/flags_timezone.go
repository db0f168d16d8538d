package main

import (
	"errors"
	"time"

	"github.com/spf13/pflag"
)

// timeZone is the value of --tz.
type timeZone struct{ *time.Location }

// addTimeZone adds --tz to a command, or returns the one that it has.
func addTimeZone(flags *pflag.FlagSet) *timeZone {
	if flag := flags.Lookup("tz"); flag != nil {
		return flag.Value.(*timeZone)
	}
	zone := &timeZone{}
	_ = zone.Set("Asia/Seoul") // the zone database is linked in
	flags.Var(zone, "tz", "time `zone` of local days, and of times written without one")
	return zone
}

func (z *timeZone) Type() string { return "zone" }

func (z *timeZone) Set(name string) error {
	location, err := time.LoadLocation(name)
	if err != nil {
		return errors.New("not a time zone; use a name such as Asia/Seoul, Europe/London or UTC")
	}
	z.Location = location
	return nil
}
