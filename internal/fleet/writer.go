package fleet

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
)

// Writer collects one partition's changes until its next commit.
type Writer struct {
	*scorecard.Book
	owner *shard.Owner
	days  map[scorecard.Day]bool // those with tables, and whether each may have offences
	next  int                    // in the ring of recent offences

	offences   []newOffence
	spots      map[dayCell]*spot
	dismissals []Dismissal
	erasures   []Erasure
}

type newOffence struct {
	scorecard.Key
	id     string
	packed []byte
}

type dayCell struct {
	day  scorecard.Day
	cell string
}

// NewWriter returns a writer into the commits of a partition's owner.
func NewWriter(ctx context.Context, owner *shard.Owner, location *time.Location) (*Writer, error) {
	w := &Writer{Book: scorecard.NewBook(location), owner: owner, days: map[scorecard.Day]bool{}, spots: map[dayCell]*spot{}}
	days, err := owner.All(ctx, daysTable)
	if err != nil {
		return nil, err
	}
	for day := range days {
		w.days[scorecard.Day(day)] = true
	}
	next, err := owner.Get(ctx, recentTable, nextField)
	if err == nil {
		w.next, _ = strconv.Atoi(next[0]) // absent is zero
	}
	return w, err
}

// Keep counts an offence, and stores its message for lookups.
func (w *Writer) Keep(o *detect.Offence, m *message.Offence) {
	w.AddOffence(o)
	day := w.Day(o.Start)
	w.offences = append(w.offences, newOffence{scorecard.Key{Day: day, Fleet: o.Vehicle.Fleet(), Vehicle: o.Vehicle.ID(), Driver: o.DriverID}, m.ID, pack(m)})
	if m.H3 != "" {
		at := dayCell{day, string(m.H3)}
		if w.spots[at] == nil {
			w.spots[at] = new(spot)
		}
		w.spots[at][o.Kind]++
	}
}

// Dismiss takes an order from the log.
func (w *Writer) Dismiss(d Dismissal) { w.dismissals = append(w.dismissals, d) }

func (w *Writer) cardOf(d Dismissal) scorecard.Key {
	return scorecard.Key{Day: w.Day(d.Start.UnixMilli()), Fleet: string(d.FleetID), Vehicle: d.VehicleID, Driver: string(d.DriverID)}
}

// Stage moves all changes into the owner's next commit, and drops the days before
// keepFrom and the offences of those before keepOffencesFrom.
func (w *Writer) Stage(ctx context.Context, keepFrom, keepOffencesFrom time.Time) error {
	for _, step := range []func(context.Context) error{w.stageErasures, w.stageDismissals, w.stageCards, w.stageSpots} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	w.stageOffences()
	w.erasures, w.dismissals, w.offences = nil, nil, nil

	first, firstOffences := w.Day(max(keepFrom.UnixMilli(), 0)), w.Day(max(keepOffencesFrom.UnixMilli(), 0))
	for day, hasOffences := range w.days {
		if hasOffences && day < max(first, firstOffences) {
			w.days[day] = false
			w.owner.Drop(tableOf(offencesTable, day))
			w.owner.Drop(tableOf(dismissedTable, day))
		}
		if day < first {
			delete(w.days, day)
			w.owner.Delete(daysTable, string(day))
			w.owner.Drop(tableOf(cardsTable, day))
			w.owner.Drop(tableOf(spotsTable, day))
		}
	}
	return nil
}

func (w *Writer) set(kind string, day scorecard.Day, field string, value []byte) {
	if !w.days[day] {
		w.days[day] = true
		w.owner.Set(daysTable, string(day), nil)
	}
	w.owner.Set(tableOf(kind, day), field, value)
}

