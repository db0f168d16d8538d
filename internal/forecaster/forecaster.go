package forecaster

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/holidays"
	"tachostream/internal/hourlog"
	"tachostream/internal/hours"
	"tachostream/internal/metrics"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/predict"
	"tachostream/stream"
)

const pollInterval = 100 * time.Millisecond

// Config describes a deployment to its forecaster.
type Config struct {
	Kafka  *stream.Client
	Topics topics.Names
	Shards *shard.Store
	Zones  *aggregate.Zones
	// Model may be nil: zones are then ranked by their offences.
	Model    *predict.Model
	Location *time.Location
	Holidays *holidays.Calendar
	// AccidentDelay, if set, is the age at which an hour's accidents count as all
	// reported, even if the feed has sent no marker to say so.
	AccidentDelay time.Duration
	Retention     time.Duration
	Simulated     bool
	Metrics       *metrics.Set
	Log           *slog.Logger
}

// Run issues forecasts until ctx ends. Of all processes that run it, a consumer
// group picks one to do the work.
func Run(ctx context.Context, config Config) error {
	f := &forecaster{Config: config, hours: hours.NewReader(config.Shards)}
	return config.Kafka.Lead(ctx, config.Topics.Group+"-forecast", config.Topics.Risk, f.lead)
}

type forecaster struct {
	Config
	hours   hours.Reader
	reports reports
	parsed  map[string]aggregate.Hour // the rows that the last forecast read, by their JSON
}

func (f *forecaster) lead(ctx context.Context) error {
	writer, err := hourlog.Claim(ctx, f.Shards.Named(shardName), hourlog.Topic{Client: f.Kafka, Name: f.Topics.Risk, Identify: identify, Key: key})
	if err != nil {
		return err
	}
	// Its last writer may have published an hour and not lived to say so.
	if writer.Newest.After(writer.LastComplete()) {
		writer.Complete(writer.Newest)
	}
	for poll := time.Tick(pollInterval); ; {
		if err := f.round(ctx, writer); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-poll:
		}
	}
}

func (f *forecaster) round(ctx context.Context, writer *hourlog.Writer) error {
	closed, _, err := f.hours.Last(ctx)
	if err != nil {
		return err
	}
	due := closed.After(writer.LastComplete())
	// Keeping up with the reports between hours leaves little to read when one closes.
	if due || time.Since(f.reports.readAt) > reportInterval {
		if err := f.readReports(ctx); err != nil {
			return err
		}
	}
	if !due {
		return writer.Flush(ctx)
	}
	all, err := f.hours.Complete(ctx)
	if err != nil {
		return err
	}
	for _, hour := range all {
		if hour.After(writer.LastComplete()) && !hour.After(closed) {
			if err := f.issue(ctx, writer, hour); err != nil {
				return err
			}
		}
	}
	return writer.Trim(ctx, closed.Add(-f.Retention))
}

func (f *forecaster) issue(ctx context.Context, writer *hourlog.Writer, hour time.Time) error {
	forecasts, err := f.forecast(ctx, hour)
	if err != nil {
		return fmt.Errorf("forecasting from %s: %w", hour.Format(time.RFC3339), err)
	}
	for _, forecast := range forecasts {
		value, err := json.Marshal(forecast)
		if err != nil {
			return fmt.Errorf("the forecast for zone %q: %w", forecast.Zone, err)
		}
		writer.Put(hourlog.Row{Hour: hour, Zone: forecast.Zone, Value: value})
	}
	writer.Complete(hour)
	if err := writer.Flush(ctx); err != nil {
		return err
	}
	f.Metrics.Forecasts.Inc()
	f.Log.Debug("forecast issued", "hour", hour.Format(time.RFC3339), "zones", len(forecasts))
	return nil
}
