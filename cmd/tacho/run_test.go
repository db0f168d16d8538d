package main

import (
	"context"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/service"
	"tachostream/internal/shareddata"
	"tachostream/internal/testservers"
)

// serveInProcess runs 'tacho run' until the test ends.
func serveInProcess(t *testing.T, args ...string) {
	ctx, stop := context.WithCancel(context.Background())
	root, status := newRoot(), make(chan int)
	root.SetArgs(append([]string{"run", "--listen", "127.0.0.1:0", "--log-level", "error"}, args...))
	root.SetOut(io.Discard)
	go func() { status <- execute(ctx, root) }()
	t.Cleanup(func() {
		stop()
		if got := <-status; got != 0 {
			t.Errorf("tacho run ended with status %d", got)
		}
	})
}

func TestTheServiceFindsWhatDetectFinds(t *testing.T) {
	for _, name := range []string{"us-drives", "simulated-wild"} {
		for _, rules := range []string{"ktsa-2015", "ktsa-2022"} {
			for _, class := range []string{"truck", "bus", "taxi"} {
				t.Run(name+"/"+rules+"/"+class, func(t *testing.T) {
					t.Parallel()
					compareServiceWithDetect(t, shareddata.Path(t, "tachograph/"+name+".csv"),
						[]string{"--rules", rules, "--vehicle-type", class, "--speed-limit", "40", "--zones", "h3:4"})
				})
			}
		}
	}
}

func compareServiceWithDetect(t *testing.T, file string, judging []string) {
	kafka := []string{"--kafka", testservers.Kafka(t), "--prefix", testservers.Prefix(t)}
	lines := func(args ...string) []string {
		stdout, _ := callTacho(t, 0, args...)
		return slices.Sorted(strings.Lines(stdout))
	}
	tail := func(topic string) []string { return lines(append([]string{"tail", topic, "--exit"}, kafka...)...) }
	callTacho(t, 0, append([]string{"replay", file, "--partitions", "3"}, kafka...)...)
	serveInProcess(t, slices.Concat([]string{"--clock", "event", "--redis", testservers.Redis(t)}, kafka, judging)...)

	want, shards := lines(append([]string{"detect", file}, judging...)...), testservers.Shards(t)
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		status, err := service.ReadStatus(t.Context(), shards)
		if err != nil || time.Now().After(deadline) {
			t.Fatalf("the hours do not add up to the %d offences: %+v, %v", len(want), status, err)
		}
		if !status.ClosedHour.IsZero() && status.ForecastHour.Equal(status.ClosedHour) && countedOffences(t, tail("traffic.hourly")) == len(want) {
			break
		}
	}
	if got := tail("dtg.offences"); !slices.Equal(got, want) {
		t.Errorf("the topic's %d offences are not the file's %d", len(got), len(want))
	}
	if len(tail("risk.hourly")) == 0 {
		t.Error("there is no forecast")
	}
}

func countedOffences(t *testing.T, rows []string) (total int) {
	latest := map[string]aggregate.Hour{}
	for _, line := range rows {
		var row aggregate.Hour
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			t.Fatal(err)
		}
		if place := row.Zone + row.Hour.String(); row.Revision > latest[place].Revision {
			latest[place] = row
		}
	}
	for _, row := range latest {
		for _, count := range row.Offences {
			total += int(count)
		}
	}
	return total
}
