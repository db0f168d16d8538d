package roadspeed

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"tachostream/internal/shard"
	"tachostream/predict/roadrisk"
)

const (
	// keptSteps bounds a partition's tables. Those written longest ago go first,
	// which no wrong clock can upset.
	keptSteps = 36
	// A sample this far behind its partition's clock is too late for any ranking.
	tooLate = 2 * time.Hour
	// lifetime clears the tables of a network that is no longer used.
	lifetime = 24 * time.Hour
	// stepsTable lists a network's steps in the order of their last writing.
	stepsTable = "road-steps"
)

// A step's table has "tenths samples" by road. Road numbers mean something only within one network.
func table(network string, step int64) string { return fmt.Sprint("road-speeds:", network, ":", step) }

func readSteps(ctx context.Context, from shard.Shard, network string) (steps []int64, err error) {
	stored, err := from.Get(ctx, stepsTable, network)
	if err != nil || stored[0] == "" {
		return nil, err
	}
	if err := json.Unmarshal([]byte(stored[0]), &steps); err != nil {
		return nil, fmt.Errorf("%s: table %s is damaged: %w", from, stepsTable, err)
	}
	return steps, nil
}

// parseSum reads a missing or damaged value as no traffic.
func parseSum(text string) (s sum) {
	if _, err := fmt.Sscan(text, &s.tenths, &s.samples); err != nil || s.tenths < 0 || s.samples < 0 {
		return sum{}
	}
	return s
}

// Stage moves the sums into a partition's next commit. The clock is the partition's.
func (s *Sums) Stage(ctx context.Context, owner *shard.Owner, network string, clock time.Time) error {
	roads := map[int64][]int32{}
	for at := range s.cells {
		if at.step >= clock.Add(-tooLate).UnixMilli()/stepMillis {
			roads[at.step] = append(roads[at.step], at.road)
		}
	}
	defer clear(s.cells)
	if len(roads) == 0 {
		return nil
	}
	steps, err := readSteps(ctx, owner.Shard, network)
	if err != nil {
		return err
	}
	steps = slices.DeleteFunc(steps, func(step int64) bool { return roads[step] != nil })
	steps = append(steps, slices.Sorted(maps.Keys(roads))...)
	for ; len(steps) > keptSteps; steps = steps[1:] {
		owner.Drop(table(network, steps[0]))
		delete(roads, steps[0])
	}
	for step, changed := range roads {
		if err := s.stageStep(ctx, owner, table(network, step), step, changed); err != nil {
			return err
		}
	}
	listed, err := json.Marshal(steps)
	owner.Set(stepsTable, network, listed)
	owner.Expire(stepsTable, lifetime)
	return err
}

func (s *Sums) stageStep(ctx context.Context, owner *shard.Owner, name string, step int64, roads []int32) error {
	fields := make([]string, len(roads))
	for i, road := range roads {
		fields[i] = strconv.Itoa(int(road))
	}
	stored, err := owner.Get(ctx, name, fields...)
	if err != nil {
		return err
	}
	for i, road := range roads {
		old, more := parseSum(stored[i]), s.cells[cell{step, road}]
		owner.Set(name, fields[i], fmt.Append(nil, old.tenths+more.tenths, old.samples+more.samples))
	}
	owner.Expire(name, lifetime)
	return nil
}

// Reader reads what all partitions have committed for a network.
type Reader struct {
	Shards     *shard.Store
	Partitions int
	Network    string // its fingerprint
}

// Oldest returns the start of the first step that is kept, or the zero time.
func (r Reader) Oldest(ctx context.Context) (time.Time, error) {
	var all []int64
	for partition := range r.Partitions {
		steps, err := readSteps(ctx, r.Shards.Partition(partition), r.Network)
		if err != nil {
			return time.Time{}, err
		}
		all = append(all, steps...)
	}
	if len(all) == 0 {
		return time.Time{}, nil
	}
	return time.UnixMilli(slices.Min(all) * stepMillis).UTC(), nil
}

// Before returns the mean speeds in the steps that a ranking at a time reads.
func (r Reader) Before(ctx context.Context, at time.Time) ([]roadrisk.Speed, error) {
	var sums Sums
	for back := range int64(roadrisk.Lookback) {
		step := at.UnixMilli()/stepMillis - 1 - back
		for partition := range r.Partitions {
			fields, err := r.Shards.Partition(partition).All(ctx, table(r.Network, step))
			if err != nil {
				return nil, err
			}
			for field, text := range fields {
				road, err := strconv.ParseInt(field, 10, 32)
				if total := parseSum(text); err == nil && total.samples > 0 {
					sums.add(cell{step, int32(road)}, total)
				}
			}
		}
	}
	return sums.Means(), nil
}
