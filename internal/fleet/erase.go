package fleet

import (
	"context"
	"maps"
	"slices"

	"tachostream/internal/scorecard"
)

// Erase drops what waits for the next commit, which then deletes what is stored.
// Hot spots stay: they name nobody.
func (w *Writer) Erase(e Erasure) {
	w.erasures = append(w.erasures, e)
	maps.DeleteFunc(w.Tallies, func(key scorecard.Key, _ *scorecard.Tally) bool { return e.Covers(key) })
	w.offences = slices.DeleteFunc(w.offences, func(o newOffence) bool { return e.Covers(o.Key) })
	w.dismissals = slices.DeleteFunc(w.dismissals, func(d Dismissal) bool { return e.Covers(w.cardOf(d)) })
}

// erased reports whether the next commit deletes what is stored under a key.
func (w *Writer) erased(key scorecard.Key) bool {
	return slices.ContainsFunc(w.erasures, func(e Erasure) bool { return e.Covers(key) })
}

func (w *Writer) stageErasures(ctx context.Context) error {
	if len(w.erasures) == 0 {
		return nil
	}
	gone := map[string]bool{}
	for day := range w.days {
		hasCard := false
		err := w.owner.Scan(ctx, tableOf(cardsTable, day), func(field, _ string) error {
			key, err := cardKey(day, field)
			if err == nil && w.erased(key) {
				hasCard = true
				w.owner.Delete(tableOf(cardsTable, day), field)
			}
			return err
		})
		// Every offence is on a card, so other days need no look at theirs.
		if err == nil && hasCard {
			err = w.eraseOffences(ctx, day, gone)
		}
		if err != nil {
			return err
		}
	}
	return w.owner.Scan(ctx, recentTable, func(place, entry string) error {
		if gone[entry] {
			w.owner.Delete(recentTable, place)
		}
		return nil
	})
}

func (w *Writer) eraseOffences(ctx context.Context, day scorecard.Day, gone map[string]bool) error {
	return w.owner.Scan(ctx, tableOf(offencesTable, day), func(id, packed string) error {
		o, err := unpack(packed)
		if err == nil && w.erased(scorecard.Key{Fleet: string(o.FleetID), Vehicle: o.VehicleID, Driver: string(o.DriverID)}) {
			gone[join(string(day), id)] = true
			w.owner.Delete(tableOf(offencesTable, day), id)
			w.owner.Delete(tableOf(dismissedTable, day), id)
		}
		return err
	})
}
