package aggregate

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"tachostream/detect"
)

const hourSchema = 1

// Hour is what one zone saw in one hour. Its JSON is the message of traffic.hourly.
type Hour struct {
	SchemaVersion int       `json:"schema_version"`
	Zone          string    `json:"zone"` // an id, or NoZone
	Hour          time.Time `json:"hour"` // its start
	// Revision is 1 when the hour is first published, and rises with late records.
	Revision int64 `json:"revision"`
	// Records leaves out the idle ones.
	Records int64 `json:"records"`
	// Offences and Hits have every kind. An offence and all its hits belong to the
	// zone and hour of its first hit.
	Offences map[string]int64 `json:"offences"`
	Hits     map[string]int64 `json:"hits"`
	// Vehicles has every class, and counts each vehicle once.
	Vehicles   map[string]int64 `json:"vehicles"`
	DistanceKm float64          `json:"distance_km"`
	// MeanSpeed is over the records with a known speed, in km/h, or nil without any.
	MeanSpeed *float64 `json:"mean_speed"`
}

// EmptyHour returns an hour in which a zone saw nothing.
func EmptyHour(zone string, hour time.Time) Hour { return new(counts).hour(zone, hour) }

// Exceeds reports whether h has more of something than other, and less of nothing.
// Counts only grow, so an hour that does not is no newer than the other.
func (h *Hour) Exceeds(other *Hour) bool {
	more, less := h.DistanceKm > other.DistanceKm, h.DistanceKm < other.DistanceKm
	compare := func(a, b int64) { more, less = more || a > b, less || a < b }
	compare(h.Records, other.Records)
	for kind := range h.Offences {
		compare(h.Offences[kind], other.Offences[kind])
		compare(h.Hits[kind], other.Hits[kind])
	}
	for class := range h.Vehicles {
		compare(h.Vehicles[class], other.Vehicles[class])
	}
	return more && !less
}

// counts is the summable form of an Hour.
type counts struct {
	records        int64
	millimetres    int64
	speedSum       int64 // in hundredths of a km/h
	speeds         int64
	vehicles       [detect.NumClasses]int64
	offences, hits [detect.NumKinds]int64
}

// entries lists the counts in their stored order. New ones go last.
func (c *counts) entries() []*int64 {
	entries := []*int64{&c.records, &c.millimetres, &c.speedSum, &c.speeds}
	for class := range c.vehicles {
		entries = append(entries, &c.vehicles[class])
	}
	for kind := range c.offences {
		entries = append(entries, &c.offences[kind], &c.hits[kind])
	}
	return entries
}

func (c *counts) encode() (data []byte) {
	for _, entry := range c.entries() {
		data = binary.AppendUvarint(data, uint64(*entry))
	}
	return data
}

// addEncoded adds stored counts. Entries that they lack are zero.
func (c *counts) addEncoded(stored string) error {
	data := []byte(stored)
	for _, entry := range c.entries() {
		if len(data) == 0 {
			return nil
		}
		value, size := binary.Uvarint(data)
		if size <= 0 {
			break
		}
		*entry, data = *entry+int64(value), data[size:]
	}
	if len(data) > 0 {
		return errors.New("stored counts are damaged")
	}
	return nil
}

func (c *counts) hour(zone string, hour time.Time) Hour {
	h := Hour{
		SchemaVersion: hourSchema, Zone: zone, Hour: hour.UTC(), Records: c.records,
		Offences: map[string]int64{}, Hits: map[string]int64{}, Vehicles: map[string]int64{},
		DistanceKm: float64(c.millimetres) / 1e6,
	}
	for kind := range detect.Kind(detect.NumKinds) {
		h.Offences[kind.String()], h.Hits[kind.String()] = c.offences[kind], c.hits[kind]
	}
	for class := range detect.Class(detect.NumClasses) {
		h.Vehicles[class.String()] = c.vehicles[class]
	}
	if c.speeds > 0 {
		h.MeanSpeed = new(math.Round(float64(c.speedSum)/float64(c.speeds)) / 100)
	}
	return h
}
