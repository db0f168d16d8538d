package accidents

import (
	"fmt"
	"hash/maphash"
	"regexp"
	"strconv"
)

// collector turns rows into accidents.
type collector struct {
	*layout
	messages []Message

	seed   maphash.Seed
	seen   map[uint64]bool // the rows that had no id
	uses   map[string]int  // of each id that was given out
	groups map[string]int  // by id, time and place: the accident that casualties join
	stated []int           // by accident: the casualties that its row claims

	repeats, twins, placeless int
	hasTimeOfDay              bool
}

func newCollector(l *layout) *collector {
	return &collector{layout: l, seed: maphash.MakeSeed(), seen: map[uint64]bool{}, uses: map[string]int{}, groups: map[string]int{}}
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
	local := m.Time.In(c.source.Location)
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

// finish completes the accidents, and returns notes on what was merged or left out.
func (c *collector) finish() (notes []string, err error) {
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
			notes = append(notes, fmt.Sprintf("%s: %d %s", c.Name, n.count, n.text))
		}
	}
	return notes, nil
}
