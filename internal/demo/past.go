package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"tachostream/internal/hourlog"
	"tachostream/internal/hours"
	"tachostream/internal/outbox"
	"tachostream/internal/progress"
	"tachostream/internal/service"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

const (
	pastHours = 4 * 7 * 24
	// publishedHours fill the first forecast's inputs and the page's history.
	publishedHours = 48
)

// prepare simulates the weeks before the fleet starts, and gives the options
// the city and the models that learn from them.
func prepare(ctx context.Context, config Config, city sim.Config, options *service.Options) (*sim.Past, error) {
	began := time.Now()
	bar := progress.Steps(config.Progress, "simulating four weeks of history", -1)
	defer func() { _ = bar.Finish() }() // a bar that cannot be drawn stops nothing
	training := func(subject string, settings map[string]string) predict.TrainOptions {
		_ = bar.Finish()
		bar = progress.Steps(config.Progress, "training on "+subject, 1)
		return predict.TrainOptions{Seed: config.Seed, Device: config.Device, Settings: settings, Progress: func(p predict.Progress) {
			bar.ChangeMax(p.Epochs)
			_ = bar.Set(p.Epoch)
		}}
	}
	past, err := sim.NewPast(city, pastHours)
	if err != nil {
		return nil, err
	}
	byZone, err := past.Dataset()
	if err != nil {
		return nil, err
	}
	if options.Model, err = predict.Train(ctx, byZone, training("districts", nil)); err != nil {
		return nil, err
	}
	if options.Roads, err = sim.Streets(); err != nil {
		return nil, err
	}
	byRoad, _ := past.BuildRoads(options.Roads, past.Start, past.Hours)
	byRoad.Simulated = true
	if options.RoadModel, err = roadrisk.Train(ctx, byRoad, training("roads", map[string]string{"epochs": "2"})); err != nil {
		return nil, err
	}
	options.Zones, options.Detect.Roads = past.Zones, options.Roads
	_ = bar.Finish()
	fmt.Fprintf(config.Out, "Trained %s for %d districts and %s for %d roads on four simulated weeks, in %.1f s.\n",
		options.Model.Name(), len(byZone.Zones), roadrisk.Name, len(byRoad.Roads), time.Since(began).Seconds())
	return past, nil
}

// publishLastDays leaves the end of the past as a service that had been running
// would have. It closes no hour, so every forecast comes from streamed records.
func publishLastDays(ctx context.Context, past *sim.Past, seed uint64, servers service.Servers, names topics.Names) error {
	first := past.Start.Add((pastHours - publishedHours) * time.Hour)
	out := outbox.New(servers.Kafka, outbox.Config{})
	for hour := range time.Duration(publishedHours) {
		if err := report(out, names, seed, first.Add(hour*time.Hour)); err != nil {
			return err
		}
	}
	if err := out.Flush(ctx); err != nil {
		return err
	}
	counts, err := hours.Claim(ctx, servers.Kafka, names, servers.Shards, 0)
	if err != nil {
		return err
	}
	for _, row := range past.Counts {
		if row.Hour.Before(first) {
			continue
		}
		value, err := json.Marshal(row)
		if err != nil {
			return err
		}
		counts.Put(hourlog.Row{Hour: row.Hour, Zone: row.Zone, Revision: row.Revision, Value: value})
	}
	return counts.Flush(ctx)
}
