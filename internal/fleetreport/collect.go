// Package fleetreport turns what the detector finds in files into one
// self-contained HTML report, and CSV.
package fleetreport

import (
	"cmp"
	"io"
	"slices"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/offencefile"
	"tachostream/internal/scorecard"
	"tachostream/internal/table"
)

// worstPerKind bounds the evidence in a report, and so its size.
const worstPerKind = 3

// Options say how to sum up.
type Options struct {
	Location *time.Location
	Scoring  scorecard.Scoring
	Zones    *aggregate.Zones // may be nil
}

// Collector is a detect.Sink that keeps what a report shows. Its memory grows
// with vehicles and days, not with records or offences.
type Collector struct {
	options  Options
	book     *scorecard.Book
	offences *offencefile.Writer
	byHour   [24]int64
	byZone   map[aggregate.ZoneKey]int64
	worst    [detect.NumKinds][]message.Offence
}

// NewCollector returns a Collector that writes every offence to a CSV as it comes. It must be closed.
func NewCollector(options Options, offences io.Writer) *Collector {
	return &Collector{
		options: options, book: scorecard.NewBook(options.Location), byZone: map[aggregate.ZoneKey]int64{},
		offences: offencefile.NewWriter(offences, offencefile.CSV, options.Zones),
	}
}

func meterOf(v *detect.Vehicle) *scorecard.Meter {
	meter, _ := v.Data.(*scorecard.Meter)
	if meter == nil {
		meter = new(scorecard.Meter)
		v.Data = meter
	}
	return meter
}

// Sample counts a sample.
func (c *Collector) Sample(s *detect.Sample) {
	meter := meterOf(s.Vehicle)
	c.book.AddSample(s, meter)
	// Idling after a vehicle's last trip has no trip's end to read it.
	if s.Idle {
		c.book.Read(s.Vehicle, meter)
	}
}

// Trip reads the vehicle's meter.
func (c *Collector) Trip(t *detect.Trip) { c.book.Read(t.Vehicle, meterOf(t.Vehicle)) }

// Warning does nothing: a run's own report has the warnings.
func (*Collector) Warning(*detect.Warning) {}

// Offence counts and writes an offence, and keeps it if it is among the worst of its kind.
func (c *Collector) Offence(o *detect.Offence) {
	c.book.AddOffence(o)
	c.offences.Offence(o)
	c.byHour[time.UnixMilli(o.Start).In(c.options.Location).Hour()]++
	var zone aggregate.ZoneKey
	if o.Position.Known {
		zone = c.options.Zones.Locate(o.Position.Lon, o.Position.Lat)
	}
	c.byZone[zone]++

	kept := c.worst[o.Kind]
	if len(kept) == worstPerKind && o.Peak/o.Threshold < excess(kept[worstPerKind-1]) {
		return
	}
	var zoneName string
	if zone != 0 {
		zoneName = c.options.Zones.Name(zone)
	}
	kept = append(kept, message.NewOffence(o, zoneName, ""))
	slices.SortFunc(kept, func(a, b message.Offence) int {
		return cmp.Or(cmp.Compare(excess(b), excess(a)), cmp.Compare(a.ID, b.ID))
	})
	c.worst[o.Kind] = kept[:min(len(kept), worstPerKind)]
}

func excess(o message.Offence) float64 { return o.Peak / o.Threshold }

// Close ends the CSV of offences, and returns the first error of any write.
func (c *Collector) Close() error { return c.offences.Close() }

// cards adds the tallies up under the keys that regroup gives them.
func (c *Collector) cards(by scorecard.By, regroup func(scorecard.Key) scorecard.Key) []scorecard.Card {
	sums := scorecard.NewBook(c.options.Location)
	for key, tally := range c.book.Tallies {
		sums.Tally(regroup(key)).Add(tally)
	}
	return scorecard.Cards(sums.Tallies, by, c.options.Scoring)
}

func overAllDays(key scorecard.Key) scorecard.Key {
	key.Day = ""
	return key
}

func overAllVehicles(key scorecard.Key) scorecard.Key { return scorecard.Key{Day: key.Day} }

func overAll(scorecard.Key) scorecard.Key { return scorecard.Key{} }

// WriteCards writes a CSV with a row for each day of each vehicle, or of each driver.
func (c *Collector) WriteCards(w io.Writer, by scorecard.By) error {
	rows := table.NewWriter(w)
	_ = rows.Write(scorecard.Columns()...) // Flush returns the first error
	for _, card := range scorecard.Cards(c.book.Tallies, by, c.options.Scoring) {
		_ = rows.Write(card.Row()...)
	}
	return rows.Flush()
}
