package api

import (
	"context"
	"strconv"
	"time"

	"tachostream/internal/pipeline"
)

const usualSilence, longestSilence = 30, 366 * 24 * 60 // minutes

func (s *server) listSilentDevices(ctx context.Context, c *call) error {
	type silence struct {
		minutes int
		fleet   string
	}
	q, paging := silence{c.number("minutes", usualSilence, 1, longestSilence), c.fleetFilter()}, c.paging(asCSV)
	if err := c.check(); err != nil {
		return err
	}
	devices, err := scan(ctx, s.scans, q, func() ([]pipeline.Device, error) {
		clock, err := s.readClock(ctx)
		if err != nil {
			return nil, err
		}
		before := clock.now.Add(-time.Duration(q.minutes) * time.Minute)
		return pipeline.SilentDevices(ctx, s.Shards, s.Partitions, before, func(fleet string) bool { return matches(q.fleet, fleet) })
	})
	if err != nil {
		return err
	}
	return list[pipeline.Device]{
		name: "silent-devices", columns: []string{"fleet_id", "vehicle_id", "last_heard", "moving"},
		rows: func(d pipeline.Device) [][]string {
			return [][]string{{string(d.FleetID), d.VehicleID, timeText(d.LastHeard), strconv.FormatBool(d.Moving)}}
		},
	}.page(c, paging, devices)
}
