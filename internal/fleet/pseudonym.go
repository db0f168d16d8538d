package fleet

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/uber/h3-go/v4"

	"tachostream/internal/message"
)

const (
	// MinKeyBytes keeps a key from being found by trying it on known plates.
	MinKeyBytes = 16
	// coarseResolution gives cells of about 5 km².
	coarseResolution = 7
)

// Pseudonymous is an offence as outside parties get it: with keyed pseudonyms for
// all ids, a coarse place and no evidence.
type Pseudonymous struct {
	SchemaVersion int          `json:"schema_version"`
	ID            string       `json:"id"`
	Kind          string       `json:"kind"`
	Direction     message.Text `json:"direction"`
	FleetID       message.Text `json:"fleet_id"`
	VehicleID     string       `json:"vehicle_id"`
	DriverID      message.Text `json:"driver_id"`
	VehicleClass  string       `json:"vehicle_class"`
	TripID        message.Text `json:"trip_id"`
	Start         time.Time    `json:"start"`
	End           time.Time    `json:"end"`
	Hits          int          `json:"hits"`
	H3            message.Text `json:"h3"`
	Rules         string       `json:"rules"`
	Peak          float64      `json:"peak"`
	Threshold     float64      `json:"threshold"`
	Unit          string       `json:"unit"`
}

// PseudonymKey is the secret from which pseudonyms follow.
type PseudonymKey []byte

// String keeps the key out of logs.
func (k PseudonymKey) String() string { return k.Fingerprint() }

// Fingerprint tells keys apart without giving them away.
func (k PseudonymKey) Fingerprint() string {
	if len(k) == 0 {
		return "none"
	}
	return string(k.of("fingerprint", "", "key"))[:12]
}

// of keeps equal ids of different kinds or owners from sharing a pseudonym.
func (k PseudonymKey) of(kind, owner string, id message.Text) message.Text {
	if id == "" {
		return ""
	}
	mac := hmac.New(sha256.New, k)
	fmt.Fprint(mac, join(kind, join(owner, string(id))))
	return message.Text(hex.EncodeToString(mac.Sum(nil)[:16]))
}

// Disguise returns the pseudonymous form of an offence.
func (k PseudonymKey) Disguise(o *message.Offence) Pseudonymous {
	fleet := string(o.FleetID)
	p := Pseudonymous{
		SchemaVersion: o.SchemaVersion, ID: string(k.of("offence", "", message.Text(o.ID))), Kind: o.Kind, Direction: o.Direction,
		FleetID: k.of("fleet", "", o.FleetID), VehicleID: string(k.of("vehicle", fleet, message.Text(o.VehicleID))),
		DriverID: k.of("driver", fleet, o.DriverID), VehicleClass: o.VehicleClass, TripID: k.of("trip", join(fleet, o.VehicleID), o.TripID),
		Start: o.Start, End: o.End, Hits: o.Hits, Rules: o.Rules, Peak: o.Peak, Threshold: o.Threshold, Unit: o.Unit,
	}
	if o.Lon != nil && o.Lat != nil {
		p.H3 = message.Text(h3.LatLngToCell(h3.NewLatLng(*o.Lat, *o.Lon), coarseResolution).String())
	}
	return p
}
