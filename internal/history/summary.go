package history

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"tachostream/aggregate"
)

// Summary tells what became of the sources.
type Summary struct {
	// Of the accidents, each is counted under one of these.
	Counted, Harmless, OtherHours, Outside, Unknown, Ambiguous int

	Risk                     int // of those counted
	CountHours, WeatherHours int
	// Gaps are the spans taken as missing from the accident feed.
	Gaps [][2]time.Time

	placed []placed
	// The zone texts that found their zone, and those that did not.
	found, unknown, ambiguous map[string]bool
	swapped                   int // of those outside: the ones that would be inside
}

// String accounts for every accident.
func (s *Summary) String() string {
	example := func(texts map[string]bool) string {
		return slices.Min(append(slices.Collect(maps.Keys(texts)), "\U0010FFFF"))
	}
	return listCounts(fmt.Sprintf("%d counted", s.Counted), []counted{
		{s.Outside, "outside the zones"}, {s.OtherHours, "outside the hours"}, {s.Harmless, "without casualties"},
		{s.Unknown, fmt.Sprintf("in unknown zones such as %q", example(s.unknown))},
		{s.Ambiguous, fmt.Sprintf("under a name that several zones have, such as %q (see --zone-filter)", example(s.ambiguous))},
	})
}

// explain refuses a result that can only come from files that do not fit together.
func (s *Summary) explain(zones *aggregate.Zones) error {
	keys := zones.Keys()
	switch {
	case s.swapped > len(s.placed):
		return fmt.Errorf("%d accidents lie in the zones only if longitude and latitude are swapped; exchange them with --accident-column lon=NAME,lat=NAME", s.swapped)
	case len(s.placed) == 0 && s.Unknown > 0 && keys == nil:
		return errors.New("the accidents have no coordinates, so H3 cells cannot hold them; give a boundary file, or leave out --zones to use the zones that they name")
	case len(s.placed) == 0 && s.Unknown > 0:
		return fmt.Errorf("no accident counts (%s); the zones have ids such as %q and names such as %q, which --zone-id and --zone-name change", s, zones.ID(keys[0]), zones.Name(keys[0]))
	case len(s.placed) == 0:
		return fmt.Errorf("no accident counts (%s); check that --zones covers their place, and --from and --to their days", s)
	}
	// Korea's two systems of district codes share some numbers, for different
	// districts. They show by unknown codes among those that were found.
	found, prefixes := 0, map[string]bool{}
	prefix := func(code string) string { return fmt.Sprint(len(code), code[:2]) }
	isCode := func(text string) bool { return len(text) >= 5 && strings.Trim(text, "0123456789") == "" }
	for text := range s.found {
		if isCode(text) {
			found, prefixes[prefix(text)] = found+1, true
		}
	}
	strangers := slices.DeleteFunc(slices.Sorted(maps.Keys(s.unknown)), func(text string) bool { return !isCode(text) || !prefixes[prefix(text)] })
	unused := len(keys) - len(s.found)
	if len(strangers) > 0 && len(strangers) >= found && unused > 0 {
		return fmt.Errorf("%d zone codes of the accidents, such as %s, are unknown, and only %d are known: the files seem to use different code systems. "+
			"Join them by name, with --accident-column zone=NAME, or choose the matching --zone-id", len(strangers), strangers[0], found)
	}
	return nil
}

type counted struct {
	count int
	what  string
}

// listCounts appends the counts that are not zero.
func listCounts(text string, counts []counted) string {
	for _, c := range counts {
		if c.count > 0 {
			text += fmt.Sprintf(", %d %s", c.count, c.what)
		}
	}
	return text
}
