// Package service joins the parts into the process that 'tacho run' starts.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/access"
	"tachostream/internal/fleet"
	"tachostream/internal/forecaster"
	"tachostream/internal/holidays"
	"tachostream/internal/hours"
	"tachostream/internal/ingest"
	"tachostream/internal/metrics"
	"tachostream/internal/pipeline"
	"tachostream/internal/roads"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/kernels"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
	"tachostream/stream"
)

// The roles that a process can have. Any number of processes may have each.
const (
	RoleDetect   = "detect"   // works on partitions and closes hours
	RoleForecast = "forecast" // issues forecasts
	RoleWeb      = "web"      // serves the API and the page
)

// Roles lists them all.
var Roles = []string{RoleDetect, RoleForecast, RoleWeb}

// Options are a deployment's settings, apart from its servers.
type Options struct {
	Roles  []string
	Topics topics.Names
	Layout topics.Layout

	Detect    detect.Config
	Zones     *aggregate.Zones
	Roads     *roads.Network  // may be nil
	Model     *predict.Model  // may be nil
	RoadModel *roadrisk.Model // may be nil; needs Roads
	Device    *kernels.Device // of forecasts; nil is the CPU
	Location  *time.Location
	Holidays  *holidays.Calendar

	Grace            time.Duration // after its end, at which an hour closes
	Retention        time.Duration // of history in Redis
	OffenceRetention time.Duration // of the offences in it; zero is the same
	CommitInterval   time.Duration
	AccidentDelay    time.Duration
	RetrainEvery     time.Duration // zero is never

	Scoring scorecard.Scoring
	// PseudonymKey, if set, turns the pseudonymous topic on.
	PseudonymKey fleet.PseudonymKey

	// Bridges holds topics to re-key into the record topic, each with the fleet
	// that its records belong to, or "".
	Bridges map[string]string

	// AcceptChanges names settings, out of Changeable, that may differ from the stored ones.
	AcceptChanges []string
	// AcceptLoss goes on past records that the log no longer holds.
	AcceptLoss bool
	// Simulated marks everything that is shown or forecast as simulated.
	Simulated bool
}

// Defaults returns the options of a live deployment with every role. It lacks zones.
func Defaults() Options {
	return Options{
		Roles: Roles, Topics: topics.New(""), Location: time.UTC, Scoring: scorecard.DefaultScoring(),
		Detect: detect.Config{Live: true, Horizon: 7 * 24 * time.Hour},
		Grace:  2 * time.Minute, Retention: 35 * 24 * time.Hour, CommitInterval: 2 * time.Second,
	}
}

// Servers are what a service is connected to.
type Servers struct {
	Kafka  *stream.Client
	Shards *shard.Store
	// Listener serves health and metrics for every role, and the rest for web. It may be nil.
	Listener net.Listener
	Access   access.Policy
	Log      *slog.Logger
}

// Service is one process of a deployment.
type Service struct {
	Options
	Servers
	metrics    *metrics.Set
	partitions int
}

// New creates the topics that are missing, and checks the options against the stored state.
func New(ctx context.Context, options Options, servers Servers) (*Service, error) {
	s := &Service{Options: options, Servers: servers, metrics: metrics.New()}
	var err error
	if s.partitions, err = s.Topics.Ensure(ctx, s.Kafka, s.Layout); err != nil {
		return nil, err
	}
	if err := s.agree(ctx, s.AcceptChanges); err != nil {
		return nil, err
	}
	if s.PseudonymKey != nil {
		if err := s.Kafka.EnsureTopics(ctx, s.Topics.PseudonymousSpec(s.Layout)); err != nil {
			return nil, err
		}
	}
	s.metrics.Registry.MustRegister(freshness{s})
	return s, nil
}

// Partitions returns the number of partitions of the record topic.
func (s *Service) Partitions() int { return s.partitions }

func (s *Service) has(role string) bool { return slices.Contains(s.Roles, role) }

// Run works until ctx ends or a part fails. It commits before it returns.
func (s *Service) Run(ctx context.Context) error {
	parts, ctx := errgroup.WithContext(ctx)
	start := func(part func(context.Context) error) { parts.Go(func() error { return part(ctx) }) }
	start(s.watchSettings)
	if s.Listener != nil {
		start(s.serve)
	}
	if s.has(RoleDetect) {
		start(s.detect)
		start(s.closeHours)
		for topic, fleet := range s.Bridges {
			start(func(ctx context.Context) error { return ingest.Bridge(ctx, s.ingestConfig(), topic, fleet) })
		}
	}
	if s.has(RoleForecast) {
		start(s.forecast)
		if s.RoadModel != nil {
			start(s.rankRoads)
		}
	}
	return parts.Wait()
}

func (s *Service) detect(ctx context.Context) error {
	config := &pipeline.Config{
		Topics: s.Topics, Shards: s.Shards, Detect: s.Detect, Zones: s.Zones, RoadNetwork: s.roadNetwork(),
		Location: s.Location, Grace: s.Grace, Retention: s.Retention, OffenceRetention: cmp.Or(s.OffenceRetention, s.Retention),
		PseudonymKey: s.PseudonymKey, Metrics: s.metrics, Log: s.Log,
	}
	err := s.Kafka.Run(ctx, stream.Job{
		Group: s.Topics.Group, Input: s.Topics.Records, Outputs: config.Outputs(),
		CommitInterval: s.CommitInterval, AcceptLoss: s.AcceptLoss,
		Open: func(ctx context.Context, claim *stream.Claim) (stream.Processor, stream.Checkpoint, error) {
			// Redis may have lost the settings together with the partition.
			if err := cmp.Or(s.checkPartitions(claim.Partitions), s.agree(ctx, nil)); err != nil {
				return nil, stream.Checkpoint{}, err
			}
			return config.Open(ctx, claim)
		},
	})
	if errors.Is(err, stream.ErrLogLost) {
		return fmt.Errorf("%w; restore Redis from a backup that the log still covers, or start with --accept-loss to go on without those records", err)
	}
	return err
}

func (s *Service) ingestConfig() ingest.Config {
	config := ingest.Config{Client: s.Kafka, Topics: s.Topics, Partitions: s.partitions, Location: s.Location, Logger: s.Log}
	// Only the detect role's rule flags are known to be the deployment's.
	if s.has(RoleDetect) {
		config.Detect = &s.Detect
	}
	return config
}

func (s *Service) closeHours(ctx context.Context) error {
	return hours.Run(ctx, hours.Config{
		Kafka: s.Kafka, Topics: s.Topics, Shards: s.Shards, Partitions: s.partitions,
		Zones: s.Zones,
		Live:  s.Detect.Live, Grace: s.Grace, Horizon: s.Detect.Horizon, Retention: s.Retention, LogRetention: s.Layout.RecordRetention, Log: s.Log,
	})
}

func (s *Service) forecast(ctx context.Context) error {
	return forecaster.Run(ctx, s.forecasterConfig())
}

func (s *Service) forecasterConfig() forecaster.Config {
	return forecaster.Config{
		Kafka: s.Kafka, Topics: s.Topics, Shards: s.Shards, Zones: s.Zones, Model: s.Model, Device: s.Device, RetrainEvery: s.RetrainEvery,
		Location: s.Location, Holidays: s.Holidays, AccidentDelay: s.AccidentDelay,
		Retention: s.Retention, Simulated: s.Simulated, Metrics: s.metrics, Log: s.Log,
	}
}
