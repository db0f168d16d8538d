package service

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"testing"
	"time"

	"tachostream/internal/fleet"
	"tachostream/internal/forecaster"
	"tachostream/internal/message"
	"tachostream/internal/pipeline"
	"tachostream/internal/scorecard"
	"tachostream/internal/testservers"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the present state format, if there is none")

// writeFixture leaves an hour closed and revised, a dismissal, and a vehicle in the middle of braking.
func (d *deployment) writeFixture(path string) {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		d.Fatalf("%s exists, and a released format's fixture must never change", path)
	}
	p := d.start()
	d.sendTo(0, drivenBy("acme", "kim", braking("a", nine)))
	d.end()
	d.awaitForecast(nine)
	d.sendTo(0, drivenBy("acme", "kim", drive("a", nine.Add(time.Minute), 90, 90, 90, 90, 70)))
	d.awaitRecords("east", nine, 10)
	d.dismissFirstOffence()
	d.stop(p)
	d.check(os.WriteFile(path, []byte(testservers.Dump(d.T)), 0o644))
}

func (d *deployment) dismissFirstOffence() {
	found, err := d.lookUps().Offence(d.Context(), read[message.Offence](d, d.Topics.Offences)[0].ID)
	d.check(err)
	_, err = fleet.Dismiss(d.Context(), d.kafka, d.Topics, found, "a child ran out", "boss")
	d.check(err)
	d.awaitCommitted()
}

// Every format that was ever released keeps its fixture, and must pass this.
func TestStoredStateOfEachFormatCarriesOn(t *testing.T) {
	for format := 1; format <= stateFormat; format++ {
		t.Run(fmt.Sprint(format), func(t *testing.T) {
			d, path := newDeployment(t), fmt.Sprintf("testdata/state-%d.json", format)
			if *writeFixture && format == stateFormat {
				d.writeFixture(path)
				return
			}
			dump, err := os.ReadFile(path)
			d.check(err)
			testservers.Load(t, dump)
			// The log only has to be as long as it was: nothing before the stored offsets is read.
			for partition, status := range d.status().Partitions {
				d.sendTo(partition, drive("unread", nine, make([]float64, status.Offset)...))
			}
			d.sendTo(0, drivenBy("acme", "kim", drive("a", nine.Add(65*time.Second), 50, 50)))
			d.sendTo(0, drivenBy("acme", "kim", braking("a", nine)))
			d.end()
			d.start()
			d.awaitCommitted()

			hour := d.awaitRecords("east", nine, 12)
			if hour.Revision < 3 || hour.Offences["RD"] != 2 || hour.Hits["RD"] != 3 || hour.Vehicles["taxi"] != 1 {
				t.Errorf("the hour is %+v", hour)
			}
			if want := (pipeline.Books{In: 17, Counted: 12, Duplicate: 5}); d.status().Books != want {
				t.Errorf("books %+v, want %+v", d.status().Books, want)
			}
			if cards := d.cards(scorecard.ByDriver); len(cards) != 1 || cards[0].Offences["RD"] != 1 || cards[0].Dismissed != 1 || cards[0].Quality.Records != 12 {
				t.Errorf("cards: %+v", cards)
			}
			recent, err := d.lookUps().Recent(t.Context(), anyOffence, 10)
			if d.check(err); len(recent) != 2 || !slices.ContainsFunc(recent, func(o fleet.Offence) bool { return o.Dismissal != nil && len(o.Evidence) > 0 }) {
				t.Errorf("offences: %+v", recent)
			}
			forecasts, err := forecaster.NewReader(d.shards).Hour(t.Context(), nine)
			if d.check(err); len(forecasts) != 2 || len(read[json.RawMessage](d, d.Topics.Risk)) != 0 {
				t.Errorf("stored forecasts %+v, which must not be issued again", forecasts)
			}
		})
	}
}
