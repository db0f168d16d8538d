package recordfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"golang.org/x/text/unicode/norm"

	"tachostream/detect"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

var jsonStart = regexp.MustCompile(`^(\[\s*)?\{\s*"`)

// isJSON allows for a table that starts with a title in brackets: an array must
// open with an object or be empty.
func isJSON(head []byte) bool {
	head = table.Skeleton(head)
	if rest, isArray := bytes.CutPrefix(head, []byte("[")); isArray {
		rest = bytes.TrimSpace(rest)
		return bytes.HasPrefix(rest, []byte("{")) || bytes.HasPrefix(rest, []byte("]"))
	}
	// JSON Lines may have lost the start of its first line, or that is a comment.
	_, second, _ := bytes.Cut(head, []byte("\n"))
	return bytes.HasPrefix(head, []byte("{")) || jsonStart.Match(second)
}

func (f *file) readJSON(input io.Reader) error {
	text, err := table.Text(input, f.Table.Encoding)
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	values := jsonSplitter{input: text, line: 1}
	decoder, factor := wire.NewDecoder(f.Table.Location), f.SpeedUnit.factor()
	var failed error
	yield := func(r *detect.Record, _ []byte, err error) {
		switch {
		case failed != nil:
		case err != nil:
			f.badRow(values.line, err.Error())
		default:
			for _, text := range textsOf(r) {
				*text = norm.NFC.String(*text) // as in tables, since macOS takes Hangul apart
			}
			r.Speed, r.SpeedLimit = convert(r.Speed, factor), convert(r.SpeedLimit, factor)
			failed = f.emit(r, values.line)
		}
	}
	if values.fill(); isOtherJSON(values.buffer) {
		return fmt.Errorf("%s: %w: JSON records need vehicle_id or trip_id, time and speed, under those names", f.name, ErrNotRecords)
	}
	if len(f.Columns) > 0 {
		f.notef("is JSON, whose fields have fixed names, so --column does not apply")
	}
	// The decoder takes no record without an id, so those of a file that has none get one first.
	var named []byte
	if !hasAny(values.buffer, `"vehicle_id"`, `"trip_id"`, `"uniqueId"`) && hasAny(values.buffer, `"speed"`) {
		id, err := f.standInVehicle()
		if err != nil {
			return err
		}
		quoted, _ := json.Marshal(id) // any string can be
		named = fmt.Appendf(nil, `{"vehicle_id":%s,`, quoted)
	}
	for failed == nil && values.next() {
		f.raw = values.value
		switch {
		case len(values.value) > wire.MaxRecordBytes:
			f.badRow(values.line, fmt.Sprintf("the value is over %d KiB; records must be JSON Lines or one array, with nothing around them", wire.MaxRecordBytes>>10))
		case isComment(values.value):
		case values.value[0] != '{':
			f.badRow(values.line, fmt.Sprintf("%.40q is not a JSON object", values.value))
		default:
			value := values.value
			if named != nil && !hasAny(value, `"vehicle_id"`, `"trip_id"`) {
				value = append(named, value[1:]...)
			}
			if err := decoder.Decode(value, yield); err != nil {
				f.badRow(values.line, err.Error())
			}
		}
	}
	switch {
	case failed != nil:
		return failed
	case !errors.Is(values.err, io.EOF):
		return fmt.Errorf("%s: after line %d: %w", f.name, values.line, values.err)
	case values.inArray:
		f.raw = nil
		f.badRow(values.line, "the file ends inside its array, so it was cut short")
	}
	return nil
}

func isComment(line []byte) bool { return line[0] == '#' || bytes.HasPrefix(line, []byte("//")) }

// isOtherJSON reports whether the start of a file has objects, but no records.
func isOtherJSON(start []byte) bool {
	return hasAny(start, `"FeatureCollection"`) || hasAny(start, "{") && !hasAny(start, `"speed"`, `"vehicle_id"`, `"trip_id"`)
}

func hasAny(text []byte, parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return bytes.Contains(text, []byte(part)) })
}
