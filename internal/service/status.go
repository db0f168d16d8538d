package service

import (
	"context"
	"time"

	"tachostream/internal/forecaster"
	"tachostream/internal/hours"
	"tachostream/internal/pipeline"
	"tachostream/internal/shard"
)

// Status is what a deployment has committed. Times that do not exist yet are left out.
type Status struct {
	Books        pipeline.Books `json:"books"`
	ClosedHour   time.Time      `json:"closed_hour,omitzero"`
	ForecastHour time.Time      `json:"forecast_hour,omitzero"`
	ForecastAt   time.Time      `json:"forecast_issued_at,omitzero"`
	// Skill is nil until a model's forecasts have met their accidents.
	Skill      *forecaster.Skill `json:"skill,omitempty"`
	Partitions []PartitionStatus `json:"partitions"`
}

// PartitionStatus is one partition as of its last commit.
type PartitionStatus struct {
	Offset      int64     `json:"offset"`
	Lag         int64     `json:"lag"`
	Vehicles    int       `json:"vehicles"`
	Clock       time.Time `json:"clock,omitzero"`
	CommittedAt time.Time `json:"committed_at,omitzero"`
}

// ReadStatus reads a deployment's status. It has no partitions if there is no deployment.
func ReadStatus(ctx context.Context, shards *shard.Store) (status Status, err error) {
	partitions, err := storedPartitions(ctx, shards)
	if err != nil {
		return status, err
	}
	committed, err := pipeline.Statuses(ctx, shards, partitions)
	if err != nil {
		return status, err
	}
	status.Books, status.Partitions = pipeline.Total(committed), make([]PartitionStatus, partitions)
	for number, p := range committed {
		status.Partitions[number] = PartitionStatus{Offset: p.Offset, Lag: p.Lag, Vehicles: p.Vehicles, CommittedAt: p.CommittedAt}
		if p.Progress.Clock != 0 {
			status.Partitions[number].Clock = time.UnixMilli(p.Progress.Clock).UTC()
		}
	}
	if status.ClosedHour, _, err = hours.NewReader(shards).Last(ctx); err != nil {
		return status, err
	}
	if status.Skill, err = forecaster.NewReader(shards).Skill(ctx); err != nil {
		return status, err
	}
	status.ForecastHour, status.ForecastAt, err = forecaster.NewReader(shards).Last(ctx)
	return status, err
}
