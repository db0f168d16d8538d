package pipeline

import (
	"context"
	"slices"
	"strconv"

	"tachostream/detect"
	"tachostream/stream"
)

const (
	// straysTable names the first partition on which each stray was seen.
	straysShard, straysTable = "strays", "partitions"
	straysPerCommit          = 32
)

// strays watches for a vehicle on two partitions, whose offences and counts
// would be wrong. One of the two must be a stray: a partition other than the
// one that its key hashes to. A stray alone is no fault, because producers may
// partition in any steady way. So strays are checked, a few at each commit, and
// a fleet without any pays nothing.
type strays struct {
	partitions int
	waiting    []stray // checked in turn
	forgotten  []string
}

type stray struct {
	*detect.Vehicle
	home int
}

func (s *strays) home(v *detect.Vehicle) int { return stream.PartitionOf(kafkaKey(v), s.partitions) }

func (s *strays) notice(v *detect.Vehicle, partition int) {
	if home := s.home(v); home != partition {
		s.waiting = append(s.waiting, stray{v, home})
	}
}

func (s *strays) forget(v *detect.Vehicle, partition int) {
	if s.home(v) != partition {
		s.forgotten = append(s.forgotten, v.Key())
	}
}

func (p *partition) checkStrays(ctx context.Context) error {
	s := &p.strays
	if len(s.forgotten) > 0 {
		if err := p.Shards.Named(straysShard).Remove(ctx, straysTable, s.forgotten...); err != nil {
			return err
		}
		s.forgotten = nil
		s.waiting = slices.DeleteFunc(s.waiting, p.hasForgotten)
	}
	for range min(len(s.waiting), straysPerCommit) {
		next := s.waiting[0]
		if s.waiting = s.waiting[1:]; p.hasForgotten(next) {
			continue
		}
		other, err := p.otherPartition(ctx, next)
		if err != nil {
			return err
		}
		if other == p.label {
			s.waiting = append(s.waiting, next)
			continue
		}
		p.Metrics.SplitVehicles.Inc()
		p.log.Error("a vehicle is on two partitions, so its offences and counts are unreliable; key its records by fleet/vehicle, "+
			"with one partitioner for all producers, or pass them through --bridge", "fleet", next.Fleet(), "vehicle", next.ID(), "other_partition", other)
	}
	return nil
}

func (p *partition) hasForgotten(s stray) bool {
	return p.detector.Vehicle(s.Fleet(), s.ID()) != s.Vehicle
}

// otherPartition returns another partition that has the vehicle, or else this one.
func (p *partition) otherPartition(ctx context.Context, s stray) (string, error) {
	atHome, err := p.Shards.Partition(s.home).Get(ctx, vehiclesTable, s.Key())
	if err != nil || atHome[0] != "" {
		return strconv.Itoa(s.home), err
	}
	return p.Shards.Named(straysShard).PutIfAbsent(ctx, straysTable, s.Key(), p.label)
}
