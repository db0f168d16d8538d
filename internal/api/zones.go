package api

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/hourlog"
	"tachostream/predict"
)

type zone struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// zoneName is "" for a zone that is not in use.
func (s *server) zoneName(id string) string {
	if key, isZone := s.Zones.Key(id); isZone {
		return s.Zones.Name(key)
	}
	return ""
}

func outline(zones *aggregate.Zones, id string) *geometry {
	key, _ := zones.Key(id)
	if shape := zones.Outline(key); shape != nil {
		return &geometry{"MultiPolygon", shape}
	}
	return nil
}

func (s *server) listZones(ctx context.Context, c *call) error {
	paging := c.paging(asGeoJSON, asCSV)
	if err := c.check(); err != nil {
		return err
	}
	ids, err := s.zoneIDs(ctx)
	if err != nil {
		return err
	}
	zones := make([]zone, len(ids))
	for i, id := range ids {
		zones[i] = zone{id, s.zoneName(id)}
	}
	return list[zone]{
		name: "zones", columns: []string{"id", "name"},
		rows:    func(z zone) [][]string { return [][]string{{z.ID, z.Name}} },
		feature: func(z zone) feature { return feature{ID: z.ID, Geometry: outline(s.Zones, z.ID), Properties: z} },
	}.page(c, paging, zones)
}

// zoneIDs lists the districts, or the cells that are in use.
func (s *server) zoneIDs(ctx context.Context) (ids []string, err error) {
	for _, key := range s.Zones.Keys() {
		ids = append(ids, s.Zones.ID(key))
	}
	if ids != nil {
		return ids, nil
	}
	cells := map[string]string{}
	for _, feed := range []hourlog.Reader{s.forecasts.Reader, s.hours.Reader} {
		last, _, err := feed.Last(ctx)
		if err != nil {
			return nil, err
		}
		rows, err := feed.Rows(ctx, last)
		if err != nil {
			return nil, err
		}
		maps.Copy(cells, rows)
	}
	delete(cells, aggregate.NoZone)
	return slices.Sorted(maps.Keys(cells)), nil
}

const usualHistory, longestHistory = 48, 35 * 24

type pastHour struct {
	Hour     time.Time       `json:"hour"`
	Counts   *aggregate.Hour `json:"counts"`
	Forecast *predict.Step   `json:"forecast"`
}

func (s *server) zoneHistory(ctx context.Context, c *call) error {
	id, count, to := c.request.PathValue("zone"), c.number("hours", usualHistory, 1, longestHistory), c.hour("to")
	if err := c.check(); err != nil {
		return err
	}
	if _, isZone := s.Zones.Key(id); !isZone {
		return fail(http.StatusNotFound, "there is no zone %.140q; /v1/zones lists their ids", id)
	}
	to, err := orLatest(ctx, s.hours.Reader, to)
	if err != nil {
		return err
	}
	observed, err := s.hours.Written(ctx)
	if err != nil {
		return err
	}
	items := []pastHour{}
	for back := count - 1; back >= 0 && !to.IsZero(); back-- {
		hour := to.Add(-time.Duration(back) * time.Hour)
		item, err := s.pastHour(ctx, id, hour)
		if err != nil {
			return err
		}
		if item.Counts == nil && slices.ContainsFunc(observed, hour.Equal) {
			item.Counts = new(aggregate.EmptyHour(id, hour))
		}
		items = append(items, item)
	}
	return c.reply(map[string]any{"zone": zone{id, s.zoneName(id)}, "items": items})
}

func (s *server) pastHour(ctx context.Context, zone string, hour time.Time) (item pastHour, err error) {
	item.Hour = hour
	forecast, err := readRow[predict.Forecast](ctx, s.forecasts.Reader, hour.Add(-time.Hour), zone)
	if err != nil {
		return item, err
	}
	if forecast != nil && len(forecast.Steps) > 0 {
		item.Forecast = &forecast.Steps[0]
	}
	item.Counts, err = readRow[aggregate.Hour](ctx, s.hours.Reader, hour, zone)
	return item, err
}

// readRow returns nil if the zone has no row in the hour.
func readRow[T any](ctx context.Context, feed hourlog.Reader, hour time.Time, zone string) (row *T, err error) {
	text, err := feed.Row(ctx, hour, zone)
	if err == nil && text != "" {
		err = json.Unmarshal([]byte(text), &row)
	}
	return row, err
}

// orLatest returns an hour unless it is zero, and then the feed's latest, which may be zero too.
func orLatest(ctx context.Context, feed hourlog.Reader, hour time.Time) (time.Time, error) {
	if !hour.IsZero() {
		return hour, nil
	}
	last, _, err := feed.Last(ctx)
	return last, err
}
