package forecaster

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"tachostream/aggregate"
	"tachostream/internal/holidays"
	"tachostream/internal/hourlog"
	"tachostream/internal/hours"
	"tachostream/internal/metrics"
	"tachostream/internal/modellog"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/kernels"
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
	// Model is the one that the process was started with, or nil. Without any
	// model, zones are ranked by their offences.
	Model *predict.Model
	// Device runs the forecasts. Nil is the CPU.
	Device *kernels.Device
	// RetrainEvery is in the deployment's time. Zero is never.
	RetrainEvery time.Duration
	Location     *time.Location
	Holidays     *holidays.Calendar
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
	f := &forecaster{Config: config, hours: hours.NewReader(config.Shards), models: modellog.New(config.Kafka, config.Topics)}
	l := &learner{Config: config, models: modellog.New(config.Kafka, config.Topics)}
	return config.Kafka.Lead(ctx, config.Topics.Group+"-forecast", config.Topics.Risk, func(ctx context.Context) error {
		if err := f.models.Start(ctx, config.Model); err != nil {
			return err
		}
		both, ctx := errgroup.WithContext(ctx)
		both.Go(func() error { return f.lead(ctx) })
		both.Go(func() error { return l.lead(ctx) })
		return both.Wait()
	})
}

type forecaster struct {
	Config
	hours   hours.Reader
	models  *modellog.Log
	modelID string // of the model in force, even if it could not be loaded
	model   *predict.Model
	reports reports
	parsed  map[string]aggregate.Hour // the rows that the last forecast read, by their JSON
}

func (f *forecaster) lead(ctx context.Context) error {
	writer, err := hourlog.Claim(ctx, f.Shards.Named(shardName), hourlog.Topic{Client: f.Kafka, Name: f.Topics.Risk, Identify: identify, Key: key})
	if err != nil {
		return err
	}
	if err := writer.CompleteWritten(ctx); err != nil {
		return err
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
		if err := cmp.Or(f.readReports(ctx), f.followModel(ctx)); err != nil {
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
	f.reports.forget(closed)
	return writer.Trim(ctx, closed.Add(-f.Retention))
}

// followModel swaps in the model that is in force. One that cannot serve is left out, loudly.
func (f *forecaster) followModel(ctx context.Context) error {
	if err := f.models.CatchUp(ctx); err != nil || f.models.Current() == f.modelID {
		return err
	}
	id := f.models.Current()
	model, err := f.usableModel(ctx, f.models)
	if err == nil && model != nil && f.Device != nil {
		err = model.UseDevice(f.Device)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if f.modelID, f.model = id, model; err != nil {
		f.model = nil
		f.Log.Error("the model in force cannot be used, so zones are ranked by offences; see 'tacho model'", "model", id, "error", err)
	} else {
		f.Log.Info("forecasting with another model", "model", cmp.Or(id, "none"))
	}
	return nil
}

// usableModel returns a copy of the model in force, or nil if there is none.
func (c *Config) usableModel(ctx context.Context, models *modellog.Log) (*predict.Model, error) {
	model, err := models.Load(ctx, models.Current())
	if err != nil || model == nil {
		return nil, err
	}
	return model, CheckModel(model, c.Zones)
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
