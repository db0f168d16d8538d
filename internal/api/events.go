package api

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	// heartbeat keeps proxies from closing a quiet stream, and finds clients that are gone.
	heartbeat         = 15 * time.Second
	eventWriteTimeout = 30 * time.Second
	droppedEvent      = "event: dropped\ndata: {\"error\":\"events were lost; connect again and reload, ask for fewer types, or read the topics\"}\n\n"
)

// wantedFeeds returns the feeds that the caller names, or all that it may hear.
func (s *server) wantedFeeds(c *call) (feeds []*feed) {
	asked := strings.FieldsFunc(c.text("types"), func(r rune) bool { return r == ',' || r == ' ' })
	for _, f := range s.hub.feeds {
		isAsked := slices.Contains(asked, f.event)
		if c.caller.May(f.right) && (isAsked || len(asked) == 0) {
			feeds = append(feeds, f)
		} else if isAsked {
			c.fault = fail(http.StatusForbidden, "the role %s may not hear %s events; leave that type out", c.caller.Role, f.event)
		}
	}
	all := eventNames(s.hub.feeds)
	for _, name := range asked {
		if !slices.Contains(all, name) {
			c.wrong("types=%.40q: use some of %s", name, strings.Join(all, ", "))
		}
	}
	return feeds
}

func eventNames(feeds []*feed) (names []string) {
	for _, f := range feeds {
		names = append(names, f.event)
	}
	return names
}

func (s *server) streamEvents(ctx context.Context, c *call) error {
	feeds, fleet := s.wantedFeeds(c), c.fleetFilter()
	if err := c.check(); err != nil {
		return err
	}
	joining, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	l, err := s.hub.join(joining, c.caller, fleet, feeds)
	if err != nil {
		return err
	}
	defer s.hub.leave(l)
	c.Header().Set("Content-Type", "text/event-stream")
	c.Header().Set("X-Accel-Buffering", "no") // for nginx
	events := [][]byte{fmt.Appendf(nil, "event: ready\ndata: {\"types\":[\"%s\"]}\n\n", strings.Join(eventNames(feeds), `","`))}
	for beat := time.Tick(heartbeat); send(c.ResponseWriter, events...) && c.request.Method != http.MethodHead; {
		select {
		case <-ctx.Done():
			return nil
		case <-beat:
			events = [][]byte{[]byte(":\n\n")}
		case <-l.wake:
			var dropped bool
			if events, dropped = s.hub.take(l); dropped {
				send(c.ResponseWriter, []byte(droppedEvent))
				return nil
			}
		}
	}
	return nil
}

// send reports whether the client is still there.
func send(w http.ResponseWriter, events ...[]byte) bool {
	control := http.NewResponseController(w)
	err := control.SetWriteDeadline(time.Now().Add(eventWriteTimeout))
	for i := 0; err == nil && i < len(events); i++ {
		_, err = w.Write(events[i])
	}
	return err == nil && control.Flush() == nil
}
