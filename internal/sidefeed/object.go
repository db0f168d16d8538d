// Package sidefeed holds what the accident and weather feeds share: tolerant
// reading of their JSON, and the walk through a file that counts every row.
package sidefeed

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"tachostream/internal/parse"
	"tachostream/internal/table"
)

// SchemaVersion is the newest version of both feeds' messages.
const SchemaVersion = 1

// maxTextBytes bounds ids and names, which become Kafka keys.
const maxTextBytes = 256

// Object is one JSON message. Names compare by [table.Key], and a number may be
// quoted. The first fault of any getter is kept in Err.
type Object struct {
	Err      error
	fields   map[string]json.RawMessage
	location *time.Location
}

// splitItems cuts a text that holds one object, an array of them, or JSON Lines.
// What cannot be read is an item too.
func splitItems(text []byte) []json.RawMessage {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\uFEFF")))
	var items []json.RawMessage
	if json.Valid(text) {
		if text[0] != '[' || json.Unmarshal(text, &items) != nil {
			items = []json.RawMessage{text}
		}
	} else {
		for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
			if line = bytes.Trim(line, " \t,"); len(line) > 0 && line[0] != '#' && !bytes.HasPrefix(line, []byte("//")) {
				items = append(items, line)
			}
		}
		if items == nil {
			items = []json.RawMessage{text}
		}
	}
	return items
}

func newObject(text []byte, location *time.Location) *Object {
	o := &Object{fields: map[string]json.RawMessage{}, location: location}
	var fields map[string]json.RawMessage
	if json.Unmarshal(text, &fields) != nil || fields == nil {
		o.Err = fmt.Errorf("%.60q is not a JSON object", text)
	}
	for name, value := range fields {
		key := table.Key(name)
		if _, twice := o.fields[key]; twice && key != "" {
			o.Err = errors.New("two fields have names that differ only in case or punctuation")
		}
		o.fields[key] = value
	}
	if version, _ := o.Number("schema_version"); version > SchemaVersion {
		o.Err = fmt.Errorf("schema_version %v is newer than this program's %d; upgrade it", version, SchemaVersion)
	}
	return o
}

// Has reports whether the object has one of the fields.
func (o *Object) Has(names ...string) bool {
	name, _ := o.find(names)
	return name != ""
}

// find returns the first of the fields that has a value.
func (o *Object) find(names []string) (name, text string) {
	for _, name := range names {
		value := o.fields[table.Key(name)]
		if json.Unmarshal(value, &text) != nil {
			text = string(value)
		}
		if text = strings.TrimSpace(text); text != "" {
			return name, text
		}
	}
	return "", ""
}

func (o *Object) fail(name, text, cause string) {
	if o.Err == nil {
		o.Err = fmt.Errorf("%s %.60q %s", name, text, cause)
	}
}

// Text returns a string, or a number as it is written.
func (o *Object) Text(names ...string) string {
	name, text := o.find(names)
	if value := o.fields[table.Key(name)]; name != "" && (value[0] == '{' || value[0] == '[') {
		o.fail(name, text, "is not text")
	}
	return text
}

// Number returns a field's value, and whether it has one.
func (o *Object) Number(names ...string) (float64, bool) {
	name, text := o.find(names)
	if table.IsMissing(text) {
		return 0, false
	}
	value, ok := parse.Float(text)
	if !ok {
		o.fail(name, text, "is not a number")
	}
	return value, ok
}

// Bool returns false for a missing field.
func (o *Object) Bool(names ...string) bool {
	name, text := o.find(names)
	value, ok := ParseBool(text)
	if !ok {
		o.fail(name, text, "is neither true nor false")
	}
	return value
}

// Time reads RFC 3339, with or without seconds and zone, or a Unix time. A
// missing field gives the zero time.
func (o *Object) Time(names ...string) time.Time {
	name, text := o.find(names)
	if name == "" {
		return time.Time{}
	}
	const minutes = len("2006-01-02T15:04")
	millis, ok := parse.Time(text, o.location)
	if !ok && len(text) >= minutes {
		millis, ok = parse.Time(text[:minutes]+":00"+text[minutes:], o.location)
	}
	if count, isNumber := parse.Float(text); isNumber {
		millis, ok = parse.Epoch(count)
	}
	if !ok || CheckTime(time.UnixMilli(millis)) != nil {
		o.fail(name, text, "is not a time from 1970 to 2199, such as 2018-09-13T08:53:00+09:00")
		return time.Time{}
	}
	return time.UnixMilli(millis).UTC()
}

// ParseBool reads the usual spellings of yes and no. Empty is no.
func ParseBool(text string) (value, ok bool) {
	switch text = strings.ToLower(text); {
	case text == "y" || text == "yes":
		return true, true
	case text == "n" || text == "no" || table.IsMissing(text):
		return false, true
	}
	value, err := strconv.ParseBool(text)
	return value, err == nil
}

// CheckTime refuses a missing time, and one outside the years 1970 to 2199.
func CheckTime(t time.Time) error {
	if t.IsZero() {
		return errors.New("the time is missing")
	}
	if year := t.UTC().Year(); year < 1970 || year > 2199 {
		return fmt.Errorf("the year %d is not within 1970 to 2199", year)
	}
	return nil
}

// CheckText refuses an id or a name that is too long or not UTF-8.
func CheckText(field, text string) error {
	if len(text) > maxTextBytes || !utf8.ValidString(text) {
		return fmt.Errorf("%s %.40q is not text of at most %d bytes", field, text, maxTextBytes)
	}
	return nil
}

// Decode reads every object of a message. It returns the good ones, and an error
// that names the first bad one.
func Decode[T any](text []byte, location *time.Location, read func(*Object) (T, error)) ([]T, error) {
	var items []T
	var tally Tally
	for _, object := range splitItems(text) {
		item, err := read(newObject(object, location))
		if err == nil {
			items = append(items, item)
		} else {
			err = fmt.Errorf("item %d: %w", tally.Rows+1, err)
		}
		tally.count(err)
	}
	switch {
	case tally.BadRows == 0:
		return items, nil
	case tally.Rows == 1:
		return nil, errors.Unwrap(tally.Faults[0])
	}
	return items, fmt.Errorf("%w (%d of %d items are bad)", tally.Faults[0], tally.BadRows, tally.Rows)
}
