package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
)

// ErrNotFound is the error for an offence that was never found, has expired, or was erased.
var ErrNotFound = errors.New("no such offence is kept")

// Reader reads what the partitions have committed. Calls that take a day scan
// that day in every partition.
type Reader struct {
	Shards     *shard.Store
	Partitions int
}

// Offence is a stored offence.
type Offence struct {
	message.Offence
	// Dismissal is nil while the offence stands.
	Dismissal *Dismissal `json:"dismissal"`

	partition int
	day       scorecard.Day
}

// HotSpot is the offences of one H3 cell, dismissed ones included.
type HotSpot struct {
	H3       string           `json:"h3"`
	Total    int64            `json:"total"`
	Offences map[string]int64 `json:"offences"`
}

// Days lists the local days that are kept, oldest first.
func (r Reader) Days(ctx context.Context) ([]scorecard.Day, error) {
	days := map[scorecard.Day]bool{}
	err := r.scan(ctx, daysTable, func(_ int, day, _ string) error {
		days[scorecard.Day(day)] = true
		return nil
	})
	return slices.Sorted(maps.Keys(days)), err
}

// scan visits each field of a table once, in every partition.
func (r Reader) scan(ctx context.Context, table string, visit func(partition int, field, value string) error) error {
	for partition := range r.Partitions {
		seen := map[string]bool{}
		err := r.Shards.Partition(partition).Scan(ctx, table, func(field, value string) error {
			if seen[field] {
				return nil
			}
			seen[field] = true
			return visit(partition, field, value)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Tallies returns those of a day's tallies that are wanted, for scorecard.Cards.
func (r Reader) Tallies(ctx context.Context, day scorecard.Day, wanted func(scorecard.Key) bool) (map[scorecard.Key]*scorecard.Tally, error) {
	book := scorecard.NewBook(nil)
	err := r.scan(ctx, tableOf(cardsTable, day), func(_ int, field, value string) error {
		key, err := cardKey(day, field)
		if err != nil || !wanted(key) {
			return err
		}
		tally, err := scorecard.DecodeTally(value)
		book.Tally(key).Add(&tally)
		return err
	})
	return book.Tallies, err
}

// HotSpots adds up the cells of some days, and sorts them by their totals, highest first.
func (r Reader) HotSpots(ctx context.Context, days ...scorecard.Day) ([]HotSpot, error) {
	sums := map[string]*spot{}
	for _, day := range days {
		err := r.scan(ctx, tableOf(spotsTable, day), func(_ int, cell, value string) error {
			if sums[cell] == nil {
				sums[cell] = new(spot)
			}
			return sums[cell].addEncoded(value)
		})
		if err != nil {
			return nil, err
		}
	}
	spots := make([]HotSpot, 0, len(sums))
	for cell, sum := range sums {
		hot := HotSpot{H3: cell, Offences: map[string]int64{}}
		for kind, count := range sum {
			hot.Total, hot.Offences[detect.Kind(kind).String()] = hot.Total+count, count
		}
		spots = append(spots, hot)
	}
	slices.SortFunc(spots, func(a, b HotSpot) int { return cmp.Or(cmp.Compare(b.Total, a.Total), cmp.Compare(a.H3, b.H3)) })
	return spots, nil
}

// Offence looks an offence up by its id.
func (r Reader) Offence(ctx context.Context, id string) (*Offence, error) {
	days, err := r.Days(ctx)
	if err != nil {
		return nil, err
	}
	for _, day := range slices.Backward(days) {
		for partition := range r.Partitions {
			found, err := r.fetch(ctx, partition, day, []string{id})
			if err != nil {
				return nil, err
			}
			if len(found) > 0 {
				return &found[0], r.addDismissals(ctx, found)
			}
		}
	}
	return nil, ErrNotFound
}

func (r Reader) fetch(ctx context.Context, partition int, day scorecard.Day, ids []string) (found []Offence, err error) {
	values, err := r.Shards.Partition(partition).Get(ctx, tableOf(offencesTable, day), ids...)
	for _, value := range values {
		if value != "" {
			o, err := unpack(value)
			if err != nil {
				return nil, err
			}
			found = append(found, Offence{Offence: o, partition: partition, day: day})
		}
	}
	return found, err
}

// Recent returns up to limit of the wanted offences, newest first, out of the last 128 of each partition.
func (r Reader) Recent(ctx context.Context, wanted func(*message.Offence) bool, limit int) ([]Offence, error) {
	ids := map[shelf][]string{}
	err := r.scan(ctx, recentTable, func(partition int, place, entry string) error {
		if place == nextField {
			return nil
		}
		day, id, err := SplitKey(entry)
		at := shelf{partition, scorecard.Day(day)}
		ids[at] = append(ids[at], id)
		return err
	})
	if err != nil {
		return nil, err
	}
	var all []Offence
	for at := range ids {
		found, err := r.fetch(ctx, at.partition, at.day, ids[at])
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(found, func(o Offence) bool { return !wanted(&o.Offence) })...)
	}
	all = newest(all, limit)
	return all, r.addDismissals(ctx, all)
}

// Offences returns up to limit of a day's wanted offences, by start and id, newest first.
// For the next page, want only those that come after the last in that order.
func (r Reader) Offences(ctx context.Context, day scorecard.Day, wanted func(*message.Offence) bool, limit int) ([]Offence, error) {
	var all []Offence
	err := r.scan(ctx, tableOf(offencesTable, day), func(partition int, _, value string) error {
		o, err := unpack(value)
		if err == nil && wanted(&o) {
			if all = append(all, Offence{Offence: o, partition: partition, day: day}); len(all) > 2*limit {
				all = newest(all, limit)
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	all = newest(all, limit)
	return all, r.addDismissals(ctx, all)
}

func newest(offences []Offence, limit int) []Offence {
	slices.SortFunc(offences, func(a, b Offence) int { return cmp.Or(b.Start.Compare(a.Start), cmp.Compare(b.ID, a.ID)) })
	return offences[:min(len(offences), limit)]
}

// shelf is one day of one partition.
type shelf struct {
	partition int
	day       scorecard.Day
}

func (r Reader) addDismissals(ctx context.Context, offences []Offence) error {
	places, ids := map[shelf][]int{}, map[shelf][]string{}
	for i, o := range offences {
		at := shelf{o.partition, o.day}
		places[at], ids[at] = append(places[at], i), append(ids[at], o.ID)
	}
	for at := range places {
		values, err := r.Shards.Partition(at.partition).Get(ctx, tableOf(dismissedTable, at.day), ids[at]...)
		if err != nil {
			return err
		}
		for i, value := range values {
			if value == "" {
				continue
			}
			if err := json.Unmarshal([]byte(value), &offences[places[at][i]].Dismissal); err != nil {
				return fmt.Errorf("a stored dismissal is damaged: %w", err)
			}
		}
	}
	return nil
}
