package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"tachostream/internal/shard"
)

// Status is a partition as last committed. It is zero before the first commit.
type Status struct {
	// Offset is the next one to read, and Lag how many messages followed it.
	Offset      int64     `json:"-"`
	Lag         int64     `json:"lag"`
	CommittedAt time.Time `json:"committed_at"`
	Books       Books     `json:"books"`
	Vehicles    int       `json:"vehicles"`
	Progress    Progress  `json:"progress"`
}

// Books say what became of the records.
type Books struct {
	In        int64 `json:"in"`
	Counted   int64 `json:"counted"`
	Idle      int64 `json:"idle"`
	Thinned   int64 `json:"thinned"`
	Duplicate int64 `json:"duplicate"`
	Rejected  int64 `json:"rejected"`
	Pending   int64 `json:"pending"`
	// Undecodable counts messages, since their records cannot be told apart.
	Undecodable int64 `json:"undecodable"`
	// CorrectedWeeks and Backlog are among the counted and idle records.
	CorrectedWeeks int64 `json:"corrected_weeks"`
	Backlog        int64 `json:"backlog"`
}

// Balanced reports whether every record is accounted for.
func (b Books) Balanced() bool {
	return b.In == b.Counted+b.Idle+b.Thinned+b.Duplicate+b.Rejected+b.Pending
}

// Total adds up the books of all partitions.
func Total(statuses []Status) (total Books) {
	for _, status := range statuses {
		b := status.Books
		total = Books{
			In: total.In + b.In, Counted: total.Counted + b.Counted, Idle: total.Idle + b.Idle,
			Thinned: total.Thinned + b.Thinned, Duplicate: total.Duplicate + b.Duplicate,
			Rejected: total.Rejected + b.Rejected, Pending: total.Pending + b.Pending,
			Undecodable:    total.Undecodable + b.Undecodable,
			CorrectedWeeks: total.CorrectedWeeks + b.CorrectedWeeks, Backlog: total.Backlog + b.Backlog,
		}
	}
	return total
}

// Progress is how far a partition has got in time. Times are Unix milliseconds,
// and 0 when there is none yet.
type Progress struct {
	// Clock is the detector's.
	Clock int64 `json:"clock"`
	// Since is the arrival of the partition's first message.
	Since int64 `json:"since"`
	// Recent holds the times of the last two records that were not rejected.
	Recent [2]int64 `json:"recent"`
	// Several says that records have come from more than one vehicle.
	Several bool `json:"several"`
	// Ended says that an end marker came after the last record.
	Ended bool `json:"ended"`
}

// note is what a partition keeps in its shard's head.
type note struct {
	Status
	Outputs  map[string]int64 `json:"outputs"`
	Detector []byte           `json:"detector"`
}

func readNote(from shard.Shard, head shard.Head) (n note, err error) {
	if head.Note != "" {
		if err := json.Unmarshal([]byte(head.Note), &n); err != nil {
			return n, damaged(from, err)
		}
	}
	n.Offset = head.Offset
	return n, nil
}

func damaged(from shard.Shard, cause error) error {
	return fmt.Errorf("%s: %w; delete these keys to rebuild them from the log", from, cause)
}

// Statuses reads every partition's status.
func Statuses(ctx context.Context, shards *shard.Store, partitions int) ([]Status, error) {
	heads, err := shards.PartitionHeads(ctx, partitions)
	if err != nil {
		return nil, err
	}
	statuses := make([]Status, partitions)
	for partition, head := range heads {
		n, err := readNote(shards.Partition(partition), head)
		if err != nil {
			return nil, err
		}
		statuses[partition] = n.Status
	}
	return statuses, nil
}
