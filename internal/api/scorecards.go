package api

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"time"

	"tachostream/internal/scorecard"
)

// cardQuery is all that a list of cards depends on, but for its order.
type cardQuery struct {
	dayRange
	by                     scorecard.By
	daily                  bool
	fleet, vehicle, driver string
}

// measures are the numbers that cards can be sorted by.
var measures = map[string]func(*scorecard.Card) *float64{
	"score":                   func(c *scorecard.Card) *float64 { return c.Score },
	"distance_km":             func(c *scorecard.Card) *float64 { return &c.DistanceKm },
	"driving_seconds":         func(c *scorecard.Card) *float64 { return &c.DrivingSeconds },
	"idle_seconds":            func(c *scorecard.Card) *float64 { return &c.IdleSeconds },
	"night_seconds":           func(c *scorecard.Card) *float64 { return &c.NightSeconds },
	"offences_per_100km":      func(c *scorecard.Card) *float64 { return c.OffencesPer100Km },
	"over_limit_share":        func(c *scorecard.Card) *float64 { return c.OverLimitShare },
	"longest_driving_seconds": func(c *scorecard.Card) *float64 { return &c.LongestDrivingSeconds },
	"offences": func(c *scorecard.Card) *float64 {
		var total float64
		for _, count := range c.Offences {
			total += float64(count)
		}
		return &total
	},
}

var cardOrders = append([]string{"day", "id"}, slices.Sorted(maps.Keys(measures))...)

func (s *server) listScorecards(ctx context.Context, c *call) (err error) {
	q := cardQuery{
		dayRange: dayRange{c.date("from"), c.date("to")},
		by:       scorecard.By(c.choice("by", string(scorecard.ByVehicle), string(scorecard.ByDriver))),
		daily:    c.choice("per", "day", "range") == "day",
		fleet:    c.fleetFilter(), vehicle: c.text("vehicle"), driver: c.text("driver"),
	}
	order, descending, paging := c.choice("sort", cardOrders...), c.choice("order", "asc", "desc") == "desc", c.paging(asCSV)
	if err := c.check(); err != nil {
		return err
	}
	if q.dayRange, err = s.completeDays(ctx, q.dayRange); err != nil {
		return err
	}
	cards, err := scan(ctx, s.scans, q, func() ([]scorecard.Card, error) { return s.readCards(ctx, q) })
	if err != nil {
		return err
	}
	return list[*scorecard.Card]{
		name: "scorecards", about: q.about(), columns: scorecard.Columns(),
		rows: func(card *scorecard.Card) [][]string { return [][]string{card.Row()} },
	}.page(c, paging, sortCards(cards, order, descending))
}

func (s *server) readCards(ctx context.Context, q cardQuery) ([]scorecard.Card, error) {
	book := scorecard.NewBook(time.UTC)
	for _, day := range q.days() {
		tallies, err := s.fleet.Tallies(ctx, day, func(key scorecard.Key) bool {
			return matches(q.fleet, key.Fleet) && matches(q.vehicle, key.Vehicle) && matches(q.driver, key.Driver)
		})
		if err != nil {
			return nil, err
		}
		for key, tally := range tallies {
			if !q.daily {
				key.Day = ""
			}
			book.Tally(key).Add(tally)
		}
		if q.daily && day != dayOf(q.from) && len(book.Tallies) > largestFile {
			return nil, fail(http.StatusBadRequest, "these days have over %d cards; ask for fewer days, for one fleet, or for per=range", largestFile)
		}
	}
	return scorecard.Cards(book.Tallies, q.by, s.Scoring), nil
}

// sortCards leaves the cards as they are. Ties keep their order, which is by day and id.
func sortCards(cards []scorecard.Card, order string, descending bool) []*scorecard.Card {
	sorted, values := make([]*scorecard.Card, len(cards)), map[*scorecard.Card]*float64{}
	measure := measures[order]
	for i := range cards {
		if sorted[i] = &cards[i]; measure != nil {
			values[sorted[i]] = measure(sorted[i])
		}
	}
	sign := 1
	if descending {
		sign = -1
	}
	slices.SortStableFunc(sorted, func(a, b *scorecard.Card) int {
		switch x, y := values[a], values[b]; {
		case order == "day":
			return sign * cmp.Compare(a.Day, b.Day)
		case order == "id":
			return sign * cmp.Or(cmp.Compare(a.FleetID, b.FleetID), cmp.Compare(a.VehicleID, b.VehicleID), cmp.Compare(a.DriverID, b.DriverID))
		case x != nil && y != nil:
			return sign * cmp.Compare(*x, *y)
		case x != nil:
			return -1
		case y != nil:
			return 1
		}
		return 0
	})
	return sorted
}
