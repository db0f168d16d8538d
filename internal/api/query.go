package api

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"tachostream/detect"
)

// query reads parameters and keeps the first fault for check. An empty value counts as absent.
type query struct {
	values url.Values
	known  []string
	fault  *failure
}

func newQuery(raw string) *query {
	values, err := url.ParseQuery(raw)
	q := &query{values: values}
	if err != nil {
		q.wrong("the query cannot be read; percent-encode its values")
	}
	return q
}

func (q *query) wrong(format string, args ...any) {
	if q.fault == nil {
		q.fault = fail(http.StatusBadRequest, format, args...)
	}
}

// check comes after the last parameter is read. A misspelt filter would
// otherwise give a plausible answer to another question.
func (q *query) check() error {
	for _, name := range slices.Sorted(maps.Keys(q.values)) {
		if !slices.Contains(q.known, name) {
			q.wrong("%.40q is not a parameter here; this route takes [%s]", name, strings.Join(q.known, " "))
		}
	}
	if q.fault != nil {
		return q.fault
	}
	return nil
}

func (q *query) text(name string) string {
	q.known = append(q.known, name)
	if len(q.values[name]) > 1 {
		q.wrong("%s is given twice; give it once", name)
	}
	return q.values.Get(name)
}

// choice returns the first of the choices by default.
func (q *query) choice(name string, choices ...string) string {
	text := q.text(name)
	if slices.Contains(choices, text) {
		return text
	}
	if text != "" {
		q.wrong("%s=%.40q: use one of %s", name, text, strings.Join(choices, ", "))
	}
	return choices[0]
}

func (q *query) number(name string, usual, least, most int) int {
	text := q.text(name)
	if text == "" {
		return usual
	}
	number, err := strconv.Atoi(text)
	if err != nil || number < least || number > most {
		q.wrong("%s=%.40q: give a whole number from %d to %d", name, text, least, most)
		return usual
	}
	return number
}

// hour returns the start of the hour that a time lies in, or the zero time.
func (q *query) hour(name string) time.Time {
	// The plus of an offset arrives as a space unless it was escaped.
	text := strings.ReplaceAll(q.text(name), " ", "+")
	moment, err := time.Parse(time.RFC3339, text)
	if text != "" && (err != nil || moment.Year() < 1970 || moment.Year() > 2199) {
		q.wrong("%s=%.40q: give a time of the years 1970 to 2199 with its zone, such as 2025-03-03T08:00:00+09:00", name, text)
	}
	return moment.UTC().Truncate(time.Hour)
}

// date returns a date as its midnight in UTC, or the zero time.
func (q *query) date(name string) time.Time {
	text := q.text(name)
	date, err := time.Parse(time.DateOnly, text)
	if text != "" && (err != nil || date.Year() < 1970) {
		q.wrong("%s=%.40q: give a date such as 2025-03-03", name, text)
	}
	return date
}

// kind returns the name of a kind of offence, or "".
func (q *query) kind() string { return q.choiceOrNone("kind", kinds) }

func (q *query) choiceOrNone(name string, choices []string) string {
	if chosen := q.choice(name, choices...); q.values.Get(name) != "" {
		return chosen
	}
	return ""
}

var kinds = func() (names []string) {
	for kind := range detect.Kind(detect.NumKinds) {
		names = append(names, kind.String())
	}
	return names
}()

// matches reports whether a value passes a filter that may be absent.
func matches(filter, value string) bool { return filter == "" || filter == value }

// fleetFilter returns the one fleet to show, or "" for all.
func (c *call) fleetFilter() string {
	asked := c.text("fleet")
	if c.caller.Fleet == "" {
		return asked
	}
	if !matches(asked, c.caller.Fleet) {
		c.fault = fail(http.StatusForbidden, "this token is for the fleet %q alone; leave the parameter fleet out", c.caller.Fleet)
	}
	return c.caller.Fleet
}
