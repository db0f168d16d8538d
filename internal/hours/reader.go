// Package hours closes hours, publishes their counts, and revises them when
// late records come.
package hours

import (
	"context"
	"encoding/json"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/hourlog"
	"tachostream/internal/shard"
)

const shardName = "hours"

// Reader reads the published hours from Redis. Its complete hours are the closed ones.
type Reader struct{ hourlog.Reader }

// NewReader returns a reader of a deployment's hours.
func NewReader(shards *shard.Store) Reader { return Reader{hourlog.NewReader(shards.Named(shardName))} }

// Hour returns an hour's counts in their latest revision, by zone id. An hour
// without any row was not observed; in any other, a zone without one saw nothing.
func (r Reader) Hour(ctx context.Context, hour time.Time) ([]aggregate.Hour, error) {
	return hourlog.Decode[aggregate.Hour](ctx, r.Reader, hour)
}

func identify(value []byte) (hourlog.Row, bool) {
	var hour aggregate.Hour
	err := json.Unmarshal(value, &hour)
	return hourlog.Row{Hour: hour.Hour, Zone: hour.Zone, Revision: hour.Revision}, err == nil && hour.Zone != "" && !hour.Hour.IsZero()
}

func key(row hourlog.Row) []byte { return []byte(row.Zone + "/" + row.Hour.Format(time.RFC3339)) }
