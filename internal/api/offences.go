package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/fleet"
	"tachostream/internal/message"
)

const (
	usualOffences, mostOffences = 100, 1000
	maxDismissalBytes           = 16 << 10
)

func (c *call) offenceFilter() func(*message.Offence) bool {
	fleet, vehicle, driver, kind, zone := c.fleetFilter(), c.text("vehicle"), c.text("driver"), c.kind(), c.text("zone")
	return func(o *message.Offence) bool {
		return matches(fleet, string(o.FleetID)) && matches(vehicle, o.VehicleID) && matches(driver, string(o.DriverID)) &&
			matches(kind, o.Kind) && matches(zone, cmp.Or(string(o.Zone), aggregate.NoZone))
	}
}

// afterCursor returns a test for the offences that follow the last page's, so
// that new ones do not shift the pages.
func (c *call) afterCursor() func(*message.Offence) bool {
	cursor := c.text("cursor")
	digits, id, _ := strings.Cut(cursor, "_")
	start, err := strconv.ParseInt(digits, 10, 64)
	if cursor != "" && (err != nil || id == "") {
		c.wrong("the cursor is not one of this server's; take it from next")
	}
	return func(o *message.Offence) bool {
		return cursor == "" || cmp.Or(cmp.Compare(o.Start.UnixMilli(), start), cmp.Compare(o.ID, id)) < 0
	}
}

func (s *server) listOffences(ctx context.Context, c *call) error {
	date, wanted, limit, follows := c.date("day"), c.offenceFilter(), c.number("limit", usualOffences, 1, mostOffences), c.afterCursor()
	if err := c.check(); err != nil {
		return err
	}
	days, err := s.completeDays(ctx, dayRange{date, date})
	if err != nil {
		return err
	}
	day := dayOf(days.to)
	offences, err := scan(ctx, s.scans, nil, func() ([]fleet.Offence, error) {
		return s.fleet.Offences(ctx, day, func(o *message.Offence) bool { return wanted(o) && follows(o) }, limit+1)
	})
	if err != nil {
		return err
	}
	var next url.Values
	if len(offences) > limit {
		offences = offences[:limit]
		last := offences[limit-1]
		next = url.Values{"cursor": {fmt.Sprintf("%d_%s", last.Start.UnixMilli(), last.ID)}}
	}
	return list[fleet.Offence]{about: map[string]string{"day": string(day)}}.write(c, paging{format: asJSON}, offences, next, map[string]any{})
}

func (s *server) listRecentOffences(ctx context.Context, c *call) error {
	wanted, limit := c.offenceFilter(), c.number("limit", usualOffences, 1, mostOffences)
	if err := c.check(); err != nil {
		return err
	}
	offences, err := s.fleet.Recent(ctx, wanted, limit)
	if err != nil {
		return err
	}
	return c.reply(map[string]any{"items": append([]fleet.Offence{}, offences...)})
}

// findOffence does not tell another fleet's offence from none: an id follows
// from a vehicle and a time, so its existence says where that vehicle offended.
func (s *server) findOffence(ctx context.Context, c *call) (*fleet.Offence, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	offence, err := s.fleet.Offence(ctx, c.request.PathValue("id"))
	if errors.Is(err, fleet.ErrNotFound) || err == nil && !c.caller.Sees(string(offence.FleetID)) {
		return nil, fail(http.StatusNotFound, "%v; a new one can be looked up a few seconds after it is published", fleet.ErrNotFound)
	}
	return offence, err
}

func (s *server) getOffence(ctx context.Context, c *call) error {
	offence, err := s.findOffence(ctx, c)
	if err != nil {
		return err
	}
	return c.reply(offence)
}

func (s *server) dismiss(ctx context.Context, c *call) error {
	offence, err := s.findOffence(ctx, c)
	if err != nil {
		return err
	}
	_ = http.NewResponseController(c.ResponseWriter).SetReadDeadline(time.Now().Add(lookupTimeout)) // only a closed connection refuses
	var order struct{ Reason string }
	body, err := io.ReadAll(http.MaxBytesReader(c.ResponseWriter, c.request.Body, maxDismissalBytes))
	if err != nil || json.Unmarshal(body, &order) != nil {
		return fail(http.StatusBadRequest, `send JSON such as {"reason":"braked for a child"}; %v`, fleet.ErrBadReason)
	}
	if earlier := offence.Dismissal; earlier != nil {
		return fail(http.StatusConflict, "the offence was dismissed at %s by %s, and that stands", timeText(earlier.At), earlier.By)
	}
	dismissal, err := fleet.Dismiss(ctx, s.Kafka, s.Topics, offence, order.Reason, c.caller.Name)
	if errors.Is(err, fleet.ErrBadReason) {
		return fail(http.StatusBadRequest, "%v", err)
	}
	if err != nil {
		return err
	}
	return writeJSON(c, http.StatusAccepted, jsonType, dismissal)
}
