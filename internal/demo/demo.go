// Package demo runs the whole product on a simulated city, in one process.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"tachostream/internal/service"
	"tachostream/internal/sim"
	"tachostream/internal/topics"
	"tachostream/kernels"
)

const (
	partitions = 4
	// These bound the memory of a demo that is left running. LogRetention is by the wall clock.
	LogRetention = 30 * time.Second
	retention    = 7 * 24 * time.Hour
)

// Config sizes a demo.
type Config struct {
	Vehicles int
	Seed     uint64
	// Pace is the simulated seconds in a real one.
	Pace float64
	// For is how long to stream. Zero is until the context ends.
	For    time.Duration
	Device *kernels.Device
	// Out gets the story, and Progress the bar.
	Out, Progress io.Writer
}

// Run trains a model on simulated history, and then streams a simulated fleet
// through the service. With For set, it fails unless offences and forecasts
// came back from their topics.
func Run(ctx context.Context, config Config, servers service.Servers) error {
	location, err := time.LoadLocation("Asia/Seoul")
	if err != nil {
		return err
	}
	// A Monday before the morning rush, and far enough back for a fast clock not to reach the present.
	city := sim.Config{Vehicles: config.Vehicles, Seed: config.Seed, Start: time.Date(2025, time.March, 3, 6, 0, 0, 0, location)}
	fleet, err := sim.New(city)
	if err != nil {
		return err
	}
	fmt.Fprintf(config.Out, "All data here is simulated: the city of %s, its %d vehicles, their offences and its accidents.\n", sim.CityName, config.Vehicles)

	options := service.Defaults()
	options.Detect.Live, options.Location, options.Simulated = false, location, true
	options.Layout, options.CommitInterval = topics.Layout{Partitions: partitions}, time.Second
	options.Retention, options.Device = retention, config.Device
	past, err := prepare(ctx, config, city, &options)
	if err != nil {
		return err
	}
	running, err := service.New(ctx, options, servers)
	if err != nil {
		return err
	}
	if err := publishLastDays(ctx, past, config.Seed, servers, options.Topics); err != nil {
		return err
	}
	fmt.Fprintf(config.Out, "Streaming at %g times real speed. Open http://%s\n", config.Pace, servers.Listener.Addr())

	streaming := ctx
	if config.For > 0 {
		var stop context.CancelFunc
		streaming, stop = context.WithCancel(ctx)
		defer stop()
		defer time.AfterFunc(config.For, stop).Stop()
	}
	seen := &watcher{kafka: servers.Kafka, topics: options.Topics, location: location, out: config.Out}
	parts, streaming := errgroup.WithContext(streaming)
	parts.Go(func() error { return running.Run(streaming) })
	parts.Go(func() error { return drive(streaming, fleet, config, servers, options.Topics) })
	parts.Go(func() error { return seen.followOffences(streaming) })
	parts.Go(func() error { return seen.followForecasts(streaming, len(options.Zones.Keys())) })
	if err := parts.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return seen.conclude(config.For > 0)
}
