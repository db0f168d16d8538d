package scorecard

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
)

// longDriving is where KTSA flags driving without a rest.
const longDriving = 4 * time.Hour

// By says whose cards to make.
type By string

// The subjects of cards.
const (
	ByVehicle By = "vehicle"
	ByDriver  By = "driver" // leaves out driving that names no driver
)

// Card is one vehicle's or one driver's driving. Pointers are nil where there is nothing to divide by.
type Card struct {
	Day       Day          `json:"day,omitempty"` // empty on a card of several days
	FleetID   message.Text `json:"fleet_id"`
	VehicleID string       `json:"vehicle_id,omitempty"`
	DriverID  string       `json:"driver_id,omitempty"`

	// Score is from 0 to 100. Without one, Unscored is "too_little_distance" or "too_sparse".
	Score    *float64 `json:"score"`
	Unscored string   `json:"unscored,omitempty"`

	DistanceKm     float64 `json:"distance_km"`
	DrivingSeconds float64 `json:"driving_seconds"`
	IdleSeconds    float64 `json:"idle_seconds"`
	NightSeconds   float64 `json:"night_seconds"`

	// Offences has every kind, and leaves out those that were dismissed.
	Offences         map[string]int64 `json:"offences"`
	Dismissed        int64            `json:"dismissed"`
	OffencesPer100Km *float64         `json:"offences_per_100km"`
	// OverLimitShare is of the distance with a known limit.
	OverLimitShare *float64 `json:"over_limit_share"`

	LongestDrivingSeconds float64 `json:"longest_driving_seconds"`
	LongDriving           bool    `json:"long_driving"` // four hours or more without a rest of 15 minutes

	Quality Quality `json:"quality"`
}

// Quality says how far a card's data can be trusted.
type Quality struct {
	Records int64 `json:"records"`
	// JudgedShare is of the driving time on which every rule could be judged,
	// PositionShare of the records, and LimitShare of the distance.
	JudgedShare   *float64 `json:"judged_share"`
	PositionShare *float64 `json:"position_share"`
	LimitShare    *float64 `json:"limit_share"`
}

// Cards adds tallies up by day and subject, and sorts the cards by both. Keys
// without a day give cards for all days together.
func Cards(tallies map[Key]*Tally, by By, scoring Scoring) []Card {
	sums := NewBook(time.UTC)
	for key, tally := range tallies {
		if by == ByVehicle {
			key.Driver = ""
		} else if key.Vehicle = ""; key.Driver == "" {
			continue
		}
		sums.Tally(key).Add(tally)
	}
	keys := slices.SortedFunc(maps.Keys(sums.Tallies), func(a, b Key) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.Fleet, b.Fleet), cmp.Compare(a.Vehicle, b.Vehicle), cmp.Compare(a.Driver, b.Driver))
	})
	cards := make([]Card, len(keys))
	for i, key := range keys {
		cards[i] = newCard(key, sums.Tallies[key], scoring)
	}
	return cards
}

func newCard(key Key, t *Tally, scoring Scoring) Card {
	seconds := func(millis int64) float64 { return float64(millis) / 1000 }
	card := Card{
		Day: key.Day, FleetID: message.Text(key.Fleet), VehicleID: key.Vehicle, DriverID: key.Driver,
		DistanceKm:     math.Round(float64(t.Millimetres)/1000) / 1000,
		DrivingSeconds: seconds(t.DrivingMillis), IdleSeconds: seconds(t.IdleMillis), NightSeconds: seconds(t.NightMillis),
		Offences:              map[string]int64{},
		OverLimitShare:        ratio(t.OverLimitMillimetres, t.Millimetres-t.NoLimitMillimetres),
		LongestDrivingSeconds: seconds(t.LongestMillis), LongDriving: t.droveTooLong(),
		Quality: Quality{
			Records: t.Records, JudgedShare: ratio(t.DrivingMillis-t.UnjudgedMillis, t.DrivingMillis),
			PositionShare: ratio(t.Records-t.NoFixRecords, t.Records), LimitShare: ratio(t.Millimetres-t.NoLimitMillimetres, t.Millimetres),
		},
	}
	var standing int64
	for kind := range detect.Kind(detect.NumKinds) {
		card.Offences[kind.String()] = t.standing(kind)
		standing, card.Dismissed = standing+t.standing(kind), card.Dismissed+t.Dismissed[kind]
	}
	card.OffencesPer100Km = ratio(standing*100e6, t.Millimetres)
	card.Score, card.Unscored = scoring.score(t)
	return card
}

func (t *Tally) standing(kind detect.Kind) int64 { return max(t.Offences[kind]-t.Dismissed[kind], 0) }

func (t *Tally) droveTooLong() bool { return t.LongestMillis >= longDriving.Milliseconds() }

func ratio(part, whole int64) *float64 {
	if whole <= 0 {
		return nil
	}
	return new(math.Round(float64(part)/float64(whole)*1e4) / 1e4)
}
