// Package message defines the JSON form of offences, trip summaries and rejects.
package message

import (
	"math"
	"time"

	"tachostream/detect"
)

// SchemaVersion is the schema_version of the messages written here. It rises
// only when a field changes its meaning or goes; new fields may appear at any time.
const SchemaVersion = 1

// Offence is a message of dtg.offences, and a line of 'tacho detect'. Every key
// is always there; what is unknown or does not apply is null.
type Offence struct {
	SchemaVersion int        `json:"schema_version"`
	ID            string     `json:"id"`
	Kind          string     `json:"kind"`
	Direction     Text       `json:"direction"`
	FleetID       Text       `json:"fleet_id"`
	VehicleID     string     `json:"vehicle_id"`
	DriverID      Text       `json:"driver_id"`
	VehicleClass  string     `json:"vehicle_class"`
	TripID        Text       `json:"trip_id"`
	Start         time.Time  `json:"start"`
	End           time.Time  `json:"end"`
	Hits          int        `json:"hits"`
	Lon           *float64   `json:"lon"`
	Lat           *float64   `json:"lat"`
	Zone          Text       `json:"zone"`
	H3            Text       `json:"h3"`
	Rules         string     `json:"rules"`
	Peak          float64    `json:"peak"`
	Threshold     float64    `json:"threshold"`
	Unit          string     `json:"unit"`
	Backlog       bool       `json:"backlog"`
	Evidence      []Evidence `json:"evidence"`
}

// Evidence is one sample near an offence.
type Evidence struct {
	Time    time.Time `json:"time"`
	Speed   *float64  `json:"speed"`
	Heading *float64  `json:"heading"`
}

// NewOffence returns the message for an offence, which shares no memory with it.
// Zone and h3 are empty if the offence has none.
func NewOffence(o *detect.Offence, zone, h3 string) Offence {
	m := Offence{
		SchemaVersion: SchemaVersion, ID: o.ID.String(), Kind: o.Kind.String(), Direction: Text(o.Direction.String()),
		FleetID: Text(o.Vehicle.Fleet()), VehicleID: o.Vehicle.ID(), DriverID: Text(o.DriverID),
		VehicleClass: o.Class.String(), TripID: Text(o.TripID),
		Start: utc(o.Start), End: utc(o.End), Hits: o.Hits,
		Lon: known(o.Position.Lon, o.Position.Known), Lat: known(o.Position.Lat, o.Position.Known),
		Zone: Text(zone), H3: Text(h3), Rules: o.Rules,
		Peak: o.Peak, Threshold: o.Threshold, Unit: o.Kind.Unit(), Backlog: o.Backlog,
		Evidence: make([]Evidence, len(o.Evidence)),
	}
	for i, e := range o.Evidence {
		m.Evidence[i] = Evidence{utc(e.Time), known(e.Speed, e.HasSpeed), known(e.Heading, e.HasHeading)}
	}
	return m
}

// Trip is a message of dtg.trips.
type Trip struct {
	SchemaVersion    int            `json:"schema_version"`
	ID               string         `json:"id"`
	FleetID          Text           `json:"fleet_id"`
	VehicleID        string         `json:"vehicle_id"`
	DriverID         Text           `json:"driver_id"`
	VehicleClass     string         `json:"vehicle_class"`
	TripID           Text           `json:"trip_id"`
	Start            time.Time      `json:"start"`
	End              time.Time      `json:"end"`
	Rules            string         `json:"rules"`
	Backlog          bool           `json:"backlog"`
	Records          int64          `json:"records"` // without the idle ones
	IdleRecords      int64          `json:"idle_records"`
	DistanceKm       float64        `json:"distance_km"`
	OverLimitKm      float64        `json:"over_limit_km"`
	NoLimitKm        float64        `json:"no_limit_km"`
	DrivingSeconds   float64        `json:"driving_seconds"`
	IdleSeconds      float64        `json:"idle_seconds"`
	Offences         map[string]int `json:"offences"`
	OffencesPer100Km *float64       `json:"offences_per_100km"` // null under 1 km
	Quality          Quality        `json:"quality"`
}

// Quality says how far a trip's data can be trusted.
type Quality struct {
	NoSpeedRecords     int64   `json:"no_speed_records"`
	NoPositionRecords  int64   `json:"no_position_records"`
	JumpedRecords      int64   `json:"jumped_records"`
	ImplausibleRecords int64   `json:"implausible_records"`
	SparseSeconds      float64 `json:"sparse_seconds"`
	LikelySpeedUnit    Text    `json:"likely_speed_unit"`
}

// NewTrip returns the message for a trip summary.
func NewTrip(t *detect.Trip) Trip {
	const perKm, perSecond = 1e6, 1e3
	m := Trip{
		SchemaVersion: SchemaVersion, ID: t.ID.String(),
		FleetID: Text(t.Vehicle.Fleet()), VehicleID: t.Vehicle.ID(), DriverID: Text(t.DriverID),
		VehicleClass: t.Class.String(), TripID: Text(t.TripID),
		Start: utc(t.Start), End: utc(t.End), Rules: t.Rules, Backlog: t.Backlog,
		Records: t.Records, IdleRecords: t.IdleRecords,
		DistanceKm:     float64(t.Millimetres) / perKm,
		OverLimitKm:    float64(t.OverLimitMillimetres) / perKm,
		NoLimitKm:      float64(t.NoLimitMillimetres) / perKm,
		DrivingSeconds: float64(t.DrivingMillis) / perSecond,
		IdleSeconds:    float64(t.IdleMillis) / perSecond,
		Offences:       make(map[string]int, detect.NumKinds),
		Quality: Quality{
			NoSpeedRecords: t.NoSpeedRecords, NoPositionRecords: t.NoFixRecords,
			JumpedRecords: t.JumpedRecords, ImplausibleRecords: t.ImplausibleRecords,
			SparseSeconds: float64(t.SparseMillis) / perSecond, LikelySpeedUnit: Text(t.LikelyUnit),
		},
	}
	total := 0
	for kind, count := range t.Offences {
		m.Offences[detect.Kind(kind).String()] = count
		total += count
	}
	if m.DistanceKm >= 1 {
		m.OffencesPer100Km = new(math.Round(float64(total)/m.DistanceKm*100*100) / 100)
	}
	return m
}

func utc(millis int64) time.Time { return time.UnixMilli(millis).UTC() }

func known(value float64, isKnown bool) *float64 {
	if !isKnown {
		return nil
	}
	return &value
}
