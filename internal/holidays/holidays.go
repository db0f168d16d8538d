// Package holidays knows the public holidays of countries, and reads users' own.
package holidays

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"tachostream/internal/fileset"
	"tachostream/internal/table"
)

// Calendar is a set of holidays. A nil *Calendar has none.
type Calendar struct {
	countries []string
	dates     []string
}

// Open joins sources, each a country code, a file of dates, or "none". With no
// source it takes the country that the table options' time zone suggests.
func Open(sources []string, options table.Options) (*Calendar, error) {
	c := &Calendar{}
	if len(sources) == 0 {
		for code, country := range countries {
			if slices.Contains(strings.Fields(country.timeZones), options.Location.String()) {
				c.countries = append(c.countries, code)
			}
		}
	}
	for _, source := range sources {
		code := strings.ToUpper(source)
		if code == "UK" {
			code = "GB"
		}
		if _, known := countries[code]; known {
			c.countries = append(c.countries, code)
		} else if code != "NONE" {
			if err := c.addFile(source, options); err != nil {
				return nil, err
			}
		}
	}
	return c, nil
}

func (c *Calendar) addFile(path string, options table.Options) error {
	err := fileset.Walk(context.Background(), []string{path}, fileset.Visitor{Read: func(file fileset.File, content io.Reader) error {
		options.Known, options.Reopen = append([]string{"name", "holiday"}, dateColumns...), file.Open
		options.Headerless = func(row []string) bool { return startsLikeDate.MatchString(row[0]) }
		r, err := table.New(content, file.Name, options)
		if err != nil {
			return err
		}
		defer r.Close()
		return c.addTable(r)
	}})
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("--holidays: %q is neither a file nor one of the countries %s", path, strings.Join(slices.Sorted(maps.Keys(countries)), ", "))
	}
	return err
}

var (
	dateColumns = []string{"date", "holiday date", "start date", "locdate", "날짜", "일자", "day"}
	// startsLikeDate is not matched by a title such as "2018 holidays".
	startsLikeDate = regexp.MustCompile(`^(\d{5}|\d+\D+\d|[A-Za-z]{3,9}\.? \d\d?\D+\d)`)
)

// addTable reads the column "date", or else the first.
func (c *Calendar) addTable(r *table.Reader) error {
	before := len(c.dates)
	for column := max(r.Column(dateColumns...), 0); r.Next(); {
		day, err := r.Time(column)
		if err != nil {
			return err
		}
		c.dates = append(c.dates, day.Format(time.DateOnly))
	}
	if r.Err() == nil && len(c.dates) == before {
		return fmt.Errorf("%s: holds no date; list one on each line, like 2018-09-24, or use --holidays none", r.Name)
	}
	return r.Err()
}

// Dates returns the holidays of a range of years, sorted, as in "2018-09-24".
func (c *Calendar) Dates(firstYear, lastYear int) []string {
	if c == nil {
		return nil
	}
	dates := slices.Clone(c.dates)
	for _, code := range c.countries {
		// A New Year's Day may be observed on the last day of the year before.
		for year := firstYear; year <= lastYear+1; year++ {
			for _, day := range countries[code].holidays(year) {
				dates = append(dates, day.Format(time.DateOnly))
			}
		}
	}
	first, end := fmt.Sprintf("%04d", firstYear), fmt.Sprintf("%04d", lastYear+1)
	dates = slices.DeleteFunc(dates, func(date string) bool { return date < first || date > end })
	slices.Sort(dates)
	return slices.Compact(dates)
}

// String says where the holidays come from.
func (c *Calendar) String() string {
	if c == nil || len(c.countries)+len(c.dates) == 0 {
		return "none"
	}
	parts := slices.Clone(c.countries)
	if len(c.dates) > 0 {
		parts = append(parts, fmt.Sprintf("%d listed dates", len(c.dates)))
	}
	return strings.Join(parts, " and ")
}
