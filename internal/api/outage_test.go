package api_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"tachostream/internal/api"
	"tachostream/internal/testservers"
)

func TestALostStoreIsNotAnEmptyList(t *testing.T) {
	var log strings.Builder
	shards := testservers.Shards(t)
	server := httptest.NewServer(api.New(api.Config{Shards: shards, Partitions: 1, Log: slog.New(slog.NewTextHandler(&log, nil))}))
	d := deployment{T: t, url: server.URL}
	d.check(shards.Close())
	for _, path := range []string{"zones", "forecasts", "forecasts/hours", "hours", "hotspots?to=2024-05-06", "offences?day=2024-05-06", "offences/recent", "offences/x", "scorecards?to=2024-05-06"} {
		a := d.want(http.StatusServiceUnavailable, "", http.MethodGet, "/v1/"+path, "")
		if a.header.Get("Retry-After") == "" || strings.Contains(a.text, "closed") {
			t.Errorf("%s: got %v and %s", path, a.header, a.text)
		}
	}
	if server.Close(); !strings.Contains(log.String(), "closed") {
		t.Errorf("the log lacks the cause: %s", log.String())
	}
}
