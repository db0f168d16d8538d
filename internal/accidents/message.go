// Package accidents reads accident reports from files and from the accident
// topic, keeps the current version of each, and places them in zones.
package accidents

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"tachostream/internal/sidefeed"
)

// maxCount catches a code or a year in a column of casualties.
const maxCount = 999

// Accident is one accident. It needs a position or a zone to count anywhere.
type Accident struct {
	ID          string
	Time        time.Time
	Lon, Lat    float64
	HasPosition bool
	Zone        string // a zone's id or name, or an address that contains the name

	Reported, Slight, Serious, Killed int // casualties
	Vehicles                          int // 0 if unknown
}

// Risk weighs the casualties: 1 for a reported injury, up to 4 for a death.
func (a *Accident) Risk() int { return a.Reported + 2*a.Slight + 3*a.Serious + 4*a.Killed }

// Identity is the id of an accident that came without one. It follows from the
// time and the place alone, so that corrected casualties replace the old ones.
func (a *Accident) Identity() string {
	place := a.Zone
	if a.HasPosition {
		place = fmt.Sprint(int(math.Round(a.Lon*1e5)), int(math.Round(a.Lat*1e5))) // to about a metre
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", a.Time.Unix(), place))
	return "at-" + hex.EncodeToString(sum[:10])
}

var errSwapped = errors.New("longitude and latitude look swapped")

// setPosition takes 0, 0 as unknown, which is what exports mean by it.
func (a *Accident) setPosition(lon, lat float64) error {
	switch {
	case math.Abs(lon) <= 90 && math.Abs(lat) > 90 && math.Abs(lat) <= 180:
		return fmt.Errorf("latitude %v is impossible: %w", lat, errSwapped)
	case math.Abs(lon) > 180 || math.Abs(lat) > 90:
		return fmt.Errorf("%v, %v is not a longitude and a latitude in degrees; convert them to WGS 84", lon, lat)
	case lon != 0 || lat != 0:
		a.Lon, a.Lat, a.HasPosition = lon, lat, true
	}
	return nil
}

func count(field string, value float64) (int, error) {
	if value < 0 || value > maxCount || value != math.Trunc(value) {
		return 0, fmt.Errorf("%s %v is not a count from 0 to %d", field, value, maxCount)
	}
	return int(value), nil
}

// counted pairs a count's field name with its place in an accident.
type counted struct {
	field string
	value *int
}

func (a *Accident) counts() [5]counted {
	return [5]counted{{"reported", &a.Reported}, {"slight", &a.Slight}, {"serious", &a.Serious}, {"killed", &a.Killed}, {"vehicles", &a.Vehicles}}
}

// tidy spells the zone one way and checks what both readers must.
func (m *Message) tidy() error {
	m.Time = m.Time.UTC()
	m.Zone = norm.NFC.String(strings.Join(strings.Fields(m.Zone), " "))
	if err := errors.Join(sidefeed.CheckText("id", m.ID), sidefeed.CheckText("zone", m.Zone)); err != nil {
		return err
	}
	if m.Retracted && m.ID != "" {
		return nil
	}
	return sidefeed.CheckTime(m.Time)
}

// Message is a message of the accident topic: an accident, which replaces any
// of the same id; its retraction; or a marker.
type Message struct {
	Accident
	Retracted bool
	// CompleteUntil makes the message a marker. It says that every accident
	// before that time, and since CompleteFrom if that is set, has been sent.
	CompleteFrom, CompleteUntil time.Time
}

// IsMarker reports whether the message speaks of the feed, not of an accident.
func (m *Message) IsMarker() bool { return !m.CompleteUntil.IsZero() }

// Key returns the Kafka key. Markers have keys of their own, so that a
// backfill's marker cannot compact a later one away.
func (m *Message) Key() []byte {
	switch {
	case m.IsMarker():
		return []byte("complete_until " + m.CompleteUntil.UTC().Format(time.RFC3339))
	case m.ID == "":
		return []byte(m.Identity())
	}
	return []byte(m.ID)
}

// MarshalJSON writes the canonical form.
func (m Message) MarshalJSON() ([]byte, error) {
	out := struct {
		SchemaVersion int       `json:"schema_version"`
		ID            string    `json:"id,omitempty"`
		Time          time.Time `json:"time,omitzero"`
		Lon           *float64  `json:"lon,omitempty"`
		Lat           *float64  `json:"lat,omitempty"`
		Zone          string    `json:"zone,omitempty"`
		Reported      *int      `json:"reported,omitempty"`
		Slight        *int      `json:"slight,omitempty"`
		Serious       *int      `json:"serious,omitempty"`
		Killed        *int      `json:"killed,omitempty"`
		Vehicles      int       `json:"vehicles,omitempty"`
		Retracted     bool      `json:"retracted,omitempty"`
		CompleteFrom  time.Time `json:"complete_from,omitzero"`
		CompleteUntil time.Time `json:"complete_until,omitzero"`
	}{SchemaVersion: sidefeed.SchemaVersion}
	switch {
	case m.IsMarker():
		out.CompleteFrom, out.CompleteUntil = m.CompleteFrom.UTC(), m.CompleteUntil.UTC()
	case m.Retracted:
		out.ID, out.Retracted = string(m.Key()), true
	default:
		out.ID, out.Time, out.Zone, out.Vehicles = string(m.Key()), m.Time.UTC(), m.Zone, m.Vehicles
		out.Reported, out.Slight, out.Serious, out.Killed = &m.Reported, &m.Slight, &m.Serious, &m.Killed
		if m.HasPosition {
			out.Lon, out.Lat = &m.Lon, &m.Lat
		}
	}
	return json.Marshal(out)
}

// Decode reads a Kafka message that holds one object, an array or JSON Lines.
// It returns the good items beside an error for the bad ones. Times without a
// zone are in location. A key without a value retracts the accident of that id.
func Decode(key, value []byte, location *time.Location) ([]Message, error) {
	if len(value) == 0 && len(key) > 0 {
		return []Message{{Accident: Accident{ID: string(key)}, Retracted: true}}, nil
	}
	return sidefeed.Decode(value, location, fromObject)
}

func fromObject(o *sidefeed.Object) (m Message, err error) {
	if o.Has("complete_until") {
		m.CompleteFrom, m.CompleteUntil = o.Time("complete_from"), o.Time("complete_until")
		if o.Err == nil && o.Has("id", "time") {
			return m, errors.New("complete_until needs a message of its own, without an accident")
		}
		return m, o.Err
	}
	m.ID, m.Time, m.Zone = o.Text("id", "accident_id"), o.Time("time", "timestamp"), o.Text("zone", "zone_id", "zone_name")
	m.Retracted = o.Bool("retracted", "deleted")
	lon, hasLon := o.Number("lon", "longitude", "lng")
	lat, hasLat := o.Number("lat", "latitude")
	if hasLon && hasLat {
		err = m.setPosition(lon, lat)
	}
	for _, c := range m.counts() {
		value, _ := o.Number(c.field)
		var fault error
		*c.value, fault = count(c.field, value)
		err = cmp.Or(err, fault)
	}
	if err = cmp.Or(o.Err, err, m.tidy()); err != nil {
		return m, err
	}
	switch {
	case m.Retracted:
	case !m.HasPosition && m.Zone == "":
		return m, errors.New("an accident needs lon and lat, or a zone")
	case !o.Has("reported", "slight", "serious", "killed"):
		return m, errors.New("an accident needs one of reported, slight, serious and killed, even if it is 0")
	}
	m.ID = string(m.Key())
	return m, nil
}
