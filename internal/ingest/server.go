// Package ingest brings records into the records topic from outside: from HTTP
// requests, and from topics that are keyed in some other way. docs/ingest.md
// describes both.
package ingest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"tachostream/detect"
	"tachostream/internal/outbox"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

// Config says where records go and how they are read.
type Config struct {
	Client     *stream.Client
	Topics     topics.Names
	Partitions int            // of the records topic
	Location   *time.Location // of times without a zone
	// Detect is the workers' configuration. With it a reply also lists the rows
	// that they would reject for their vehicle type or their age.
	Detect *detect.Config
	// Fleet returns the fleet that a request has proved to be. If it is nil or
	// returns "", rows may name any fleet.
	Fleet func(*http.Request) string
	// MaxBytes bounds a body, before and after decompression. The default and
	// the most is wire.MaxMessageBytes.
	MaxBytes int64
	// KafkaTimeout is how long a request waits for each acknowledgement. The
	// default is 10 s.
	KafkaTimeout time.Duration
	Logger       *slog.Logger
}

func (c Config) withDefaults() Config {
	c.Location = cmp.Or(c.Location, time.UTC)
	c.MaxBytes = min(cmp.Or(c.MaxBytes, wire.MaxMessageBytes), wire.MaxMessageBytes)
	c.KafkaTimeout = cmp.Or(c.KafkaTimeout, 10*time.Second)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Fleet == nil {
		c.Fleet = func(*http.Request) string { return "" }
	}
	return c
}

// newOutbox packs as JSON, which keeps every value exactly.
func (c Config) newOutbox() *outbox.Outbox {
	return outbox.New(c.Client, outbox.Config{Topic: c.Topics.Records, Partitions: c.Partitions})
}

const (
	maxRows       = 250_000 // nearly three days of one vehicle
	maxListedRows = 1000
	maxNotes      = 20
	bodyTimeout   = 2 * time.Minute
	retryAfter    = "2" // seconds
)

// Server takes records over HTTP. Its handlers share one budget of memory.
type Server struct {
	config Config
	budget *budget
}

// New returns a server. The topics must exist.
func New(config Config) *Server {
	return &Server{config.withDefaults(), newBudget(fleetBudget, serverBudget)}
}

// Records handles POST /v1/records.
func (s *Server) Records() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, false) })
}

// Traccar handles Traccar's forwarding. Unlike Records it answers 200 for a
// refused position, because Traccar sends again after any other status.
func (s *Server) Traccar() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, true) })
}

// Reply is the body of every answer.
type Reply struct {
	Accepted int `json:"accepted"`
	Refused  int `json:"refused"`
	// Rows lists the first thousand refused rows.
	Rows  []RefusedRow `json:"refused_rows,omitempty"`
	Notes []string     `json:"notes,omitempty"`
	// Reason and Error are set if the request failed as a whole.
	Reason string `json:"reason,omitempty"`
	Error  string `json:"error,omitempty"`
}

// RefusedRow says why one row was not taken.
type RefusedRow struct {
	File   string `json:"file,omitempty"` // within an archive
	Row    int    `json:"row"`            // from 1: a table's line, or else the record's place
	Reason string `json:"reason"`
	Error  string `json:"error"`
}

// Reasons beside those of packages wire and detect.
const (
	reasonWrongFleet  = "wrong_fleet"
	reasonBadRow      = "bad_row"
	reasonUnreadable  = "unreadable"
	reasonBadRequest  = "bad_request"
	reasonBusy        = "busy"
	reasonUnavailable = "unavailable"
)

// failure ends a request as a whole.
type failure struct {
	status int
	reason string
	text   string
}

func (f *failure) Error() string { return f.text }

func fail(status int, reason, format string, args ...any) *failure {
	return &failure{status, reason, fmt.Sprintf(format, args...)}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request, refusalIsOK bool) {
	reply, err := s.take(w, r)
	status := http.StatusOK
	switch {
	case err != nil:
		f, ok := errors.AsType[*failure](err)
		if !ok {
			// The cause may name brokers, which a fleet has no need to know.
			s.config.Logger.Warn("records could not be sent to Kafka", "error", err)
			f = fail(http.StatusServiceUnavailable, reasonUnavailable, "Kafka has not acknowledged the records; send the same request again, since repeats count once")
		}
		status, reply = f.status, Reply{Reason: f.reason, Error: f.text}
	case reply.Accepted == 0 && reply.Refused > 0 && !refusalIsOK:
		status = http.StatusUnprocessableEntity
		if reply.Rows[0].Reason == reasonWrongFleet {
			status = http.StatusForbidden
		}
	}
	switch status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", retryAfter)
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", http.MethodPost)
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(reply) // a sender that has left will send again
}

// take reads the whole request before it sends any of it, so that one which is
// refused as a whole leaves no records behind.
func (s *Server) take(w http.ResponseWriter, r *http.Request) (Reply, error) {
	if r.Method != http.MethodPost {
		return Reply{}, fail(http.StatusMethodNotAllowed, reasonBadRequest, "send records with POST; in Traccar, set forward.type to json")
	}
	options, err := parseOptions(r.URL.Query(), s.config)
	if err != nil {
		return Reply{}, err
	}
	fleet := s.config.Fleet(r)
	share := &share{budget: s.budget, fleet: fleet}
	defer share.release()
	body, err := readBody(w, r, s.config.MaxBytes, share)
	if err != nil {
		return Reply{}, err
	}
	u := newUpload(s.config, r.URL.Path, fleet, options, share)
	if err := u.read(r.Context(), body); err != nil {
		if f, ok := errors.AsType[*failure](err); ok && f.status == http.StatusBadRequest {
			err = cmp.Or(u.rejectWhole(r.Context(), f, body), err)
		}
		return Reply{}, err
	}
	return u.reply(), u.send(r.Context())
}

func (c Config) flush(ctx context.Context, out *outbox.Outbox) error {
	ctx, cancel := context.WithTimeout(ctx, c.KafkaTimeout)
	defer cancel()
	return out.Flush(ctx)
}
