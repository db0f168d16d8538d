package api

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"tachostream/predict"
)

func (s *server) listForecasts(ctx context.Context, c *call) error {
	asked, zone, paging := c.hour("hour"), c.text("zone"), c.paging(asGeoJSON, asCSV)
	if err := c.check(); err != nil {
		return err
	}
	hour, err := orLatest(ctx, s.forecasts.Reader, asked)
	if err != nil {
		return err
	}
	forecasts, err := s.forecasts.Hour(ctx, hour)
	if err != nil {
		return err
	}
	if len(forecasts) == 0 && !asked.IsZero() {
		issued, err := s.forecasts.Complete(ctx)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(issued, hour.Equal) {
			return fail(http.StatusNotFound, "no forecast of %s is kept; /v1/forecasts/hours lists those that are", timeText(hour))
		}
	}
	forecasts = slices.DeleteFunc(forecasts, func(f predict.Forecast) bool { return !matches(zone, f.Zone) || len(f.Steps) == 0 })
	slices.SortStableFunc(forecasts, func(a, b predict.Forecast) int { return cmp.Compare(a.Steps[0].Rank, b.Steps[0].Rank) })
	return list[predict.Forecast]{
		name: "forecasts", about: map[string]string{"hour": timeText(hour)},
		columns: forecastColumns, rows: forecastRows, feature: s.forecastFeature,
	}.page(c, paging, forecasts)
}

var forecastColumns = []string{
	"zone", "zone_name", "issued_for", "step", "hour", "rank", "risk", "probability", "seasonal",
	"basis", "hits_per_100km", "model_id", "completeness", "simulated",
}

func forecastRows(f predict.Forecast) (rows [][]string) {
	for i, step := range f.Steps {
		rows = append(rows, []string{
			f.Zone, f.ZoneName, timeText(f.Hour), strconv.Itoa(i + 1), timeText(step.Hour), strconv.Itoa(step.Rank),
			numberText(step.Risk), numberText(step.Probability), numberText(step.Seasonal),
			f.Basis, numberText(f.HitsPer100Km), f.ModelID, numberText(&f.Completeness), strconv.FormatBool(f.Simulated),
		})
	}
	return rows
}

// forecastFeature repeats the first step at the top, since map programs colour by flat properties.
func (s *server) forecastFeature(f predict.Forecast) feature {
	return feature{ID: f.Zone, Geometry: outline(s.Zones, f.Zone), Properties: struct {
		predict.Forecast
		Rank        int      `json:"rank"`
		Risk        *float64 `json:"risk,omitempty"`
		Probability *float64 `json:"probability,omitempty"`
	}{f, f.Steps[0].Rank, f.Steps[0].Risk, f.Steps[0].Probability}}
}

func (s *server) listForecastHours(ctx context.Context, c *call) error {
	paging := c.paging()
	if err := c.check(); err != nil {
		return err
	}
	issued, err := s.forecasts.Complete(ctx)
	if err != nil {
		return err
	}
	slices.Reverse(issued)
	return list[time.Time]{}.page(c, paging, issued)
}
