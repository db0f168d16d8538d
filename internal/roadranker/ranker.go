// Package roadranker publishes the riskiest roads for each five minutes of a
// deployment's clock.
package roadranker

import (
	"context"
	"fmt"
	"slices"
	"time"

	"tachostream/internal/forecaster"
	"tachostream/internal/hours"
	"tachostream/internal/pipeline"
	"tachostream/internal/roads"
	"tachostream/internal/roadspeed"
	"tachostream/predict/roadrisk"
)

const (
	// Listed is the number of roads in a message.
	Listed       = 100
	pollInterval = 250 * time.Millisecond
	// settle lets a step's last samples leave the reorder windows.
	settle = 10 * time.Second
	// A replay can outrun the model. Steps further behind than this are passed over.
	catchUp = time.Hour
	// weatherHours reach back to the hour before the first step that the model reads.
	weatherHours = 3
)

// Config describes a deployment to its ranker.
type Config struct {
	Deployment forecaster.Config
	Partitions int
	// Live tells the clock mode of the workers.
	Live  func(context.Context) (bool, error)
	Roads *roads.Network
	Model *roadrisk.Model
}

// Run ranks until ctx ends. Of all processes that run it, a consumer group picks
// one to do the work.
func Run(ctx context.Context, config Config) error {
	d := &config.Deployment
	r := &ranker{Config: config, speeds: roadspeed.Reader{Shards: d.Shards, Partitions: config.Partitions, Network: config.Roads.Fingerprint()}}
	return d.Kafka.Lead(ctx, d.Topics.Group+"-roads", d.Topics.Roads, func(ctx context.Context) (err error) {
		r.log, err = claim(ctx, d.Kafka, d.Topics.Roads, d.Shards)
		for poll := time.Tick(pollInterval); err == nil; {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-poll:
				err = r.round(ctx)
			}
		}
		return err
	})
}

type ranker struct {
	Config
	speeds roadspeed.Reader
	feeds  forecaster.Feeds
	log    *rankingLog
	clock  *hours.Clock
	live   bool
}

func (r *ranker) round(ctx context.Context) error {
	due, err := r.due(ctx)
	if err != nil || !due.After(r.log.last) {
		return err
	}
	first := due // on the road, a step that is over is of no use
	if !r.live {
		oldest, err := r.speeds.Oldest(ctx)
		if err != nil {
			return err
		}
		if !oldest.IsZero() && oldest.Before(due) {
			first = slices.MaxFunc([]time.Time{oldest, r.log.last, due.Add(-catchUp)}, time.Time.Compare).Add(roadrisk.Step)
		}
	}
	for step := first; !step.After(due); step = step.Add(roadrisk.Step) {
		if err := r.issue(ctx, step); err != nil {
			return fmt.Errorf("ranking the roads for %s: %w", step.Format(time.RFC3339), err)
		}
	}
	return nil
}

// due returns the newest step whose inputs have all been committed, or the zero time.
func (r *ranker) due(ctx context.Context) (time.Time, error) {
	d := &r.Deployment
	// The statuses come first, since a worker stores its clock mode before it commits.
	statuses, err := pipeline.Statuses(ctx, d.Shards, r.Partitions)
	if err != nil {
		return time.Time{}, err
	}
	live, err := r.Live(ctx)
	if err != nil {
		return time.Time{}, err
	}
	if r.clock == nil || live != r.live {
		r.clock, r.live = hours.NewClock(d.Kafka, d.Topics.Records, live), live
	}
	passed, ended, err := r.clock.Passed(ctx, statuses, r.log.last.Add(roadrisk.Step+settle))
	switch {
	case passed.IsZero():
		return passed, err
	case ended:
		return passed.Truncate(roadrisk.Step).Add(roadrisk.Step), nil
	}
	return passed.Add(-settle).Truncate(roadrisk.Step), nil
}

func (r *ranker) issue(ctx context.Context, step time.Time) error {
	d := &r.Deployment
	speeds, err := r.speeds.Before(ctx, step)
	if err != nil {
		return err
	}
	sources, err := r.feeds.Read(ctx, d, step)
	if err != nil {
		return err
	}
	data, _ := sources.BuildRoads(r.Roads, step.Truncate(time.Hour).Add(-(weatherHours-1)*time.Hour), weatherHours)
	data.Speeds, data.Simulated = speeds, d.Simulated
	ranking, err := r.Model.Rank(ctx, data, step, Listed, d.Device)
	if err != nil {
		return err
	}
	d.Log.Debug("roads ranked", "time", step.Format(time.RFC3339), "speeds", len(speeds))
	return r.log.append(ctx, ranking)
}
