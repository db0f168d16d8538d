package forecaster

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/history"
	"tachostream/predict"
)

// maxZoneHours bounds how far back a forecast reads accidents that its model
// has not seen: four years for 25 zones, three months for 467.
const maxZoneHours = 1_000_000

// CheckModel refuses a model that does not fit the zones, and names the difference.
func CheckModel(model *predict.Model, zones *aggregate.Zones) error {
	keys := zones.Keys()
	if keys == nil {
		if source := model.ZoneSource(); source != zones.Fingerprint() {
			return fmt.Errorf("the model's zones are from %s, not %s; give --zones the model's own, or train a model for these", source, zones.Fingerprint())
		}
		return nil
	}
	listed := make([]predict.Zone, len(keys))
	for i, key := range keys {
		listed[i] = predict.Zone{ID: zones.ID(key), Name: zones.Name(key)}
	}
	return model.CheckZones(listed)
}

// ModelCells returns the zones of a model that was trained on H3 cells, or "".
func ModelCells(model *predict.Model) string {
	if source := model.ZoneSource(); strings.HasPrefix(source, "h3:") {
		return source
	}
	return ""
}

// cellsOf lists the zones of a model that was trained on H3 cells, and is otherwise nil.
func cellsOf(model *predict.Model) (ids []string) {
	if model != nil && ModelCells(model) != "" {
		for _, zone := range model.Zones() {
			ids = append(ids, zone.ID)
		}
	}
	return ids
}

// sources returns what is known at a time, apart from the counts.
func (c *Config) sources(r *reports, now time.Time) history.Sources {
	sources := history.Sources{Zones: c.Zones, Location: c.Location, Holidays: c.Holidays, Accidents: &r.accidents, Weather: &r.weather}
	if c.AccidentDelay > 0 {
		sources.Settled = now.Add(-c.AccidentDelay)
	}
	return sources
}

// forecast returns the outlook from the end of a closed hour. Zones that the
// model does not know are ranked among themselves by their offences.
func (f *forecaster) forecast(ctx context.Context, hour time.Time) (forecasts []predict.Forecast, err error) {
	end, lookback := hour.Add(time.Hour), predict.OffenceLookback
	if f.model != nil {
		lookback = max(lookback, f.model.Lookback())
	}
	sources := f.sources(&f.reports, end)
	if sources.Counts, err = f.readCounts(ctx, end, lookback); err != nil {
		return nil, err
	}
	if f.model != nil {
		if forecasts, err = f.fromModel(sources, end, lookback); err != nil {
			f.Log.Error("the model failed, so this hour's zones are ranked by offences", "model", f.modelID, "error", err)
		}
	}
	if sources.ZoneIDs = f.unmodelled(sources.Counts, end, forecasts); len(sources.ZoneIDs) == 0 {
		return forecasts, nil
	}
	recent, err := f.dataset(sources, end, predict.OffenceLookback)
	if err != nil {
		return nil, err
	}
	ranked, err := predict.RankByOffences(recent)
	return append(forecasts, ranked...), err
}

func (f *forecaster) fromModel(sources history.Sources, end time.Time, lookback int) ([]predict.Forecast, error) {
	zones := f.model.Zones()
	sources.ZoneIDs = cellsOf(f.model)
	// The base rate learns from every hour of the accident feed that training did not see.
	if feedStart, known := (&history.Sources{Location: f.Location, Accidents: sources.Accidents}).Span(); known > 0 {
		unseen := min(end.Sub(feedStart), end.Sub(f.model.TrainedUntil()))
		lookback = max(lookback, min(int(unseen.Hours()), maxZoneHours/len(zones)))
	}
	dataset, err := f.dataset(sources, end, lookback)
	if err != nil {
		return nil, err
	}
	return f.model.Forecast(dataset)
}

func (c *Config) dataset(sources history.Sources, end time.Time, hours int) (*predict.Dataset, error) {
	dataset, _, err := sources.Build(end.Add(-time.Duration(hours)*time.Hour), hours)
	if err != nil {
		return nil, err
	}
	dataset.Simulated = c.Simulated
	return dataset, nil
}

// unmodelled lists the districts, or the H3 cells with recent traffic, that have no forecast yet.
func (f *forecaster) unmodelled(counts []aggregate.Hour, end time.Time, forecasts []predict.Forecast) []string {
	ids := map[string]bool{}
	for _, key := range f.Zones.Keys() {
		ids[f.Zones.ID(key)] = true
	}
	for _, row := range counts {
		if key, _ := f.Zones.Key(row.Zone); key != 0 && end.Sub(row.Hour) <= predict.OffenceLookback*time.Hour {
			ids[row.Zone] = true
		}
	}
	for _, forecast := range forecasts {
		delete(ids, forecast.Zone)
	}
	return slices.Sorted(maps.Keys(ids))
}

// readCounts returns the rows of the hours before end. Most were parsed for the last forecast.
func (f *forecaster) readCounts(ctx context.Context, end time.Time, hours int) (counts []aggregate.Hour, err error) {
	parsed := make(map[string]aggregate.Hour, len(f.parsed))
	for back := hours; back > 0; back-- {
		rows, err := f.hours.Rows(ctx, end.Add(-time.Duration(back)*time.Hour))
		if err != nil {
			return nil, err
		}
		for zone, text := range rows {
			row, known := f.parsed[text]
			if !known {
				if err := json.Unmarshal([]byte(text), &row); err != nil {
					return nil, fmt.Errorf("a stored hour of zone %q is damaged: %w", zone, err)
				}
			}
			parsed[text], counts = row, append(counts, row)
		}
	}
	f.parsed = parsed
	return counts, nil
}
