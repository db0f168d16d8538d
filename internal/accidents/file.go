package accidents

import (
	"time"

	"tachostream/internal/fileset"
	"tachostream/internal/sidefeed"
)

// File is what a file of accidents says. Every message has an id.
type File struct {
	Messages []Message
	sidefeed.Tally
}

// Recognise reports, from its first rows, whether a file holds accidents.
func Recognise(from fileset.File, options sidefeed.Options) bool {
	source, err := feed.Open(from, options)
	if err != nil {
		return false
	}
	defer source.Close()
	if source.Table == nil {
		first := source.FirstMessage()
		return first.Has("complete_until", "retracted", "reported", "slight", "serious", "killed") && !first.Has("speed")
	}
	_, err = newLayout(source)
	return err == nil && source.Table.Column("speed") < 0
}

// Read reads a table or JSON.
func Read(from fileset.File, options sidefeed.Options) (*File, error) {
	source, err := feed.Open(from, options)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	if source.Table != nil {
		return readTable(source)
	}
	file := &File{}
	file.Tally, err = source.Walk(nil, func(o *sidefeed.Object) error {
		m, err := fromObject(o)
		if err == nil {
			file.Messages = append(file.Messages, m)
		}
		return err
	})
	return file, err
}

func readTable(source *sidefeed.Source) (*File, error) {
	l, err := newLayout(source)
	if err != nil {
		return nil, err
	}
	rows := newCollector(l)
	tally, err := source.Walk(rows.add, nil)
	if err != nil {
		return nil, err
	}
	notes, err := rows.finish()
	tally.Notes = append(tally.Notes, notes...)
	return &File{rows.messages, tally}, err
}

// Marker vouches for the local days from the file's first accident to its last.
// It reports false if the file has no accident, or brings a marker of its own.
func (f *File) Marker(location *time.Location) (Message, bool) {
	var first, last time.Time
	for _, m := range f.Messages {
		if m.IsMarker() {
			return Message{}, false
		}
		if !m.Retracted && (first.IsZero() || m.Time.Before(first)) {
			first = m.Time
		}
		if !m.Retracted && m.Time.After(last) {
			last = m.Time
		}
	}
	return Message{CompleteFrom: Midnight(first, location), CompleteUntil: Midnight(last, location).AddDate(0, 0, 1)}, !first.IsZero()
}

// Midnight returns the start of a time's local day.
func Midnight(t time.Time, location *time.Location) time.Time {
	year, month, day := t.In(location).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, location)
}
