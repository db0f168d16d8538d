package service

import (
	"context"

	"tachostream/internal/roadranker"
)

// roadNetwork is "" without roads.
func (s *Service) roadNetwork() string {
	if s.Roads == nil {
		return ""
	}
	return s.Roads.Fingerprint()
}

func (s *Service) rankRoads(ctx context.Context) error {
	return roadranker.Run(ctx, roadranker.Config{
		Deployment: s.forecasterConfig(), Partitions: s.partitions, Roads: s.Roads, Model: s.RoadModel,
		Live: func(ctx context.Context) (bool, error) {
			live, _, err := s.storedClock(ctx)
			return live, err
		},
	})
}
