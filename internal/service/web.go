package service

import (
	"context"
	"net/http"
	"time"

	"tachostream/internal/api"
	"tachostream/internal/page"
)

// mountWeb adds what only the web role serves.
func (s *Service) mountWeb(mux *http.ServeMux) {
	mux.Handle("/", page.Handler())
	mux.Handle("/v1/", api.New(api.Config{
		Kafka: s.Kafka, Topics: s.Topics, Shards: s.Shards, Partitions: s.partitions, Zones: s.Zones,
		Scoring: s.Scoring, Simulated: s.Simulated, Access: s.Access, Ingest: s.ingestConfig(),
		Clock: s.storedClock, Status: s.webStatus, Log: s.Log,
	}))
}

// storedClock goes by what the workers have stored, since a process without
// the detect role need not have their flags.
func (s *Service) storedClock(ctx context.Context) (live bool, location *time.Location, err error) {
	stored, err := s.Shards.Named(settingsShard).Get(ctx, settingsTable, "clock", "tz")
	if err != nil || stored[0] == "" {
		return s.Detect.Live, s.Location, err
	}
	if location = s.Location; stored[1] != "" && stored[1] != location.String() {
		location, err = time.LoadLocation(stored[1])
	}
	return stored[0] == "live", location, err
}

func (s *Service) webStatus(ctx context.Context, overview api.Overview) (any, error) {
	status, err := ReadStatus(ctx, s.Shards)
	var age *float64
	if !status.ForecastAt.IsZero() {
		age = new(max(0, time.Since(status.ForecastAt).Round(time.Millisecond).Seconds()))
	}
	return struct {
		api.Overview
		Status
		ForecastAge *float64 `json:"forecast_age_seconds,omitempty"`
	}{overview, status, age}, err
}
