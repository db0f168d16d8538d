package api

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"tachostream/aggregate"
)

func (s *server) listHours(ctx context.Context, c *call) error {
	from, to, zone, paging := c.hour("from"), c.hour("to"), c.text("zone"), c.paging(asGeoJSON, asCSV)
	if !to.IsZero() && to.Before(from) {
		c.wrong("to is before from; swap them")
	}
	if err := c.check(); err != nil {
		return err
	}
	to, err := orLatest(ctx, s.hours.Reader, to)
	if err != nil {
		return err
	}
	var next url.Values
	rows, err := scan(ctx, s.scans, nil, func() (rows []aggregate.Hour, err error) {
		rows, next, err = s.readHours(ctx, cmp.Or(from, to), to, zone, paging)
		return rows, err
	})
	if err != nil {
		return err
	}
	if paging.format == asGeoJSON && len(rows) > largestPage {
		return fail(http.StatusBadRequest, "the list has over %d rows, each with an outline; narrow it, page through it with limit, or use CSV", largestPage)
	}
	return list[aggregate.Hour]{
		name: "hours", columns: hourColumns, rows: s.hourRows,
		feature: func(h aggregate.Hour) feature {
			return feature{ID: h.Zone + "/" + timeText(h.Hour), Geometry: outline(s.Zones, h.Zone), Properties: h}
		},
	}.write(c, paging, rows, next, map[string]any{})
}

// readHours stops when the page is full. The next one starts at the hour that
// this one reached, so that paging does not read the earlier hours again.
func (s *server) readHours(ctx context.Context, from, to time.Time, zone string, p paging) (page []aggregate.Hour, next url.Values, err error) {
	kept, err := s.hours.Written(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, hour := range kept {
		if hour.Before(from) || hour.After(to) {
			continue
		}
		rows, err := s.readHour(ctx, hour, zone)
		if err != nil {
			return nil, nil, err
		}
		first := min(p.offset, len(rows))
		end := min(first+p.limit-len(page), len(rows))
		p.offset, page = p.offset-first, append(page, rows[first:end]...)
		if end < len(rows) {
			return page, url.Values{"from": {timeText(hour)}, "to": {timeText(to)}, "offset": {strconv.Itoa(end)}}, nil
		}
	}
	return page, nil, nil
}

func (s *server) readHour(ctx context.Context, hour time.Time, zone string) ([]aggregate.Hour, error) {
	if zone == "" {
		return s.hours.Hour(ctx, hour)
	}
	row, err := readRow[aggregate.Hour](ctx, s.hours.Reader, hour, zone)
	if row == nil {
		return nil, err
	}
	return []aggregate.Hour{*row}, err
}

var (
	classes     = slices.Sorted(maps.Keys(aggregate.EmptyHour("", time.Time{}).Vehicles))
	hourColumns = slices.Concat(
		[]string{"zone", "zone_name", "hour", "revision", "records", "distance_km", "mean_speed"},
		prefixed("vehicles_", classes), prefixed("offences_", kinds), prefixed("hits_", kinds))
)

func (s *server) hourRows(h aggregate.Hour) [][]string {
	return [][]string{slices.Concat(
		[]string{
			h.Zone, s.zoneName(h.Zone), timeText(h.Hour), strconv.FormatInt(h.Revision, 10), strconv.FormatInt(h.Records, 10),
			numberText(&h.DistanceKm), numberText(h.MeanSpeed),
		},
		countTexts(h.Vehicles, classes), countTexts(h.Offences, kinds), countTexts(h.Hits, kinds))}
}
