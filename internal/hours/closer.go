package hours

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"math"
	"slices"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/hourlog"
	"tachostream/internal/pipeline"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const (
	pollInterval = 100 * time.Millisecond
	rowsPerFlush = 2000
	// Of a longer stretch without any record, only this much is closed hour by hour.
	longestGap = 7 * 24 * time.Hour
)

// Config describes a deployment to its closer.
type Config struct {
	Kafka      *stream.Client
	Topics     topics.Names
	Shards     *shard.Store
	Partitions int
	Zones      *aggregate.Zones
	Live       bool
	// Grace is how long after its end an hour closes, Horizon how long it can be
	// revised, and Retention how long Redis keeps it.
	Grace, Horizon, Retention time.Duration
	// LogRetention is how far back a rebuild can reach, and so needs revisions.
	LogRetention time.Duration
	Log          *slog.Logger
}

// Run closes hours until ctx ends. Of all processes that run it, a consumer
// group picks one to do the work.
func Run(ctx context.Context, config Config) error {
	return config.Kafka.Lead(ctx, config.Topics.Group+"-hours", config.Topics.Hours, func(ctx context.Context) error {
		writer, err := Claim(ctx, config.Kafka, config.Topics, config.Shards, max(config.Retention, config.LogRetention))
		if err != nil {
			return err
		}
		c := &closer{
			Config: config, writer: writer, stale: map[time.Time]bool{}, partitions: make([]partitionView, config.Partitions),
			watermark: watermark{live: config.Live, bounds: func(ctx context.Context) ([]stream.Bounds, error) {
				return config.Kafka.Bounds(ctx, config.Topics.Records)
			}},
		}
		for partition := range config.Partitions {
			c.counts = append(c.counts, config.Shards.Partition(partition))
		}
		for poll := time.Tick(pollInterval); ; {
			if err := c.round(ctx); err != nil {
				return err
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-poll:
			}
		}
	})
}

// Claim takes over the writing of a deployment's hours. If Redis has lost them,
// those published within keep come back; 0 is all.
func Claim(ctx context.Context, kafka *stream.Client, names topics.Names, shards *shard.Store, keep time.Duration) (*hourlog.Writer, error) {
	return hourlog.Claim(ctx, shards.Named(shardName), hourlog.Topic{Client: kafka, Name: names.Hours, Identify: identify, Key: key, Keep: keep})
}

type closer struct {
	Config
	counts     aggregate.Store
	writer     *hourlog.Writer
	watermark  watermark
	partitions []partitionView
	// stale holds the hours whose counts may differ from those published.
	stale map[time.Time]bool
}

// partitionView is a partition's hours as of one of its commits.
type partitionView struct {
	offset   int64
	versions map[time.Time]string
}

func (c *closer) round(ctx context.Context) error {
	// Statuses come first: the counts read after them are at least as new.
	statuses, err := pipeline.Statuses(ctx, c.Shards, c.Partitions)
	if err != nil {
		return err
	}
	if err := c.noticeChanges(ctx, statuses); err != nil {
		return err
	}
	due, err := c.dueHours(ctx, statuses)
	if err != nil {
		return err
	}
	for _, hour := range due {
		// An hour from before the deployment was not quiet: it was not observed.
		if observed := !c.Live || hour.Add(time.Hour).After(since(statuses)); observed || c.stale[hour] {
			if err := c.publish(ctx, hour); err != nil {
				return err
			}
		}
		c.writer.Complete(hour)
	}
	for _, hour := range slices.SortedFunc(maps.Keys(c.stale), time.Time.Compare) {
		if !hour.After(c.writer.LastComplete()) {
			if err := c.publish(ctx, hour); err != nil {
				return err
			}
		}
	}
	if err := c.writer.Flush(ctx); err != nil || len(due) == 0 {
		return err
	}
	c.Log.Info("hours closed", "through", c.writer.LastComplete().Format(time.RFC3339), "count", len(due))
	return c.expire(ctx, statuses)
}

func (c *closer) noticeChanges(ctx context.Context, statuses []pipeline.Status) error {
	for partition, status := range statuses {
		view := &c.partitions[partition]
		if status.Offset == view.offset {
			continue
		}
		versions, err := c.counts.Versions(ctx, partition)
		if err != nil {
			return err
		}
		for hour, version := range versions {
			if view.versions[hour] != version {
				c.stale[hour] = true
			}
		}
		*view = partitionView{status.Offset, versions}
	}
	return nil
}

// counted lists the hours that have running counts, oldest first.
func (c *closer) counted() []time.Time {
	all := map[time.Time]string{}
	for _, view := range c.partitions {
		maps.Copy(all, view.versions)
	}
	return slices.SortedFunc(maps.Keys(all), time.Time.Compare)
}

