// Package fleet keeps what fleets and insurers look up: daily scorecards, offences
// with their evidence, dismissals and hot spots. All of it goes into the commit
// of the partition that the vehicle is on, and follows from the record log, so it
// is as exact as the hourly counts.
package fleet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/scorecard"
)

// A partition has each of these tables for each local day.
const (
	cardsTable     = "cards"     // fleet, vehicle and driver → tally
	offencesTable  = "offences"  // id → packed offence
	dismissedTable = "dismissed" // offence id → dismissal
	spotsTable     = "spots"     // H3 cell → offences by kind
)

const (
	daysTable = "days" // the days that have tables
	// recentTable is a ring of the newest offences, whose next place is under nextField.
	recentTable, nextField = "recent", "next"
	recentOffences         = 128
)

func tableOf(kind string, day scorecard.Day) string { return kind + ":" + string(day) }

// join keeps ids apart whatever they contain, as the detector's vehicle keys do.
func join(first, rest string) string { return strconv.Itoa(len(first)) + ":" + first + rest }

// SplitKey undoes join, and so also gives the fleet and id of a vehicle's key.
func SplitKey(joined string) (first, rest string, err error) {
	digits, rest, _ := strings.Cut(joined, ":")
	length, err := strconv.Atoi(digits)
	if err != nil || length < 0 || length > len(rest) {
		return "", "", fmt.Errorf("the stored key %q is damaged", joined)
	}
	return rest[:length], rest[length:], nil
}

func cardField(key scorecard.Key) string { return join(key.Fleet, join(key.Vehicle, key.Driver)) }

func cardKey(day scorecard.Day, field string) (key scorecard.Key, err error) {
	key.Day = day
	if key.Fleet, field, err = SplitKey(field); err == nil {
		key.Vehicle, key.Driver, err = SplitKey(field)
	}
	return key, err
}

// spot counts a cell's offences by kind.
type spot [detect.NumKinds]int64

func (s *spot) encode() (data []byte) {
	for _, count := range s {
		data = binary.AppendUvarint(data, uint64(count))
	}
	return data
}

func (s *spot) addEncoded(stored string) error {
	data := []byte(stored)
	for kind := 0; kind < len(s) && len(data) > 0; kind++ {
		count, size := binary.Uvarint(data)
		if size <= 0 {
			return errors.New("a stored hot spot is damaged")
		}
		s[kind], data = s[kind]+int64(count), data[size:]
	}
	return nil
}

// packedOffence is an offence message without its keys, at a quarter of the size.
type packedOffence struct {
	_                                     struct{} `cbor:",toarray"`
	ID, Kind, Vehicle, Class, Rules, Unit string
	Direction, Fleet, Driver, Trip        message.Text
	Zone, H3                              message.Text
	Start, Millis                         int64
	Hits                                  int
	Lon, Lat                              *float64
	Peak, Threshold                       float64
	Backlog                               bool
	Evidence                              []packedEvidence
}

type packedEvidence struct {
	_              struct{} `cbor:",toarray"`
	SinceStart     int64
	Speed, Heading *float64
}

var packing, _ = cbor.EncOptions{ShortestFloat: cbor.ShortestFloat16}.EncMode() // the options are valid

func pack(o *message.Offence) []byte {
	start := o.Start.UnixMilli()
	packed := packedOffence{
		ID: o.ID, Kind: o.Kind, Vehicle: o.VehicleID, Class: o.VehicleClass, Rules: o.Rules, Unit: o.Unit,
		Direction: o.Direction, Fleet: o.FleetID, Driver: o.DriverID, Trip: o.TripID, Zone: o.Zone, H3: o.H3,
		Start: start, Millis: o.End.UnixMilli() - start, Hits: o.Hits, Lon: o.Lon, Lat: o.Lat,
		Peak: o.Peak, Threshold: o.Threshold, Backlog: o.Backlog, Evidence: make([]packedEvidence, len(o.Evidence)),
	}
	for i, e := range o.Evidence {
		packed.Evidence[i] = packedEvidence{SinceStart: e.Time.UnixMilli() - start, Speed: e.Speed, Heading: e.Heading}
	}
	data, _ := packing.Marshal(&packed) // strings and numbers always encode
	return data
}

func unpack(stored string) (message.Offence, error) {
	var p packedOffence
	if err := cbor.Unmarshal([]byte(stored), &p); err != nil {
		return message.Offence{}, fmt.Errorf("a stored offence is damaged: %w", err)
	}
	after := func(millis int64) time.Time { return time.UnixMilli(p.Start + millis).UTC() }
	o := message.Offence{
		SchemaVersion: message.SchemaVersion, ID: p.ID, Kind: p.Kind, VehicleID: p.Vehicle, VehicleClass: p.Class, Rules: p.Rules, Unit: p.Unit,
		Direction: p.Direction, FleetID: p.Fleet, DriverID: p.Driver, TripID: p.Trip, Zone: p.Zone, H3: p.H3,
		Start: after(0), End: after(p.Millis), Hits: p.Hits, Lon: p.Lon, Lat: p.Lat,
		Peak: p.Peak, Threshold: p.Threshold, Backlog: p.Backlog, Evidence: make([]message.Evidence, len(p.Evidence)),
	}
	for i, e := range p.Evidence {
		o.Evidence[i] = message.Evidence{Time: after(e.SinceStart), Speed: e.Speed, Heading: e.Heading}
	}
	return o, nil
}
