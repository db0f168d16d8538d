package api

import (
	"context"
	"time"

	"tachostream/internal/access"
	"tachostream/internal/scorecard"
)

// Overview is what a client needs to know to make sense of the other routes.
type Overview struct {
	Access    access.Caller   `json:"access"`
	Clock     string          `json:"clock"`
	Now       time.Time       `json:"now,omitzero"`
	TimeZone  string          `json:"time_zone"`
	Simulated bool            `json:"simulated"`
	Zones     string          `json:"zones"`
	Days      []scorecard.Day `json:"days"`
}

func (s *server) status(ctx context.Context, c *call) error {
	if err := c.check(); err != nil {
		return err
	}
	clock, err := s.readClock(ctx)
	if err != nil {
		return err
	}
	days, err := s.fleet.Days(ctx)
	if err != nil {
		return err
	}
	overview := Overview{
		Access: c.caller, Clock: "event", Now: clock.now, TimeZone: clock.location.String(),
		Simulated: s.Simulated, Zones: "districts", Days: append([]scorecard.Day{}, days...),
	}
	if clock.live {
		overview.Clock = "live"
	}
	if s.Zones.Keys() == nil {
		overview.Zones = "h3"
	}
	body, err := s.Status(ctx, overview)
	if err != nil {
		return err
	}
	return c.reply(body)
}
