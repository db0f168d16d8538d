package forecaster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/history"
	"tachostream/predict"
	"tachostream/stream"
)

// Export returns the history on a deployment's topics as a dataset. From and
// until may be zero, for the history's own ends. It needs no Redis.
func Export(ctx context.Context, config Config, from, until time.Time) (*predict.Dataset, *history.Summary, error) {
	var r reports
	if err := r.read(ctx, &config, nil); err != nil {
		return nil, nil, err
	}
	counts, newest, err := config.archivedCounts(ctx, from, until)
	if err != nil {
		return nil, nil, err
	}
	if err := config.checkCounts(counts); err != nil {
		return nil, nil, err
	}
	sources := config.sources(&r, newest.Add(time.Hour))
	sources.Counts = counts
	start, hours := sources.Span()
	if from.IsZero() {
		from = start
	}
	if until.IsZero() {
		until = start.Add(time.Duration(hours) * time.Hour)
	}
	if from = from.Truncate(time.Hour); hours == 0 || until.Sub(from) < time.Hour {
		return nil, nil, errors.New("the topics hold no closed hour and no accident of that time; check --prefix, --from and --to")
	}
	return sources.Build(from, int(until.Sub(from).Hours()))
}

// archivedCounts returns the last revision of each row within a span, whose ends
// may be zero, and the newest hour on the topic.
func (c *Config) archivedCounts(ctx context.Context, from, until time.Time) (counts []aggregate.Hour, newest time.Time, err error) {
	type place struct {
		zone string
		hour int64
	}
	latest := map[place]aggregate.Hour{}
	_, err = c.Kafka.Scan(ctx, c.Topics.Hours, nil, func(m *stream.Message) error {
		var row aggregate.Hour
		if isRow := json.Unmarshal(m.Value, &row) == nil && !row.Hour.IsZero(); !isRow {
			c.Log.Warn("a message is not an hour, and is left out", "topic", m.Topic, "offset", m.Offset)
			return nil
		}
		if row.Hour.After(newest) {
			newest = row.Hour
		}
		at := place{row.Zone, row.Hour.Unix()}
		if !row.Hour.Before(from) && (until.IsZero() || row.Hour.Before(until)) && row.Revision >= latest[at].Revision {
			latest[at] = row
		}
		return nil
	})
	return slices.Collect(maps.Values(latest)), newest, err
}

// checkCounts refuses zones that are not the deployment's, which would export as empty.
func (c *Config) checkCounts(counts []aggregate.Hour) error {
	stranger := ""
	for _, row := range counts {
		if key, known := c.Zones.Key(row.Zone); key != 0 {
			return nil
		} else if !known {
			stranger = row.Zone
		}
	}
	if stranger != "" {
		return fmt.Errorf("the hours on %s are of other zones, such as %q; give the --zones that the service runs with", c.Topics.Hours, stranger)
	}
	return nil
}
