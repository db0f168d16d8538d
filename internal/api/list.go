package api

import (
	"maps"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"tachostream/internal/table"
)

const (
	asJSON, asGeoJSON, asCSV = "json", "geojson", "csv"

	usualPage, largestPage = 1000, 10_000
	// largestFile bounds CSV and GeoJSON, which are not paged unless the caller asks.
	largestFile = 200_000
)

// paging is the part of a list that a caller wants, and in which format.
type paging struct {
	format        string
	offset, limit int
}

// paging reads the parameters of a list that comes in JSON and in some other formats.
func (q *query) paging(others ...string) paging {
	p, usual := paging{format: asJSON}, usualPage
	if len(others) > 0 {
		p.format = q.choice("format", append([]string{asJSON}, others...)...)
	}
	if p.format != asJSON {
		usual = largestFile
	}
	p.limit, p.offset = q.number("limit", usual, 1, largestPage), q.number("offset", 0, 0, math.MaxInt32)
	return p
}

// list says how to write items of one type.
type list[T any] struct {
	name string // of the CSV file
	// about holds parameters that say what was listed. They go into the JSON and
	// into the link to the next page, which so stays on the same hour or days.
	about   map[string]string
	columns []string
	rows    func(T) [][]string
	feature func(T) feature
}

type feature struct {
	Type       string    `json:"type"`
	ID         string    `json:"id"`
	Geometry   *geometry `json:"geometry"`
	Properties any       `json:"properties"`
}

type geometry struct {
	Type        string `json:"type"`
	Coordinates any    `json:"coordinates"`
}

// page writes the wanted part of a whole list.
func (l list[T]) page(c *call, p paging, all []T) error {
	from := min(p.offset, len(all))
	to := min(from+p.limit, len(all))
	var next url.Values
	if to < len(all) {
		next = url.Values{"offset": {strconv.Itoa(to)}}
	}
	return l.write(c, p, all[from:to], next, map[string]any{"total": len(all)})
}

// write writes a page. Next holds the parameters that differ for the following one, if there is one.
func (l list[T]) write(c *call, p paging, items []T, next url.Values, body map[string]any) error {
	if next != nil && p.limit == largestFile {
		return fail(http.StatusBadRequest, "the list has over %d items; narrow it, or page through it with limit", largestFile)
	}
	body["items"], body["next"] = append([]T{}, items...), nil
	link := maps.Clone(c.values)
	for name, value := range l.about {
		body[name] = nil
		if value != "" {
			body[name], link[name] = value, []string{value}
		}
	}
	if next != nil {
		maps.Copy(link, next)
		target := c.request.URL.EscapedPath() + "?" + link.Encode()
		body["next"] = target
		c.Header().Set("Link", "<"+target+`>; rel="next"`)
	}
	switch p.format {
	case asGeoJSON:
		features := make([]feature, len(items))
		for i, item := range items {
			features[i] = l.feature(item)
			features[i].Type = "Feature"
		}
		return writeJSON(c, http.StatusOK, geoJSONType, struct {
			Type     string    `json:"type"`
			Features []feature `json:"features"`
		}{"FeatureCollection", features})
	case asCSV:
		l.writeCSV(c, items)
		return nil
	}
	return c.reply(body)
}

// writeCSV drops errors, which can only mean that the caller has left.
func (l list[T]) writeCSV(c *call, items []T) {
	c.Header().Set("Content-Type", "text/csv; charset=utf-8")
	c.Header().Set("Content-Disposition", `attachment; filename="`+l.name+`.csv"`)
	out := table.NewWriter(c)
	_ = out.Write(l.columns...)
	for _, item := range items {
		for _, row := range l.rows(item) {
			_ = out.Write(row...)
		}
	}
	_ = out.Flush()
}

func timeText(moment time.Time) string {
	if moment.IsZero() {
		return ""
	}
	return moment.UTC().Format(time.RFC3339)
}

func numberText(number *float64) string {
	if number == nil {
		return ""
	}
	return strconv.FormatFloat(*number, 'f', -1, 64)
}

func countTexts(counts map[string]int64, names []string) []string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = strconv.FormatInt(counts[name], 10)
	}
	return texts
}

func prefixed(prefix string, names []string) []string {
	all := make([]string, len(names))
	for i, name := range names {
		all[i] = prefix + name
	}
	return all
}
