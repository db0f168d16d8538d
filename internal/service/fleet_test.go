package service

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tachostream/detect"
	"tachostream/internal/fleet"
	"tachostream/internal/message"
	"tachostream/internal/pipeline"
	"tachostream/internal/scorecard"
	"tachostream/internal/testservers"
)

const testDay = scorecard.Day("2024-05-06")

func drivenBy(fleet, driver string, records []detect.Record) []detect.Record {
	for i := range records {
		records[i].FleetID, records[i].DriverID, records[i].TripID = fleet, driver, "trip-1"
		records[i].Speed += 0.1
	}
	return records
}

func (d *deployment) lookUps() fleet.Reader { return fleet.Reader{Shards: d.shards, Partitions: 3} }

func (d *deployment) cards(by scorecard.By) []scorecard.Card {
	d.Helper()
	tallies, err := d.lookUps().Tallies(d.Context(), testDay, func(scorecard.Key) bool { return true })
	d.check(err)
	return scorecard.Cards(tallies, by, d.Scoring)
}

func (d *deployment) wipeAndRebuild() {
	d.Helper()
	d.wipeRedis()
	d.end()
	d.awaitCommitted()
}

func anyOffence(*message.Offence) bool { return true }

func TestADismissalLeavesTheCardOnceAndOutlivesRedis(t *testing.T) {
	d := newDeployment(t)
	d.start()
	d.send(drivenBy("acme", "kim", slices.Concat(braking("a", nine), braking("a", nine.Add(time.Minute)))))
	d.end()
	d.awaitCommitted()
	published := read[message.Offence](d, d.Topics.Offences)[0]
	found, err := d.lookUps().Offence(t.Context(), published.ID)
	d.check(err)
	if diff := cmp.Diff(published, found.Offence); diff != "" || found.Dismissal != nil {
		t.Errorf("the lookup differs from the message: %s", diff)
	}
	if _, err := fleet.Dismiss(t.Context(), d.kafka, d.Topics, found, " ", "boss"); !errors.Is(err, fleet.ErrBadReason) {
		t.Errorf("no reason gave %v", err)
	}
	for _, reason := range []string{"a child ran out", "said twice"} {
		_, err = fleet.Dismiss(t.Context(), d.kafka, d.Topics, found, reason, "boss")
		d.check(err)
	}
	for _, settle := range []func(){d.awaitCommitted, d.wipeAndRebuild} {
		settle()
		if cards := d.cards(scorecard.ByDriver); len(cards) != 1 || cards[0].Offences["RD"] != 1 || cards[0].Dismissed != 1 {
			t.Errorf("cards: %+v", cards)
		}
		recent, err := d.lookUps().Recent(t.Context(), anyOffence, 10)
		if d.check(err); len(recent) != 2 || recent[0].Dismissal != nil || recent[1].Dismissal.Reason != "a child ran out" {
			t.Errorf("recent offences: %+v", recent)
		}
		spots, err := d.lookUps().HotSpots(t.Context(), testDay)
		if d.check(err); len(spots) != 1 || spots[0].Total != 2 || spots[0].H3 != string(published.H3) {
			t.Errorf("hot spots: %+v", spots)
		}
	}
	if told := read[fleet.Dismissal](d, d.Topics.Dismissals); len(told) != 2 || told[0].OffenceID != published.ID || told[1].ID != told[0].ID {
		t.Errorf("published dismissals: %+v", told)
	}
}

func TestErasureLeavesNoTraceInRedis(t *testing.T) {
	d := newDeployment(t)
	d.start()
	d.send(slices.Concat(
		drivenBy("acme", "gone-driver", braking("parked", nine)), drivenBy("acme", "kim", braking("gone-vehicle", nine)),
		drivenBy("acme", "kim", braking("kept", nine))))
	d.end()
	d.send(drivenBy("acme", "gone-driver", braking("kept", nine.Add(time.Minute))))
	d.awaitCommitted()
	if dump := testservers.Dump(t); !strings.Contains(dump, "gone-driver") || !strings.Contains(dump, "gone-vehicle") {
		t.Fatal("the ids cannot be seen in Redis even before")
	}
	for erasure, want := range map[fleet.Erasure]int{
		{Fleet: "acme", Driver: "gone-driver"}: 2, {Fleet: "acme", Vehicle: "gone-vehicle"}: 1, {Fleet: "other", Vehicle: "kept"}: 0,
	} {
		if cards, err := Erase(t.Context(), d.kafka, d.shards, d.Topics, erasure); cards != want || err != nil {
			t.Errorf("erasing %+v: %d cards (%v), want %d", erasure, cards, err, want)
		}
	}
	for _, settle := range []func(){func() {}, d.wipeAndRebuild} {
		settle()
		if dump := testservers.Dump(t); strings.Contains(dump, "gone-") {
			t.Errorf("an erased id is still in Redis: %q", dump)
		}
		offences, err := d.lookUps().Offences(t.Context(), testDay, anyOffence, 10)
		if d.check(err); len(offences) != 1 || offences[0].VehicleID != "kept" || len(d.cards(scorecard.ByDriver)) != 1 {
			t.Errorf("left are %+v and %+v", offences, d.cards(scorecard.ByDriver))
		}
	}
}

