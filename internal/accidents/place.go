package accidents

import (
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"golang.org/x/text/unicode/norm"

	"tachostream/aggregate"
	"tachostream/internal/table"
)

// Outcome says whether an accident found its zone.
type Outcome int

// The outcomes.
const (
	Placed    Outcome = iota
	Outside           // its position is in no zone
	Unknown           // no zone has its zone's id or name
	Ambiguous         // several zones have that name
)

// Placer finds the zones of accidents. It is safe for concurrent use.
type Placer struct {
	zones    *aggregate.Zones
	byName   map[string][]aggregate.ZoneKey
	byNumber map[string][]aggregate.ZoneKey
	centres  map[aggregate.ZoneKey]orb.Point
	// byNameOnly is set for districts without shapes, where a position is no help.
	byNameOnly bool
}

// NewPlacer indexes the zones' names.
func NewPlacer(zones *aggregate.Zones) *Placer {
	p := &Placer{zones: zones, byName: map[string][]aggregate.ZoneKey{}, byNumber: map[string][]aggregate.ZoneKey{}, centres: map[aggregate.ZoneKey]orb.Point{}}
	for _, key := range zones.Keys() {
		name := table.Key(zones.Name(key))
		p.byName[name] = append(p.byName[name], key)
		if number := asNumber(zones.ID(key)); number != "" {
			p.byNumber[number] = append(p.byNumber[number], key)
		}
		if outline := zones.Outline(key); len(outline) > 0 {
			p.centres[key] = outline.Bound().Center()
		}
	}
	p.byNameOnly = len(p.byName) > 0 && len(p.centres) == 0
	return p
}

// Place goes by the position if there is one, then by the zone's id, then by
// its name. Codes are never translated.
func (p *Placer) Place(a *Accident) (aggregate.ZoneKey, Outcome) {
	if a.HasPosition && !p.byNameOnly {
		if key := p.zones.Locate(a.Lon, a.Lat); key != 0 {
			return key, Placed
		}
		return 0, Outside
	}
	return p.Find(a.Zone)
}

// Find returns the zone that an id, a name or a Korean address stands for.
func (p *Placer) Find(text string) (aggregate.ZoneKey, Outcome) {
	if key, _ := p.zones.Key(text); key != 0 {
		return key, Placed
	}
	candidates := p.byName[table.Key(text)]
	if len(candidates) == 0 {
		candidates = p.byNumber[asNumber(text)]
	}
	if words := strings.Fields(text); len(candidates) == 0 && len(words) > 1 && strings.ContainsFunc(text, isHangul) {
		candidates = p.findAddress(words)
	}
	switch {
	case len(candidates) == 0 || table.Key(text) == "":
		return 0, Unknown
	case len(candidates) > 1:
		return 0, Ambiguous
	}
	return candidates[0], Placed
}

var numericCode = regexp.MustCompile(`^0*(\d+|\d{1,3}([,. ]\d{3})+?)([.,]0)?$`)

// asNumber returns the digits of a code that a spreadsheet may have taken for a
// number, as in 6037, 06037, 6,037 and 6037.0, or "" for any other text.
func asNumber(text string) string {
	if match := numericCode.FindStringSubmatch(norm.NFKC.String(text)); match != nil {
		return table.Key(match[1])
	}
	return ""
}

// findAddress tries the parts of an address such as "경기도 수원시 장안구 파장동",
// the smallest area first. Names repeat between cities, so a zone only fits if it
// lies within each city or province that the address names.
func (p *Placer) findAddress(words []string) []aggregate.ZoneKey {
	var areas []orb.Bound
	for i, word := range words[:min(len(words), 2)] {
		if area, known := koreanArea(word, i == 0); known {
			areas = append(areas, area)
		}
	}
	liesElsewhere := func(key aggregate.ZoneKey) bool {
		centre, known := p.centres[key]
		return known && slices.ContainsFunc(areas, func(area orb.Bound) bool { return !area.Contains(centre) })
	}
	for end := len(words); end > 0; end-- {
		for start := max(0, end-3); start < end; start++ {
			name, _, _ := strings.Cut(strings.Join(words[start:end], ""), "(")
			for _, spelling := range []string{name, name + "시"} {
				if keys := slices.DeleteFunc(slices.Clone(p.byName[table.Key(spelling)]), liesElsewhere); len(keys) > 0 {
					return keys
				}
			}
		}
	}
	return nil
}

func isHangul(r rune) bool { return r >= '가' && r <= '힣' }

// koreanAreas are rough boxes around the provinces and the metropolitan cities,
// by the start of their names. They only have to tell apart districts of one name.
var koreanAreas = []struct {
	names                    string
	west, south, east, north float64
}{
	{"서울", 126.76, 37.42, 127.19, 37.71},
	{"부산", 128.75, 34.95, 129.32, 35.40},
	{"대구", 128.34, 35.60, 128.92, 36.33},
	{"인천", 124.50, 36.90, 126.80, 38.00},
	{"광주", 126.64, 35.05, 127.03, 35.26},
	{"대전", 127.24, 36.18, 127.56, 36.50},
	{"울산", 128.96, 35.32, 129.47, 35.73},
	{"세종", 127.12, 36.40, 127.42, 36.74},
	{"경기", 126.37, 36.89, 127.86, 38.30},
	{"강원", 127.08, 37.02, 129.37, 38.62},
	{"충북 충청북", 127.27, 36.00, 128.66, 37.27},
	{"충남 충청남", 125.50, 35.97, 127.65, 37.08},
	{"전북 전라북", 125.90, 35.29, 127.92, 36.20},
	{"전남 전라남", 125.00, 33.90, 127.92, 35.50},
	{"경북 경상북", 127.79, 35.56, 131.90, 37.56},
	{"경남 경상남", 127.57, 34.45, 129.23, 35.92},
	{"제주", 126.10, 33.10, 127.00, 34.05},
}

// pohang has a 남구 and a 북구, as does Daegu, which lies within the same box.
var pohang = orb.Bound{Min: orb.Point{128.98, 35.83}, Max: orb.Point{129.60, 36.35}}

func koreanArea(word string, isFirst bool) (orb.Bound, bool) {
	if word == "포항시" {
		return pohang, true
	}
	// 광주시 is a city of Gyeonggi, and not the metropolis.
	if !isFirst || word == "광주시" {
		return orb.Bound{}, false
	}
	for _, area := range koreanAreas {
		for name := range strings.FieldsSeq(area.names) {
			if strings.HasPrefix(word, name) {
				return orb.Bound{Min: orb.Point{area.west, area.south}, Max: orb.Point{area.east, area.north}}, true
			}
		}
	}
	return orb.Bound{}, false
}