// dueHours returns the hours to close now, in order.
func (c *closer) dueHours(ctx context.Context, statuses []pipeline.Status) ([]time.Time, error) {
	counted := c.counted()
	var next time.Time
	switch last := c.writer.LastComplete(); {
	case !last.IsZero():
		next = last.Add(time.Hour)
	case c.Live:
		// Starting with an hour that is over gives a new deployment a forecast at once.
		next = c.closedAt(since(statuses))
	case len(counted) > 0:
		next = counted[0]
	default:
		return nil, nil
	}
	passed, err := c.watermark.advance(ctx, statuses, next.Add(time.Hour+c.Grace).UnixMilli())
	if err != nil || passed == 0 || passed == allOver && len(counted) == 0 {
		return nil, err
	}
	if passed == allOver {
		return hoursBetween(next, counted[len(counted)-1], counted, c.Live), nil
	}
	return hoursBetween(next, c.closedAt(time.UnixMilli(passed)), counted, c.Live), nil
}

// closedAt returns the newest hour that is closed at a time.
func (c *closer) closedAt(t time.Time) time.Time {
	return t.Add(-c.Grace).Truncate(time.Hour).Add(-time.Hour).UTC()
}

// since is the arrival of the first message that the deployment read.
func since(statuses []pipeline.Status) time.Time {
	first := int64(math.MaxInt64)
	for _, status := range statuses {
		if status.Progress.Since != 0 {
			first = min(first, status.Progress.Since)
		}
	}
	return time.UnixMilli(first)
}

// hoursBetween lists the hours from first to last, but leaps over the rest of a
// long gap: one record dated 1970 must not bring half a million empty hours.
//
// On the event clock, last depends on how far the workers happen to have read. So a
// long gap waits for the counted hour that ends it, and a rebuild closes the same hours.
func hoursBetween(first, last time.Time, counted []time.Time, live bool) (hours []time.Time) {
	for hour := first; !hour.After(last); hour = hour.Add(time.Hour) {
		at, isCounted := slices.BinarySearchFunc(counted, hour, time.Time.Compare)
		gapStart := first.Add(-time.Hour)
		if at > 0 {
			gapStart = counted[at-1]
		}
		if !isCounted && hour.Sub(gapStart) > longestGap {
			switch {
			case at < len(counted) && !counted[at].After(last):
				hour = counted[at]
			case live:
				hour = last
			default:
				return slices.DeleteFunc(hours, gapStart.Before)
			}
		}
		hours = append(hours, hour)
	}
	return hours
}

// publish puts out the rows of an hour that are new or have grown. During a
// rebuild the running counts are behind the published ones, which then stand.
func (c *closer) publish(ctx context.Context, hour time.Time) error {
	delete(c.stale, hour)
	running, err := c.counts.Hour(ctx, hour)
	if err != nil {
		return err
	}
	stored, err := Reader{c.writer.Reader}.Hour(ctx, hour)
	if err != nil {
		return err
	}
	published := make(map[string]*aggregate.Hour, len(stored))
	for i := range stored {
		published[stored[i].Zone] = &stored[i]
	}
	for _, row := range c.withQuietZones(running, hour) {
		row.Revision = 1
		if before := published[row.Zone]; before != nil {
			if !row.Exceeds(before) {
				continue
			}
			row.Revision = before.Revision + 1
		}
		value, err := json.Marshal(row)
		if err != nil {
			return err
		}
		c.writer.Put(hourlog.Row{Hour: hour, Zone: row.Zone, Revision: row.Revision, Value: value})
	}
	if c.writer.Waiting() < rowsPerFlush {
		return nil
	}
	return c.writer.Flush(ctx)
}

// withQuietZones adds an empty row for each district without one. An hour that
// would have no row at all gets one, so that consumers see it close.
func (c *closer) withQuietZones(rows []aggregate.Hour, hour time.Time) []aggregate.Hour {
	present := make(map[string]bool, len(rows))
	for _, row := range rows {
		present[row.Zone] = true
	}
	for _, key := range c.Zones.Keys() {
		if id := c.Zones.ID(key); !present[id] {
			rows = append(rows, aggregate.EmptyHour(id, hour))
		}
	}
	if len(rows) == 0 {
		rows = append(rows, aggregate.EmptyHour(aggregate.NoZone, hour))
	}
	return rows
}

// expire drops the running counts that no partition can add to any more, and
// then the published hours that are past their retention.
func (c *closer) expire(ctx context.Context, statuses []pipeline.Status) error {
	slowest := slices.MinFunc(statuses, func(a, b pipeline.Status) int { return cmp.Compare(a.Progress.Clock, b.Progress.Clock) })
	// One hour to the hour's end, and a spare one for samples in a reorder window.
	final := time.UnixMilli(slowest.Progress.Clock).Add(-c.Horizon - 2*time.Hour)
	keepFrom := c.writer.LastComplete().Add(-c.Retention)
	for _, hour := range c.counted() {
		if !hour.Before(final) || c.stale[hour] {
			// A revision needs the row before it.
			keepFrom = slices.MinFunc([]time.Time{keepFrom, hour, final}, time.Time.Compare)
			break
		}
		if err := c.counts.Drop(ctx, hour); err != nil {
			return err
		}
		for _, view := range c.partitions {
			delete(view.versions, hour)
		}
	}
	return c.writer.Trim(ctx, keepFrom)
}