func TestLookUpsExpireAndSilentDevicesAreListed(t *testing.T) {
	d := newDeployment(t)
	d.Retention = 24 * time.Hour
	d.start()
	d.sendTo(0, slices.Concat(braking("failed", nine), drive("parked", nine.Add(time.Minute), 9, 7, 5, 3, 0)))
	d.awaitCommitted()
	if len(d.cards(scorecard.ByVehicle)) != 2 {
		t.Fatalf("cards: %+v", d.cards(scorecard.ByVehicle))
	}
	later := nine.Add(72 * time.Hour)
	d.sendTo(0, slices.Concat(braking("b", later), braking("c", later)))
	d.awaitCommitted()
	if _, err := d.lookUps().Offence(t.Context(), read[message.Offence](d, d.Topics.Offences)[0].ID); !errors.Is(err, fleet.ErrNotFound) || len(d.cards(scorecard.ByVehicle)) > 0 {
		t.Errorf("after its retention an offence gives %v", err)
	}
	silent, err := pipeline.SilentDevices(t.Context(), d.shards, 3, later, func(string) bool { return true })
	want := []pipeline.Device{{VehicleID: "failed", LastHeard: nine.Add(4 * time.Second), Moving: true}, {VehicleID: "parked", LastHeard: nine.Add(64 * time.Second)}}
	if d.check(err); !cmp.Equal(silent, want) {
		t.Errorf("silent: %+v", silent)
	}
}

func TestOffencesCanExpireBeforeTheirCards(t *testing.T) {
	d := newDeployment(t)
	d.OffenceRetention = time.Hour
	d.start()
	later := nine.Add(48 * time.Hour)
	// The last vehicle's records come late, for a day whose offences are gone already.
	for _, records := range [][]detect.Record{braking("a", nine), slices.Concat(braking("b", later), braking("c", later)), braking("late", nine)} {
		d.sendTo(0, records)
		d.awaitCommitted()
	}
	offences := read[message.Offence](d, d.Topics.Offences)
	for _, o := range offences {
		if _, err := d.lookUps().Offence(t.Context(), o.ID); errors.Is(err, fleet.ErrNotFound) != o.Start.Before(later) {
			t.Errorf("the offence of %s gives %v", o.VehicleID, err)
		}
	}
	if cards := d.cards(scorecard.ByVehicle); len(offences) != 4 || len(cards) != 2 {
		t.Errorf("%d offences, and the first day's cards are %+v", len(offences), cards)
	}
}

func TestThePseudonymousTopicNamesNobody(t *testing.T) {
	d := newDeployment(t)
	d.PseudonymKey = fleet.PseudonymKey("sixteen or more bytes")
	d.start()
	d.send(slices.Concat(
		drivenBy("acme", "kim", slices.Concat(braking("plate", nine), braking("plate", nine.Add(time.Minute)))),
		drivenBy("other", "kim", braking("plate", nine))))
	d.awaitCommitted()
	plain, vehicles := read[message.Offence](d, d.Topics.Offences), map[string]bool{}
	disguised := read[json.RawMessage](d, d.Topics.Pseudonymous)
	for _, value := range disguised {
		for _, secret := range []string{"acme", "kim", "plate", "trip-1", "evidence", "127.5", string(plain[0].H3), plain[0].ID, plain[1].ID, plain[2].ID} {
			if strings.Contains(string(value), secret) {
				t.Errorf("%s shows %q", value, secret)
			}
		}
		var p fleet.Pseudonymous
		d.check(json.Unmarshal(value, &p))
		vehicles[p.VehicleID] = strings.HasPrefix(string(p.H3), "87")
	}
	own, other := d.PseudonymKey.Disguise(&plain[0]), fleet.PseudonymKey("another key of that length").Disguise(&plain[0])
	if len(disguised) != 3 || len(vehicles) != 2 || !vehicles[own.VehicleID] || other.VehicleID == own.VehicleID || other.ID == own.ID {
		t.Errorf("%d messages of the vehicles %v", len(disguised), vehicles)
	}
}

func TestADismissalFindsItsOffenceAfterAChangeOfTimeZone(t *testing.T) {
	d := newDeployment(t)
	p := d.start()
	d.send(braking("a", nine))
	d.awaitCommitted()
	d.stop(p)
	d.Location, d.AcceptChanges = time.FixedZone("a day behind", -10*3600), []string{"tz"}
	d.start()
	d.dismissFirstOffence()
	if cards := d.cards(scorecard.ByVehicle); len(cards) != 1 || cards[0].Dismissed != 1 {
		t.Errorf("cards: %+v", cards)
	}
}
