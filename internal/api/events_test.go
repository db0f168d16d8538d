package api_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"tachostream/internal/service"
)

func TestEventStreams(t *testing.T) {
	d := start(t, tokens(), func(o *service.Options) { o.Roles = []string{service.RoleWeb} })

	d.run("start at the present", func(d deployment) {
		d.publish(d.Topics.Trips, "", `{"id":"old"}`)
		e := d.listen("root", "?types=trip")
		d.publish(d.Topics.Trips, "", `{"id":"new"}`)
		d.check(e.until("trip", 1))
		d.same(e.of("trip"), `[{"id":"new"}]`)
	})

	d.run("keep a stray message from forging events", func(d deployment) {
		e := d.listen("acme", "?types=offence")
		for _, value := range []string{"{}\n\nevent: offence\ndata: forged", `{"fleet_id":["acme"]}`, "", "{\n\"fleet_id\":\r\n\"acme\"}"} {
			d.publish(d.Topics.Offences, "one partition", value)
		}
		d.check(e.until("offence", 1))
		d.same(e.of("offence"), `[{"fleet_id":"acme"}]`)
	})

	d.run("drop a slow client and serve the others", func(d deployment) {
		const count = 36
		slow, quick := d.listen("city", "?types=roads"), d.listen("city", "?types=roads")
		for i := range count {
			d.publish(d.Topics.Roads, "", `"`+strings.Repeat("x", 900_000)+`"`)
			d.check(quick.until("roads", i+1))
		}
		// On a slow machine the write may time out first, which cuts the stream without a word.
		if err := slow.until("dropped", 1); err != nil && !errors.Is(err, io.ErrUnexpectedEOF) || len(slow.of("roads")) == count {
			d.Errorf("the slow client got %d events, and then %v", len(slow.of("roads")), err)
		}
	})

	d.run("are limited for each token", func(d deployment) {
		var last *events
		for range 64 {
			last = d.listen("bolt", "?types=forecast")
		}
		d.same(d.want(http.StatusTooManyRequests, "bolt", http.MethodGet, "/v1/events", "").header.Get("Retry-After"), "2")
		d.get("acme", "/v1/events")
		last.body.Close()
		d.eventually("a free place", func() bool { return d.do(d.request("bolt", http.MethodGet, "/v1/events", "")).status == http.StatusOK })
	})
}
