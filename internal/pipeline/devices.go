package pipeline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"tachostream/internal/fleet"
	"tachostream/internal/message"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
)

// Device is a vehicle that has been heard from within the horizon.
type Device struct {
	FleetID   message.Text `json:"fleet_id"`
	VehicleID string       `json:"vehicle_id"`
	LastHeard time.Time    `json:"last_heard"`
	// Moving tells a device that failed on the road from a vehicle that was parked.
	Moving bool `json:"moving"`
}

// SilentDevices lists the wanted fleets' devices whose newest sample is before a
// time, the longest silent first. It reads every vehicle's state.
func SilentDevices(ctx context.Context, shards *shard.Store, partitions int, before time.Time, wanted func(fleet string) bool) ([]Device, error) {
	var silent []Device
	for partition := range partitions {
		err := shards.Partition(partition).Scan(ctx, vehiclesTable, func(key, state string) error {
			fleetID, vehicleID, err := fleet.SplitKey(key)
			if err != nil || !wanted(fleetID) {
				return err
			}
			device := Device{FleetID: message.Text(fleetID), VehicleID: vehicleID}
			var meter scorecard.Meter
			_, err = meter.Restore([]byte(state))
			// A vehicle whose first sample still waits in its reorder window has no time yet.
			if device.LastHeard, device.Moving = meter.Heard(); device.LastHeard.Unix() > 0 && device.LastHeard.Before(before) {
				silent = append(silent, device)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	slices.SortFunc(silent, func(a, b Device) int {
		return cmp.Or(a.LastHeard.Compare(b.LastHeard), cmp.Compare(a.FleetID, b.FleetID), cmp.Compare(a.VehicleID, b.VehicleID))
	})
	return slices.Compact(silent), nil
}
