// Package api serves the routes under /v1, as internal/contract/openapi.yaml describes them.
package api

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/access"
	"tachostream/internal/contract"
	"tachostream/internal/fleet"
	"tachostream/internal/forecaster"
	"tachostream/internal/hours"
	"tachostream/internal/ingest"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const (
	// The servers' clients try again until their context ends, so these turn an outage into a 503.
	lookupTimeout = 10 * time.Second
	scanTimeout   = time.Minute
	writeTimeout  = 2 * time.Minute
)

// Config describes a deployment to its API.
type Config struct {
	Kafka      *stream.Client
	Topics     topics.Names
	Shards     *shard.Store
	Partitions int
	Zones      *aggregate.Zones
	Scoring    scorecard.Scoring
	Simulated  bool
	Access     access.Policy
	// Ingest needs no Fleet, which follows from the caller's token.
	Ingest ingest.Config
	// Clock returns the workers' clock mode and time zone.
	Clock func(context.Context) (live bool, location *time.Location, err error)
	// Status returns the body of /v1/status: the overview, and what the deployment adds.
	Status func(context.Context, Overview) (any, error)
	Log    *slog.Logger
}

type server struct {
	Config
	hours     hours.Reader
	forecasts forecaster.Reader
	fleet     fleet.Reader
	scans     *scans
	hub       *hub
}

// call is a request whose caller has the route's right.
type call struct {
	http.ResponseWriter
	*query
	request *http.Request
	caller  access.Caller
}

type route struct {
	method, path string
	right        access.Right
	timeout      time.Duration // zero for none
	handle       func(context.Context, *call) error
}

func (s *server) routes() []route {
	s.Ingest.Fleet = func(r *http.Request) string { return r.Context().Value(callerKey{}).(access.Caller).Fleet }
	records := ingest.New(s.Ingest)
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{get, "/v1/status", access.Forecasts, lookupTimeout, s.status},
		{get, "/v1/zones", access.Forecasts, lookupTimeout, s.listZones},
		{get, "/v1/forecasts", access.Forecasts, lookupTimeout, s.listForecasts},
		{get, "/v1/forecasts/hours", access.Forecasts, lookupTimeout, s.listForecastHours},
		{get, "/v1/roads", access.Forecasts, lookupTimeout, s.listRoads},
		{get, "/v1/events", access.Forecasts, 0, s.streamEvents},
		{get, "/v1/zones/{zone}/history", access.Counts, scanTimeout, s.zoneHistory},
		{get, "/v1/hours", access.Counts, scanTimeout, s.listHours},
		{get, "/v1/hotspots", access.Counts, scanTimeout, s.listHotSpots},
		{get, "/v1/offences", access.Vehicles, scanTimeout, s.listOffences},
		{get, "/v1/offences/recent", access.Vehicles, lookupTimeout, s.listRecentOffences},
		{get, "/v1/offences/{id}", access.Vehicles, lookupTimeout, s.getOffence},
		{get, "/v1/scorecards", access.Vehicles, scanTimeout, s.listScorecards},
		{get, "/v1/devices/silent", access.Vehicles, scanTimeout, s.listSilentDevices},
		{post, "/v1/offences/{id}/dismissal", access.Dismiss, lookupTimeout, s.dismiss},
		{post, "/v1/records", access.Ingest, 0, handOver(records.Records())},
		{post, "/v1/traccar", access.Ingest, 0, handOver(records.Traccar())},
	}
}

// New returns the handler of every path under /v1/.
func New(config Config) http.Handler {
	s := &server{
		Config: config, hours: hours.NewReader(config.Shards), forecasts: forecaster.NewReader(config.Shards),
		fleet: fleet.Reader{Shards: config.Shards, Partitions: config.Partitions},
		scans: newScans(), hub: newHub(config.Kafka, config.Topics, config.Log),
	}
	mux := http.NewServeMux()
	for _, route := range s.routes() {
		mux.HandleFunc(route.path, func(w http.ResponseWriter, r *http.Request) {
			if err := s.serve(route, w, r); err != nil {
				s.refuse(w, r, err)
			}
		})
	}
	for _, name := range []string{"openapi.yaml", "asyncapi.yaml", "messages.yaml"} {
		mux.HandleFunc("GET /v1/"+name, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/yaml")
			http.ServeFileFS(w, r, contract.Files, name)
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s.refuse(w, r, fail(http.StatusNotFound, "there is no such route; /v1/openapi.yaml lists them"))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		mux.ServeHTTP(w, r)
	})
}

func (s *server) serve(route route, w http.ResponseWriter, r *http.Request) error {
	caller, err := s.Access.Identify(r)
	switch {
	case errors.Is(err, access.ErrNoToken), errors.Is(err, access.ErrUnknownToken):
		w.Header().Set("WWW-Authenticate", `Bearer realm="tachostream"`)
		return fail(http.StatusUnauthorized, "%v", err)
	case err != nil:
		return fail(http.StatusForbidden, "%v", err)
	case !caller.May(route.right):
		return fail(http.StatusForbidden, "the role %s may not use %s; x-roles in /v1/openapi.yaml lists those that may", caller.Role, route.path)
	case r.Method != route.method && (r.Method != http.MethodHead || route.method != http.MethodGet):
		w.Header().Set("Allow", route.method)
		if route.path == "/v1/traccar" {
			return fail(http.StatusMethodNotAllowed, "send positions with POST; in Traccar, set forward.type to json")
		}
		return fail(http.StatusMethodNotAllowed, "call %s with %s", route.path, route.method)
	}
	ctx := r.Context()
	if route.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, route.timeout)
		defer cancel()
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(route.timeout + writeTimeout)) // only a closed connection refuses
	}
	return route.handle(ctx, &call{w, newQuery(r.URL.RawQuery), r, caller})
}

type callerKey struct{}

func handOver(to http.Handler) func(context.Context, *call) error {
	return func(ctx context.Context, c *call) error {
		to.ServeHTTP(c.ResponseWriter, c.request.WithContext(context.WithValue(ctx, callerKey{}, c.caller)))
		return nil
	}
}

const (
	jsonType    = "application/json"
	geoJSONType = "application/geo+json"
)

// writeJSON writes nothing if the body does not encode.
func writeJSON(w http.ResponseWriter, status int, contentType string, body any) error {
	data, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(append(data, '\n')) // nobody is left to tell
	return nil
}

func (c *call) reply(body any) error { return writeJSON(c, http.StatusOK, jsonType, body) }
