package aggregate

import (
	"context"
	"fmt"
	"strconv"
	"time"
)

// Each partition has a table of counts by zone for each hour, and this one of
// its hours. Its values grow whenever the hour's counts do.
const weightsTable = "hours"

func hourField(hour time.Time) string { return strconv.FormatInt(hour.Unix(), 10) }

func countsTable(hour time.Time) string { return "counts:" + hourField(hour) }

// Commit is a change in the making to one partition's tables, by their only writer.
type Commit interface {
	// Get returns the committed values of fields, with "" for the absent.
	Get(ctx context.Context, table string, fields ...string) ([]string, error)
	Set(table, field string, value []byte)
}

// Stage moves the counter's counts into a commit, and leaves it empty.
func (c *Counter) Stage(ctx context.Context, commit Commit) error {
	byHour := map[time.Time][]*cell{}
	for at, cell := range c.cells {
		cell.staged = true
		byHour[at.start()] = append(byHour[at.start()], cell)
	}
	clear(c.cells)
	for hour, cells := range byHour {
		if err := c.stageHour(ctx, commit, hour, cells); err != nil {
			return fmt.Errorf("the counts of %s: %w", hour.Format(time.RFC3339), err)
		}
	}
	return nil
}

func (c *Counter) stageHour(ctx context.Context, commit Commit, hour time.Time, cells []*cell) error {
	zones := make([]string, len(cells))
	for i, cell := range cells {
		zones[i] = c.zones.ID(cell.zone)
	}
	stored, err := commit.Get(ctx, countsTable(hour), zones...)
	if err != nil {
		return err
	}
	weights, err := commit.Get(ctx, weightsTable, hourField(hour))
	if err != nil {
		return err
	}
	weight, _ := strconv.ParseInt(weights[0], 10, 64) // absent is zero
	for i, cell := range cells {
		for _, entry := range cell.entries() {
			weight += *entry
		}
		if err := cell.addEncoded(stored[i]); err != nil {
			return err
		}
		commit.Set(countsTable(hour), zones[i], cell.encode())
	}
	commit.Set(weightsTable, hourField(hour), strconv.AppendInt(nil, weight, 10))
	return nil
}

// Tables are one partition's Redis hashes.
type Tables interface {
	All(ctx context.Context, table string) (map[string]string, error)
	// Remove deletes fields, or the whole table if none is named.
	Remove(ctx context.Context, table string, fields ...string) error
}

// Store is the running counts that each partition has committed.
type Store []Tables

// Hour returns an hour's counts so far, for the zones that have any. Their revision is 0.
func (s Store) Hour(ctx context.Context, hour time.Time) ([]Hour, error) {
	sums := map[string]*counts{}
	for partition := range s {
		stored, err := s[partition].All(ctx, countsTable(hour))
		if err != nil {
			return nil, err
		}
		for zone, value := range stored {
			if sums[zone] == nil {
				sums[zone] = new(counts)
			}
			if err := sums[zone].addEncoded(value); err != nil {
				return nil, fmt.Errorf("partition %d: %w", partition, err)
			}
		}
	}
	hours := make([]Hour, 0, len(sums))
	for zone, sum := range sums {
		hours = append(hours, sum.hour(zone, hour))
	}
	sortHours(hours)
	return hours, nil
}

// Versions returns a partition's hours, each with a text that changes with its counts.
func (s Store) Versions(ctx context.Context, partition int) (map[time.Time]string, error) {
	weights, err := s[partition].All(ctx, weightsTable)
	versions := make(map[time.Time]string, len(weights))
	for field, weight := range weights {
		seconds, err := strconv.ParseInt(field, 10, 64)
		if err != nil {
			return nil, fmt.Errorf("partition %d: the list of hours is damaged: %w", partition, err)
		}
		versions[time.Unix(seconds, 0).UTC()] = weight
	}
	return versions, err
}

// Drop removes an hour that no record can reach any more.
func (s Store) Drop(ctx context.Context, hour time.Time) error {
	for _, from := range s {
		if err := from.Remove(ctx, countsTable(hour)); err != nil {
			return err
		}
		if err := from.Remove(ctx, weightsTable, hourField(hour)); err != nil {
			return err
		}
	}
	return nil
}
