package fleet

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/scorecard"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// Dismissals and erasures travel through the record log as control messages.
// They then take effect once, in a commit, and again in a rebuild.
const (
	ControlDismiss = "dismiss"
	ControlErase   = "erase"
)

// MaxReasonLength is the most characters in a dismissal's reason.
const MaxReasonLength = 500

// ErrBadReason is the error for a dismissal without a usable reason.
var ErrBadReason = fmt.Errorf("give a reason of 1 to %d characters", MaxReasonLength)

// Dismissal takes an offence out of its scorecard. It is the message of dtg.dismissals.
type Dismissal struct {
	SchemaVersion int `json:"schema_version"`
	// ID follows from OffenceID alone. Of two dismissals of one offence the first stands.
	ID        string       `json:"id"`
	OffenceID string       `json:"offence_id"`
	Kind      string       `json:"kind"`
	Start     time.Time    `json:"start"` // of the offence
	FleetID   message.Text `json:"fleet_id"`
	VehicleID string       `json:"vehicle_id"`
	DriverID  message.Text `json:"driver_id"`
	Reason    string       `json:"reason"`
	By        string       `json:"dismissed_by"`
	At        time.Time    `json:"dismissed_at"`
}

// Dismiss orders an offence dismissed, and returns once Kafka holds the order.
// Lookups show it after the partition's next commit.
func Dismiss(ctx context.Context, kafka *stream.Client, names topics.Names, o *Offence, reason, by string) (Dismissal, error) {
	reason = strings.TrimSpace(reason)
	if reason == "" || utf8.RuneCountInString(reason) > MaxReasonLength {
		return Dismissal{}, ErrBadReason
	}
	sum := sha256.Sum256([]byte("dismissal of " + o.ID))
	d := Dismissal{
		SchemaVersion: message.SchemaVersion, ID: hex.EncodeToString(sum[:16]), OffenceID: o.ID, Kind: o.Kind, Start: o.Start,
		FleetID: o.FleetID, VehicleID: o.VehicleID, DriverID: o.DriverID, Reason: reason, By: by, At: time.Now().UTC().Truncate(time.Millisecond),
	}
	_, err := order(ctx, kafka, names, o.partition, ControlDismiss, d)
	return d, err
}

// ParseDismissal reads an order from the log.
func ParseDismissal(value []byte) (d Dismissal, err error) {
	if err := json.Unmarshal(value, &d); err != nil {
		return d, fmt.Errorf("not a dismissal: %w", err)
	}
	if _, isKind := detect.ParseKind(d.Kind); !isKind || d.ID == "" || d.OffenceID == "" || len(value) > 16<<10 {
		return d, errors.New("not a dismissal; use the API to dismiss an offence")
	}
	return d, nil
}

// Erasure names a fleet's vehicle or driver, one of the two.
type Erasure struct {
	Fleet   string `json:"fleet_id"`
	Vehicle string `json:"vehicle_id,omitempty"`
	Driver  string `json:"driver_id,omitempty"`
}

// Covers reports whether a scorecard is among what the erasure removes.
func (e Erasure) Covers(key scorecard.Key) bool {
	return key.Fleet == e.Fleet && (e.Vehicle != "" && key.Vehicle == e.Vehicle || e.Driver != "" && key.Driver == e.Driver)
}

// Erase orders an erasure on every partition, and returns the offset after each order.
func Erase(ctx context.Context, kafka *stream.Client, names topics.Names, e Erasure) ([]int64, error) {
	bounds, err := kafka.Bounds(ctx, names.Records)
	ends := make([]int64, len(bounds))
	for partition := 0; err == nil && partition < len(ends); partition++ {
		ends[partition], err = order(ctx, kafka, names, partition, ControlErase, e)
	}
	return ends, err
}

// ParseErasure reads an order from the log.
func ParseErasure(value []byte) (e Erasure, err error) {
	if err := json.Unmarshal(value, &e); err != nil || (e.Vehicle == "") == (e.Driver == "") {
		return e, errors.New("not an erasure; use 'tacho erase'")
	}
	return e, nil
}

func order(ctx context.Context, kafka *stream.Client, names topics.Names, partition int, kind string, body any) (next int64, err error) {
	control := topics.Control(kind)
	if control.Value, err = json.Marshal(body); err != nil {
		return 0, err
	}
	return kafka.PublishTo(ctx, names.Records, partition, []stream.Message{control})
}
