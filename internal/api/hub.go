package api

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"sync"

	"tachostream/internal/access"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const (
	// maxQueuedBytes holds the burst in which 5,000 zones get their hour and their forecast.
	maxQueuedBytes              = 16 << 20
	maxStreams, maxTokenStreams = 512, 64
)

// hub hands the messages of topics to event streams. It reads a topic once for
// all of them, and only while any listens.
type hub struct {
	kafka *stream.Client
	log   *slog.Logger
	feeds []*feed

	mutex   sync.Mutex // guards the rest, and the feeds' audiences
	streams map[string]int
	total   int
}

// feed is one type of event.
type feed struct {
	event, topic string
	right        access.Right
	audience     *audience // nil while nobody listens
}

// audience is those who share one reading of a topic.
type audience struct {
	listeners map[*listener]bool
	stop      func()
}

// listener is one stream's queue.
type listener struct {
	name  string
	fleet string // the only one whose vehicles it hears of, or "" for all
	// wake has a value when there is something to take.
	wake    chan struct{}
	queue   [][]byte
	size    int
	dropped bool
}

func newHub(kafka *stream.Client, names topics.Names, log *slog.Logger) *hub {
	return &hub{kafka: kafka, log: log, streams: map[string]int{}, feeds: []*feed{
		{event: "forecast", topic: names.Risk, right: access.Forecasts},
		{event: "roads", topic: names.Roads, right: access.Forecasts},
		{event: "hour", topic: names.Hours, right: access.Counts},
		{event: "offence", topic: names.Offences, right: access.Vehicles},
		{event: "trip", topic: names.Trips, right: access.Vehicles},
		{event: "dismissal", topic: names.Dismissals, right: access.Vehicles},
	}}
}

// join returns a listener that gets all that is published to the feeds from now on.
func (h *hub) join(ctx context.Context, caller access.Caller, fleet string, feeds []*feed) (*listener, error) {
	ends := make([][]int64, len(feeds))
	for i, f := range feeds {
		bounds, err := h.kafka.Bounds(ctx, f.topic)
		if err != nil {
			return nil, err
		}
		for _, b := range bounds {
			ends[i] = append(ends[i], b.End)
		}
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.total >= maxStreams || !caller.Open && h.streams[caller.Name] >= maxTokenStreams {
		return nil, fail(http.StatusTooManyRequests, "too many streams are open: %d for a token and %d in all; close one, or read the topics", maxTokenStreams, maxStreams)
	}
	l := &listener{name: caller.Name, fleet: fleet, wake: make(chan struct{}, 1)}
	h.total++
	h.streams[l.name]++
	for i, f := range feeds {
		if f.audience == nil {
			// The reading outlives the request that starts it, and ends when the last listener leaves.
			reading, stop := context.WithCancel(context.WithoutCancel(ctx))
			f.audience = &audience{map[*listener]bool{}, stop}
			go h.read(reading, f, f.audience, ends[i])
		}
		f.audience.listeners[l] = true
	}
	return l, nil
}

func (h *hub) leave(l *listener) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.total--
	h.streams[l.name]--
	for _, f := range h.feeds {
		if f.audience == nil {
			continue
		}
		if delete(f.audience.listeners, l); len(f.audience.listeners) == 0 {
			f.audience.stop()
			f.audience = nil
		}
	}
}

func (h *hub) read(ctx context.Context, f *feed, to *audience, from []int64) {
	_, err := h.kafka.Follow(ctx, f.topic, from, func(m *stream.Message) error {
		h.deliver(f, to, m.Value)
		return nil
	})
	if ctx.Err() != nil {
		return
	}
	h.log.Warn("event streams are dropped, since their topic cannot be read", "topic", f.topic, "error", err)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for l := range to.listeners {
		l.drop()
	}
	to.stop()
	if f.audience == to {
		f.audience = nil
	}
}

// deliver passes over what is not JSON, and puts the rest on one line, so that
// no message can end its event and forge another.
func (h *hub) deliver(f *feed, to *audience, value []byte) {
	var owner struct {
		Fleet string `json:"fleet_id"`
	}
	event := bytes.NewBuffer(make([]byte, 0, len(value)+32))
	event.WriteString("event: " + f.event + "\ndata: ")
	private := f.right == access.Vehicles
	if json.Compact(event, value) != nil || private && json.Unmarshal(value, &owner) != nil {
		return
	}
	event.WriteString("\n\n")
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for l := range to.listeners {
		if !private || matches(l.fleet, owner.Fleet) {
			l.add(event.Bytes())
		}
	}
}

// add never waits, so that a slow listener holds up nobody else.
func (l *listener) add(event []byte) {
	if l.dropped || l.size+len(event) > maxQueuedBytes {
		l.drop()
		return
	}
	l.queue, l.size = append(l.queue, event), l.size+len(event)
	l.signal()
}

func (l *listener) drop() {
	l.queue, l.size, l.dropped = nil, 0, true
	l.signal()
}

func (l *listener) signal() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// take empties a listener's queue.
func (h *hub) take(l *listener) (events [][]byte, dropped bool) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	events, l.queue, l.size = l.queue, nil, 0
	return events, l.dropped
}
