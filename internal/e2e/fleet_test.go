//go:build integration

package e2e

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// smallFleet is a simulated drive across the turn of an hour, with the offences
// that 'tacho detect' finds in it.
type smallFleet struct {
	t                      *testing.T
	recordsPath, zonesPath string
	records                []string
	offenceIDs             []string // sorted
	names                  topics.Names
}

func newSmallFleet(t *testing.T) *smallFleet {
	dir := t.TempDir()
	f := &smallFleet{
		t: t, recordsPath: filepath.Join(dir, "records.jsonl"), zonesPath: filepath.Join(dir, "zones.geojson"),
		names: topics.New(testservers.Prefix(t)),
	}
	records := tacho(t, "simulate", "--vehicles", "20", "--duration", "10m", "--start", "2025-03-03T08:55", "--write-zones", f.zonesPath)
	check(t, os.WriteFile(f.recordsPath, []byte(records), 0o600))
	f.records = strings.Split(strings.TrimSpace(records), "\n")
	if f.offenceIDs = idsOf(t, tacho(t, "detect", f.recordsPath)); len(f.offenceIDs) < 10 {
		t.Fatalf("only %d offences to test with", len(f.offenceIDs))
	}
	return f
}

func decodeLines[T any](t *testing.T, lines string) (values []T) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var value T
		check(t, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}

// idsOf returns the distinct ids of JSON Lines, sorted.
func idsOf(t *testing.T, lines string) []string {
	t.Helper()
	ids := map[string]bool{}
	for _, value := range decodeLines[struct{ ID string }](t, lines) {
		ids[value.ID] = true
	}
	return slices.Sorted(maps.Keys(ids))
}

// serve starts a service for the fleet, and waits until it works on partitions.
func (f *smallFleet) serve(env []string, serverFlags ...string) *process {
	f.t.Helper()
	p := startTacho(f.t, env, append([]string{
		"run", "--clock", "event", "--zones", f.zonesPath, "--prefix", f.names.Prefix, "--partitions", "4",
		"--listen", "127.0.0.1:0", "--commit-interval", "100ms", "--log-level", "debug",
	}, serverFlags...)...)
	p.await("joining the group", func() bool { return strings.Contains(p.log(), "partitions assigned") })
	return p
}

func (f *smallFleet) send(client *stream.Client, records []string) {
	f.t.Helper()
	messages := make([]stream.Message, len(records))
	for i, line := range records {
		record := decodeLines[map[string]any](f.t, line)[0]
		key := record["fleet_id"].(string) + "/" + record["vehicle_id"].(string)
		messages[i] = stream.Message{Topic: f.names.Records, Key: []byte(key), Value: []byte(line)}
	}
	check(f.t, client.Publish(f.t.Context(), messages))
}

// reading returns a function that gives the values of one of the fleet's topics.
func (f *smallFleet) reading(client *stream.Client) func(topic string) string {
	return func(topic string) string {
		var lines strings.Builder
		check(f.t, topics.Print(f.t.Context(), client.Scan, topic, &lines))
		return lines.String()
	}
}

// checkOutputs waits for both hours' forecasts. The offences must then be those
// of the file, and the counts, which went through Redis, must add up to them.
func (f *smallFleet) checkOutputs(service *process, read func(topic string) string) {
	t := f.t
	t.Helper()
	service.await("the forecasts of both hours", func() bool {
		hours := map[int64]bool{}
		for _, forecast := range decodeLines[struct{ Hour time.Time }](t, read(f.names.Risk)) {
			hours[forecast.Hour.Unix()] = true
		}
		return len(hours) == 2
	})
	if got := idsOf(t, read(f.names.Offences)); !slices.Equal(got, f.offenceIDs) {
		t.Errorf("%d offences were published, and they are not the %d of the file", len(got), len(f.offenceIDs))
	}
	latest := map[string]aggregate.Hour{}
	for _, hour := range decodeLines[aggregate.Hour](t, read(f.names.Hours)) {
		latest[hour.Zone+hour.Hour.String()] = hour
	}
	var counted int64
	for _, hour := range latest {
		for _, count := range hour.Offences {
			counted += count
		}
	}
	if counted != int64(len(f.offenceIDs)) {
		t.Errorf("the hours count %d offences, want %d", counted, len(f.offenceIDs))
	}
}