func (w *Writer) stageOffences() {
	for _, o := range w.offences {
		w.set(offencesTable, o.Day, o.id, o.packed)
	}
	for _, o := range w.offences[max(0, len(w.offences)-recentOffences):] {
		w.owner.Set(recentTable, strconv.Itoa(w.next), []byte(join(string(o.Day), o.id)))
		w.next = (w.next + 1) % recentOffences
	}
	if len(w.offences) > 0 {
		w.owner.Set(recentTable, nextField, strconv.AppendInt(nil, int64(w.next), 10))
	}
}

// stageDismissals takes each offence that is stored, and still stands, off its card.
func (w *Writer) stageDismissals(ctx context.Context) error {
	done := map[string]bool{}
	for _, d := range w.dismissals {
		key, stands, err := w.findStanding(ctx, d)
		if err != nil {
			return err
		}
		if stands && !done[d.OffenceID] {
			done[d.OffenceID] = true
			value, err := json.Marshal(d)
			if err != nil {
				return err
			}
			w.set(dismissedTable, key.Day, d.OffenceID, value)
			kind, _ := detect.ParseKind(d.Kind)
			w.Tally(key).Dismissed[kind]++
		}
	}
	return nil
}

// findStanding returns the card of a dismissal's offence, unless that is gone or dismissed.
func (w *Writer) findStanding(ctx context.Context, d Dismissal) (key scorecard.Key, stands bool, err error) {
	key = w.cardOf(d)
	// In a rebuild the offence may have been found since the last commit.
	if slices.ContainsFunc(w.offences, func(o newOffence) bool { return o.id == d.OffenceID }) {
		return key, true, nil
	}
	// If the time zone has been changed, the offence may be under a day next to this one.
	for _, days := range []int{0, -1, 1} {
		key.Day = w.Day(d.Start.AddDate(0, 0, days).UnixMilli())
		offence, err := w.owner.Get(ctx, tableOf(offencesTable, key.Day), d.OffenceID)
		if err != nil || w.erased(key) {
			return key, false, err
		}
		if offence[0] != "" {
			dismissal, err := w.owner.Get(ctx, tableOf(dismissedTable, key.Day), d.OffenceID)
			return key, err == nil && dismissal[0] == "", err
		}
	}
	return key, false, nil
}

func (w *Writer) stageCards(ctx context.Context) error {
	tallies := w.Tallies
	w.Tallies = map[scorecard.Key]*scorecard.Tally{}
	return merge(ctx, w, cardsTable, tallies,
		func(key scorecard.Key) (scorecard.Day, string) { return key.Day, cardField(key) },
		func(key scorecard.Key, stored string) ([]byte, error) {
			before, err := scorecard.DecodeTally(stored)
			if !w.erased(key) {
				tallies[key].Add(&before)
			}
			return tallies[key].Encode(), err
		})
}

func (w *Writer) stageSpots(ctx context.Context) error {
	spots := w.spots
	w.spots = map[dayCell]*spot{}
	return merge(ctx, w, spotsTable, spots,
		func(at dayCell) (scorecard.Day, string) { return at.day, at.cell },
		func(at dayCell, stored string) ([]byte, error) {
			err := spots[at].addEncoded(stored)
			return spots[at].encode(), err
		})
}

// merge reads the stored value of each change, and stages what add makes of the two.
func merge[K comparable, V any](ctx context.Context, w *Writer, kind string, changes map[K]V,
	locate func(K) (scorecard.Day, string), add func(K, string) ([]byte, error),
) error {
	keys, fields := map[scorecard.Day][]K{}, map[scorecard.Day][]string{}
	for key := range changes {
		day, field := locate(key)
		keys[day], fields[day] = append(keys[day], key), append(fields[day], field)
	}
	for day := range keys {
		stored, err := w.owner.Get(ctx, tableOf(kind, day), fields[day]...)
		if err != nil {
			return err
		}
		for i, key := range keys[day] {
			value, err := add(key, stored[i])
			if err != nil {
				return err
			}
			w.set(kind, day, fields[day][i], value)
		}
	}
	return nil
}
