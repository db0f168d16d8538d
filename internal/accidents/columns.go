package accidents

import (
	"errors"
	"fmt"
	"strings"

	"tachostream/internal/geo"
	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

// feed covers the canonical layout, Korea's road authority and TAAS, Britain's
// STATS19 with its local editions, and New York.
var feed = sidefeed.NewFeed("--accident-column", sidefeed.Aliases{
	"id": {"accident id", "사고번호", "구분번호", "accident index", "collision index", "collision id", "crash id", "AREFNO",
		"reference number", "accident reference", "collision reference"},
	"time": {"발생년월일시", "사고일시", "발생일시", "crash time", "accident time", "collision time", "output time", "time 24hr"},
	"date": {"crash date", "accident date", "collision date", "output date", "발생일", "발생일자", "발생년월일", "사고일자"},
	"year": {"발생년", "발생년도"}, "month": {"발생월"}, "day": {"발생일"},
	"hour":   {"발생시간", "발생시각"},
	"minute": {"발생분"},

	"lon":      {"longitude", "lng", "long", "경도"},
	"lat":      {"latitude", "위도"},
	"easting":  {"grid ref easting", "location easting osgr"},
	"northing": {"grid ref northing", "location northing osgr"},
	"utmk_x":   {"발생위치X_UTMK"},
	"utmk_y":   {"발생위치Y_UTMK"},
	"zone":     {"zone id", "zone name", "zone code", "시군구", "발생지시군구", "area name", "borough", "district", "자치구"},
	"city":     {"발생지시도", "시도"},

	"reported": {"부상신고자수", "부상신고자"},
	"slight":   {"경상자수", "경상자"},
	"serious":  {"중상자수", "중상자"},
	"killed":   {"사망자수", "사망자", "number of persons killed", "fatalities", "deaths"},
	"injured":  {"number of persons injured", "부상자수", "injuries"},
	"vehicles": {"number of vehicles", "number vehicles"},

	"casualty_severity": {},
	"severity":          {},
	"accident_severity": {"collision severity"},
	"casualties":        {"number of casualties", "number casualties"},
	"retracted":         {"deleted"},
})

// CheckColumns refuses a mapping from field to column that names no field.
func CheckColumns(chosen map[string]string) error { return feed.Check(chosen) }

// layout reads the rows of one table.
type layout struct {
	*table.Reader
	source  *sidefeed.Source
	columns sidefeed.Columns
	// severity is the field that grades a row, if the table has no counts.
	severity string
}

var countFields = []string{"reported", "slight", "serious", "killed", "injured"}

func newLayout(source *sidefeed.Source) (*layout, error) {
	r, c := source.Table, source.Columns
	l := &layout{Reader: r, source: source, columns: c}
	for _, field := range []string{"accident_severity", "severity", "casualty_severity"} {
		if c.Any(field) && !c.Any(countFields...) {
			l.severity = field
		}
	}
	switch {
	case c.All("id", "retracted"):
	case !source.HasTime():
		return nil, source.Lacks("the time", "time=NAME")
	case !c.Any(countFields...) && l.severity == "":
		return nil, source.Lacks("the casualties", "slight=NAME (also reported, serious, killed), or casualty_severity=NAME")
	case !c.All("lon", "lat") && !c.All("easting", "northing") && !c.All("utmk_x", "utmk_y") && !c.Any("zone"):
		return nil, source.Lacks("the place", "lon=NAME,lat=NAME or zone=NAME")
	}
	if r.Column("number of persons injured") >= 0 && r.Column("crash date") >= 0 {
		r.AssumeDateOrder(table.MonthFirst)
	}
	if c.Any("slight", "serious") {
		c["injured"] = -1 // it would be their sum
	}
	if c.Any("injured") {
		source.Notef("injuries are not graded, so each counts as slight")
	}
	if c.Any("killed") && !c.Any("slight", "serious", "injured") {
		source.Notef("only deaths are counted; if a column holds injuries, name it with --accident-column slight=NAME (also serious, injured)")
	}
	if l.severity == "accident_severity" {
		source.Notef("only the worst casualty of each accident is graded, so the others count as slight")
	}
	if c.Any("easting") && !c.Any("lon") && table.Key(r.Header[c["easting"]]) == "easting" {
		source.Notef("eastings and northings were read as the British National Grid")
	}
	return l, nil
}

// text returns a field's cell, or "" for the spellings of "no value".
func (l *layout) text(field string) string {
	if text := l.Text(l.columns[field]); !table.IsMissing(text) {
		return text
	}
	return ""
}

// row reads one row. In a table graded by severity, the counts stay zero.
func (l *layout) row() (m Message, err error) {
	m.ID = l.text("id")
	if zone := l.text("zone"); zone != "" {
		m.Zone = l.text("city") + " " + zone
	}
	var known bool
	if m.Retracted, known = sidefeed.ParseBool(l.text("retracted")); !known {
		return m, l.CellErrorf(l.columns["retracted"], "is neither true nor false")
	}
	if m.Retracted && m.ID != "" {
		return m, m.tidy()
	}
	if m.Time, err = l.source.Time(); err != nil {
		return m, err
	}
	if err := l.position(&m.Accident); err != nil {
		return m, err
	}
	for _, c := range m.counts() {
		// The number of vehicles adds no risk, so -1 or a word there costs no accident.
		if *c.value, err = l.count(c.field); err != nil && c.field != "vehicles" {
			return m, err
		}
	}
	injured, err := l.count("injured")
	if err != nil {
		return m, err
	}
	m.Slight += injured
	return m, m.tidy()
}

func (l *layout) count(field string) (int, error) {
	value, _, err := l.Number(l.columns[field])
	if err != nil {
		return 0, err
	}
	return count(field, value)
}

// positions are the pairs of fields that can place an accident, the best first.
var positions = []struct {
	x, y         string
	project      geo.Projection
	mostX, mostY float64
}{
	{x: "lon", y: "lat"},
	{"easting", "northing", geo.NationalGrid, 700_000, 1_300_000},
	{"utmk_x", "utmk_y", geo.KoreaUnified, 1_500_000, 2_600_000},
}

func (l *layout) position(a *Accident) error {
	for _, p := range positions {
		x, hasX, errX := l.Number(l.columns[p.x])
		y, hasY, errY := l.Number(l.columns[p.y])
		switch {
		case errX != nil:
			return errX
		case errY != nil:
			return errY
		case !hasX || !hasY || x == y && (x == 0 || x == -1): // both stand for "unknown"
			continue
		case p.project == nil:
			err := a.setPosition(x, y)
			if errors.Is(err, errSwapped) {
				err = fmt.Errorf("%w; exchange them with --accident-column 'lon=%s,lat=%s'", err, l.Header[l.columns["lat"]], l.Header[l.columns["lon"]])
			}
			return err
		case min(x, y) < 1000 || x > p.mostX || y > p.mostY:
			return fmt.Errorf("%s %v and %s %v lie off the national grid; convert them to degrees, as lon and lat", p.x, x, p.y, y)
		}
		return a.setPosition(p.project(x, y))
	}
	return nil
}

// grade returns the count of an accident that the row's severity adds to.
func (l *layout) grade(a *Accident) (*int, error) {
	column := l.columns[l.severity]
	word := table.Key(strings.TrimSuffix(l.Text(column), ".0"))
	if strings.HasPrefix(l.Text(column), "-") {
		word = ""
	}
	// Other countries number their grades the other way round.
	if len(word) == 1 && l.severity == "severity" && !l.columns.Any("easting") {
		return nil, errors.New("a number does not say how bad a casualty is; if 1 is fatal, 2 serious and 3 slight, pass --accident-column casualty_severity=" + l.Header[column])
	}
	switch word {
	case "1", "fatal", "killed", "사망", "사망사고":
		return &a.Killed, nil
	case "2", "serious", "severe", "veryserious", "moderatelyserious", "lessserious", "중상", "중상사고":
		return &a.Serious, nil
	case "3", "slight", "minor", "경상", "경상사고":
		return &a.Slight, nil
	case "reported", "부상신고", "부상신고사고":
		return &a.Reported, nil
	}
	return nil, l.CellErrorf(column, "is not a severity; use fatal, serious or slight, or 1, 2 or 3")
}
