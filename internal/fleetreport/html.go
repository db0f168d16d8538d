package fleetreport

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/filerun"
	"tachostream/internal/page"
	"tachostream/internal/scorecard"
)

var (
	//go:embed report.html
	layout embed.FS
	//go:embed report.css
	style string
	//go:embed sort.js
	script string
)

// A browser is slow with longer tables. The CSV has every row.
const mostRows, mostZones = 2000, 12

// view is what report.html shows.
type view struct {
	Language, TimeZone, Rules string
	Policy                    string
	Style                     template.CSS
	Script                    template.JS

	Run               *filerun.Report
	First, Last       time.Time
	Total             scorecard.Card
	VehicleCount      int
	MostInAnHour      int64
	Warnings          []string
	Books             string
	Kinds, Hours      []bar
	Zones             []bar
	Vehicles, Drivers cardTable
	Days              cardTable
	Worst             []evidence
	Scoring           scorecard.Scoring
}

type cardTable struct {
	Subject string // vehicle, driver or day
	Cards   []scorecard.Card
	LeftOut int
}

// WriteHTML writes the report in a language that page.Words knows. Rules is the rule set's name.
func (c *Collector) WriteHTML(w io.Writer, run *filerun.Report, rules, lang string) error {
	words, err := page.Words(lang)
	if err != nil {
		return err
	}
	location := c.options.Location
	vehicles := c.cards(scorecard.ByVehicle, overAllDays)
	v := view{
		Language: lang, TimeZone: location.String(), Rules: rules, Scoring: c.options.Scoring,
		Style: template.CSS(style), Script: template.JS(script),
		Policy: "default-src 'none'; img-src data:; style-src " + hashSource(style) + "; script-src " + hashSource(script),
		Run:    run, First: time.UnixMilli(run.First), Last: time.UnixMilli(run.Last), VehicleCount: len(vehicles),
		Vehicles: worstFirst("vehicle", vehicles), Drivers: worstFirst("driver", c.cards(scorecard.ByDriver, overAllDays)),
		Days:  newCardTable("day", c.cards(scorecard.ByVehicle, overAllVehicles)),
		Zones: c.zoneBars(words), MostInAnHour: slices.Max(c.byHour[:]),
	}
	if total := c.cards(scorecard.ByVehicle, overAll); len(total) > 0 {
		v.Total = total[0]
	}
	for kind := range detect.Kind(detect.NumKinds) {
		v.Kinds = append(v.Kinds, bar{Label: words["kind."+kind.String()], Code: kind.String(), Count: run.Offences[kind], Weight: c.options.Scoring.Weights[kind]})
		for _, offence := range c.worst[kind] {
			v.Worst = append(v.Worst, newEvidence(offence))
		}
	}
	for hour, count := range c.byHour {
		v.Hours = append(v.Hours, bar{Label: fmt.Sprintf("%02d", hour), Count: count})
	}
	scale(v.Kinds)
	scale(v.Hours)

	var books, warnings strings.Builder
	run.PrintBooks(&books, location)
	run.Print(&books)
	run.PrintWarnings(&warnings)
	v.Books = books.String()
	for line := range strings.Lines(warnings.String()) {
		v.Warnings = append(v.Warnings, strings.TrimSpace(strings.TrimPrefix(line, "warning:")))
	}
	parsed, err := template.New("report.html").Funcs(formats(words, location)).ParseFS(layout, "report.html")
	if err != nil {
		return err
	}
	return parsed.Execute(w, v)
}

func hashSource(text string) string {
	digest := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'"
}

// worstFirst puts the cards without a score last: they are not ranked.
func worstFirst(subject string, cards []scorecard.Card) cardTable {
	score := func(card scorecard.Card) float64 {
		if card.Score == nil {
			return math.Inf(1)
		}
		return *card.Score
	}
	slices.SortStableFunc(cards, func(a, b scorecard.Card) int { return cmp.Compare(score(a), score(b)) })
	return newCardTable(subject, cards)
}

func newCardTable(subject string, cards []scorecard.Card) cardTable {
	shown := min(len(cards), mostRows)
	return cardTable{Subject: subject, Cards: cards[:shown], LeftOut: len(cards) - shown}
}

func (c *Collector) zoneBars(words map[string]string) (bars []bar) {
	if c.options.Zones == nil {
		return nil
	}
	keys := slices.SortedFunc(maps.Keys(c.byZone), func(a, b aggregate.ZoneKey) int {
		return cmp.Or(cmp.Compare(c.byZone[b], c.byZone[a]), cmp.Compare(a, b))
	})
	for _, key := range keys[:min(len(keys), mostZones)] {
		name := words["zone.none"]
		if key != 0 {
			name = c.options.Zones.Name(key)
		}
		bars = append(bars, bar{Label: name, Count: c.byZone[key]})
	}
	scale(bars)
	return bars
}

// formats are the template's functions. A nil number is unknown, and shows as a dash.
func formats(words map[string]string, location *time.Location) template.FuncMap {
	// Both languages write numbers alike.
	printer := message.NewPrinter(language.English)
	optional := func(format string, factor float64) func(*float64) string {
		return func(value *float64) string {
			if value == nil {
				return "–"
			}
			return printer.Sprintf(format, *value*factor)
		}
	}
	return template.FuncMap{
		// The arguments after a key are the names and values of its placeholders, in turn.
		"t": func(key string, fills ...any) (string, error) {
			text, known := words[key]
			if !known {
				return "", fmt.Errorf("the report has no words for %q", key)
			}
			for pair := range slices.Chunk(fills, 2) {
				text = strings.ReplaceAll(text, fmt.Sprint("{", pair[0], "}"), fmt.Sprint(pair[1]))
			}
			return text, nil
		},
		"count":    func(n any) string { return printer.Sprintf("%d", n) },
		"decimal":  func(value float64) string { return printer.Sprintf("%.1f", value) },
		"optional": optional("%.1f", 1),
		"percent":  optional("%.0f%%", 100),
		"hours":    func(seconds float64) string { return printer.Sprintf("%d:%02d", int(seconds)/3600, int(seconds)/60%60) },
		"time":     func(t time.Time) string { return t.In(location).Format(time.DateTime) },
		"sum": func(counts map[string]int64) (sum int64) {
			for _, count := range counts {
				sum += count
			}
			return sum
		},
		"kinds": func() (names []string) {
			for kind := range detect.Kind(detect.NumKinds) {
				names = append(names, kind.String())
			}
			return names
		},
	}
}
