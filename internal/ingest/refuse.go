package ingest

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/wire"
	"tachostream/stream"
)

// assignFleet gives a record to the fleet that sent it, unless it names another.
func assignFleet(r *detect.Record, fleet string) error {
	switch {
	case fleet == "":
	case r.FleetID == "":
		r.FleetID = fleet
	case r.FleetID != fleet:
		return &wire.Error{
			Reason: reasonWrongFleet, Field: "fleet_id",
			Cause:  fmt.Sprintf("%q is not the sender's fleet, %q", r.FleetID, fleet),
			Remedy: "leave it out, or send as that fleet",
		}
	}
	return nil
}

func reasonOf(err error) string {
	if rejection, ok := errors.AsType[*detect.Rejection](err); ok {
		return rejection.Reason
	}
	if errors.As(err, new(*wire.Error)) {
		return wire.Reason(err)
	}
	return reasonBadRow
}

func (c Config) reject(reject message.Reject) stream.Message {
	value, _ := json.Marshal(reject) // only a year beyond 9999 would fail
	return stream.Message{Topic: c.Topics.Rejects, Key: []byte(reject.ID), Value: value}
}

// screen finds the records that a worker would reject whatever came before
// them, so that their sender is told. It asks a detector of its own rather than
// repeat the rules.
type screen struct {
	config   detect.Config
	detector *detect.Detector
}

func newScreen(workers *detect.Config) screen {
	if workers == nil {
		return screen{config: detect.Config{DefaultClass: new(detect.Truck)}}
	}
	config := *workers
	if config.Roads = nil; !config.Live {
		config.Horizon = 0 // only the workers know how far event time has come
	}
	return screen{config: config}
}

// needsType reports whether r's class depends on its vehicle's earlier records.
func (s *screen) needsType(r *detect.Record) bool {
	return r.VehicleType == "" && s.config.DefaultClass == nil
}

func (s *screen) check(r *detect.Record, arrival time.Time) error {
	const mostVehicles = 1000
	if s.detector == nil || s.detector.Len() >= mostVehicles {
		s.detector = detect.New(s.config, discard{})
		s.detector.Advance(arrival.UnixMilli())
	}
	probe := *r
	if s.needsType(r) {
		probe.VehicleType = detect.Truck.String()
	}
	return s.detector.Add(&probe, arrival.UnixMilli())
}

type discard struct{}

func (discard) Sample(*detect.Sample)   {}
func (discard) Offence(*detect.Offence) {}
func (discard) Trip(*detect.Trip)       {}
func (discard) Warning(*detect.Warning) {}
