package accidents

import (
	"fmt"
	"hash/maphash"
	"io"
	"regexp"
	"strconv"
	"time"

	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

// Options settle what a file leaves open.
type Options struct {
	Table   table.Options
	Columns map[string]string // the column of a field, where it is not detected
}

func (o Options) table() table.Options {
	options := o.Table
	options.Known = aliases.Known(o.Columns)
	return options
}

// File is what a file of accidents says. Every message has an id.
type File struct {
	Messages []Message
	sidefeed.Tally
}

// Recognise reports, from its first rows, whether a file holds accidents.
func Recognise(path string, options Options) bool {
	source, err := sidefeed.Open(path, options.table())
	if err != nil {
		return false
	}
	defer source.Close()
	if source.Table == nil {
		first := source.FirstObject()
		return first.Has("complete_until", "retracted", "reported", "slight", "serious", "killed") && !first.Has("speed")
	}
	_, err = newLayout(source.Table, options.Columns)
	return err == nil && source.Table.Column("speed") < 0
}

// ReadFile reads a table or JSON from a file, or from standard input for "-".
func ReadFile(path string, options Options) (*File, error) {
	source, err := sidefeed.Open(path, options.table())
	if err != nil {
		return nil, err
	}
	return read(source, options)
}

// Read is ReadFile for a stream.
func Read(input io.Reader, name string, options Options) (*File, error) {
	source, err := sidefeed.New(input, name, options.table())
	if err != nil {
		return nil, err
	}
	return read(source, options)
}

func read(source *sidefeed.Source, options Options) (*File, error) {
	defer source.Close()
	file := &File{}
	var rows *collector
	var err error
	if source.Table != nil {
		l, err := newLayout(source.Table, options.Columns)
		if err != nil {
			return nil, err
		}
		rows = &collector{layout: l, location: source.Location, seed: maphash.MakeSeed(), seen: map[uint64]bool{}, uses: map[string]int{}, groups: map[string]int{}}
	}
	file.Tally, err = source.Walk(func() error { return rows.add() }, func(o *sidefeed.Object) error {
		m, err := fromObject(o)
		if err == nil {
			file.Messages = append(file.Messages, m)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if rows != nil {
		if file.Messages, err = rows.finish(); err != nil {
			return nil, err
		}
		for _, note := range rows.notes {
			file.Notes = append(file.Notes, source.Name+": "+note)
		}
	}
	return file, nil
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

// collector turns rows into accidents.
type collector struct {
	*layout
	location *time.Location
	messages []Message

	seed   maphash.Seed
	seen   map[uint64]bool // the rows that had no id
	uses   map[string]int  // of each id that was given out
	groups map[string]int  // by id, time and place: the accident that casualties join
	stated []int           // by accident: the casualties that its row claims

	repeats, twins, placeless int
	hasTimeOfDay              bool
}

// roundedID matches what a spreadsheet leaves of a long id. Many ids round alike.
var roundedID = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)

func (c *collector) add() error {
	m, err := c.row()
	if err != nil {
		return err
	}
	if roundedID.MatchString(m.ID) {
		m.ID = ""
	}
	local := m.Time.In(c.location)
	c.hasTimeOfDay = c.hasTimeOfDay || m.Retracted || local.Hour() != 0 || local.Minute() != 0
	switch {
	case m.Retracted:
		m.ID = string(m.Key())
	case !m.HasPosition && m.Zone == "":
		c.placeless++
		return nil
	case c.severity != "":
		return c.addCasualty(m)
	case m.ID == "":
		// Two accidents can share a zone and an hour, but hardly a spot or a minute.
		if c.repeatsRow() && (m.HasPosition || local.Minute() != 0) {
			c.repeats++
			return nil
		}
		m.ID = c.unique(m.Identity())
	}
	c.messages, c.stated = append(c.messages, m), append(c.stated, 0)
	return nil
}

func (c *collector) repeatsRow() bool {
	var hash maphash.Hash
	hash.SetSeed(c.seed)
	for column := range c.Header {
		maphash.WriteComparable(&hash, c.Text(column)+"\x00")
	}
	repeats := c.seen[hash.Sum64()]
	c.seen[hash.Sum64()] = true
	return repeats
}

// unique numbers the second and later accidents that would share an id.
func (c *collector) unique(id string) string {
	if c.uses[id]++; c.uses[id] == 1 {
		return id
	}
	c.twins++
	return id + "-" + strconv.Itoa(c.uses[id])
}

func (c *collector) addCasualty(m Message) error {
	if _, err := c.grade(&m.Accident); err != nil {
		return err
	}
	stated, err := c.count("casualties")
	if err != nil {
		return err
	}
	group := m.ID + " " + m.Identity()
	at, known := c.groups[group]
	if !known {
		at, c.groups[group] = len(c.messages), len(c.messages)
		m.ID = c.unique(string(m.Key()))
		c.messages, c.stated = append(c.messages, m), append(c.stated, stated)
	}
	if !known || c.severity != "accident_severity" {
		casualties, _ := c.grade(&c.messages[at].Accident)
		*casualties = min(*casualties+1, maxCount)
	}
	return nil
}

func (c *collector) finish() ([]Message, error) {
	const tooManyForChance = 3
	if !c.hasTimeOfDay && len(c.messages) >= tooManyForChance {
		return nil, fmt.Errorf("%s: every accident is at midnight, so the time of day is missing; name its column with --accident-column time=NAME", c.Name)
	}
	if c.severity != "casualty_severity" {
		for i := range c.messages {
			a := &c.messages[i]
			a.Slight += max(0, c.stated[i]-a.Reported-a.Slight-a.Serious-a.Killed)
		}
	}
	for _, n := range []struct {
		count int
		text  string
	}{
		{c.placeless, "rows have neither a position nor a zone, and were left out"},
		{c.repeats, "rows without an id repeat an earlier row exactly, and count once"},
		{c.twins, "accidents cannot be told from an earlier one by id, or by time and place, and count as further accidents"},
	} {
		if n.count > 0 {
			c.notes = append(c.notes, fmt.Sprint(n.count, " ", n.text))
		}
	}
	return c.messages, nil
}
