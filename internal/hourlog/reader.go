// Package hourlog keeps a feed of rows, by hour and zone, the same in Redis and
// on a topic.
// A row is stored before it is published and read back before it counts as
// sent, so each revision has one content and is delivered at least once. What
// Redis loses is taken back from the topic.
package hourlog

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"tachostream/internal/shard"
)

// The tables of a feed's shard, beside one of rows for each hour.
const (
	completeTable = "complete" // hour → when it was completed
	writtenTable  = "written"  // hour → when a row of it was last stored
	unsentTable   = "unsent"   // hour/zone → the row
)

func rowsTable(hour time.Time) string { return "rows:" + hourField(hour) }

func hourField(hour time.Time) string { return strconv.FormatInt(hour.Unix(), 10) }

// note is the feed's part of its shard's head.
type note struct {
	Offsets []int64   `json:"offsets"` // of the topic, up to which it was read back
	Last    time.Time `json:"last,omitzero"`
	LastAt  time.Time `json:"last_at,omitzero"`
}

func readNote(from shard.Shard, head shard.Head) (n note, err error) {
	if head.Note != "" {
		if err := json.Unmarshal([]byte(head.Note), &n); err != nil {
			return n, fmt.Errorf("%s: the head is damaged (%w); delete these keys to restore them from the topic", from, err)
		}
	}
	return n, nil
}

// Reader reads a feed from Redis. Any number may run beside its writer.
type Reader struct{ shard shard.Shard }

// NewReader returns a reader of the feed in a shard.
func NewReader(from shard.Shard) Reader { return Reader{from} }

// Last returns the newest complete hour and when it was completed, or zero times.
func (r Reader) Last(ctx context.Context) (hour, completed time.Time, err error) {
	head, err := r.shard.Head(ctx)
	if err != nil {
		return hour, completed, err
	}
	n, err := readNote(r.shard, head)
	return n.Last, n.LastAt, err
}

// Complete lists the complete hours that are still kept, oldest first.
func (r Reader) Complete(ctx context.Context) ([]time.Time, error) {
	return r.hoursOf(ctx, completeTable)
}

// Written lists the hours that have rows, oldest first.
func (r Reader) Written(ctx context.Context) ([]time.Time, error) {
	return r.hoursOf(ctx, writtenTable)
}

func (r Reader) hoursOf(ctx context.Context, table string) ([]time.Time, error) {
	moments, err := r.moments(ctx, table)
	hours := make([]time.Time, 0, len(moments))
	for hour := range moments {
		hours = append(hours, hour)
	}
	slices.SortFunc(hours, time.Time.Compare)
	return hours, err
}

// Rows returns an hour's messages by zone, each in its latest revision.
func (r Reader) Rows(ctx context.Context, hour time.Time) (map[string]string, error) {
	return r.shard.All(ctx, rowsTable(hour))
}

// Row returns one zone's message for an hour, or "".
func (r Reader) Row(ctx context.Context, hour time.Time, zone string) (string, error) {
	values, err := r.shard.Get(ctx, rowsTable(hour), zone)
	if err != nil {
		return "", err
	}
	return values[0], nil
}

// moments reads a table of Unix seconds by hour.
func (r Reader) moments(ctx context.Context, table string) (map[time.Time]time.Time, error) {
	fields, err := r.shard.All(ctx, table)
	moments := make(map[time.Time]time.Time, len(fields))
	for field, value := range fields {
		var hour, moment int64
		if _, err := fmt.Sscan(field+" "+value, &hour, &moment); err != nil {
			return nil, fmt.Errorf("%s: table %s is damaged: %w", r.shard, table, err)
		}
		moments[time.Unix(hour, 0).UTC()] = time.Unix(moment, 0)
	}
	return moments, err
}

// Decode returns an hour's messages, in the order of their zones' ids.
func Decode[T any](ctx context.Context, r Reader, hour time.Time) ([]T, error) {
	rows, err := r.Rows(ctx, hour)
	if err != nil {
		return nil, err
	}
	messages := make([]T, len(rows))
	for i, zone := range slices.Sorted(maps.Keys(rows)) {
		if err := json.Unmarshal([]byte(rows[zone]), &messages[i]); err != nil {
			return nil, fmt.Errorf("%s: the row of %s for zone %q is damaged: %w", r.shard, hour.Format(time.RFC3339), zone, err)
		}
	}
	return messages, nil
}
