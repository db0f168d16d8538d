// Package forecaster issues one forecast for each closed hour, from the hourly
// counts in Redis and the accident and weather topics. It also scores what it has
// issued, and retrains its model.
package forecaster

import (
	"context"
	"encoding/json"
	"time"

	"tachostream/internal/hourlog"
	"tachostream/internal/shard"
	"tachostream/predict"
)

const shardName = "forecasts"

// Reader reads issued forecasts from Redis. Its complete hours are those that have one.
type Reader struct {
	hourlog.Reader
	shard shard.Shard
}

// NewReader returns a reader of a deployment's forecasts.
func NewReader(shards *shard.Store) Reader {
	own := shards.Named(shardName)
	return Reader{hourlog.NewReader(own), own}
}

// Hour returns the forecasts that were issued when an hour closed, by zone id.
func (r Reader) Hour(ctx context.Context, hour time.Time) ([]predict.Forecast, error) {
	return hourlog.Decode[predict.Forecast](ctx, r.Reader, hour)
}

// A forecast is never revised, so every row has the same revision.
func identify(value []byte) (hourlog.Row, bool) {
	var forecast predict.Forecast
	err := json.Unmarshal(value, &forecast)
	return hourlog.Row{Hour: forecast.Hour, Zone: forecast.Zone}, err == nil && forecast.Zone != "" && !forecast.Hour.IsZero()
}

func key(row hourlog.Row) []byte { return []byte(row.Zone) }
