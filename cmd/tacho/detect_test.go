package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/internal/message"
	"tachostream/internal/shareddata"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// callTacho runs a command in this process.
func callTacho(t *testing.T, wantStatus int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	root := newRoot()
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(&errs)
	if status := execute(t.Context(), root); status != wantStatus {
		t.Fatalf("tacho %s: status %d\n%s", args, status, &errs)
	}
	return out.String(), errs.String()
}

func TestDetectGivesTheExpectedFiles(t *testing.T) {
	for _, name := range []string{"us-drives", "simulated-wild"} {
		expected, err := os.ReadFile(shareddata.Path(t, "tachograph/"+name+".expected.csv"))
		if err != nil {
			t.Fatal(err)
		}
		want := strings.Fields(string(expected))[1:]
		var got []string
		for _, rules := range []string{"ktsa-2015", "ktsa-2022"} {
			for _, class := range []string{"truck", "bus", "taxi"} {
				stdout, _ := callTacho(t, 0, "detect", shareddata.Path(t, "tachograph/"+name+".csv"), "--rules", rules, "--vehicle-type", class, "--speed-limit", "40")
				for line := range strings.Lines(stdout) {
					var o message.Offence
					if err := json.Unmarshal([]byte(line), &o); err != nil {
						t.Fatal(err)
					}
					got = append(got, fmt.Sprintf("%s,%s,%s,%s,%s,%s,%s,%d", o.Rules, o.VehicleClass, o.TripID, o.Kind, o.Direction, o.Start.Format(time.RFC3339), o.End.Format(time.RFC3339), o.Hits))
				}
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Errorf("%s: the %d offences differ from the %d expected", name, len(got), len(want))
		}
	}
}

func TestReplay(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{
		"a.csv":         "vehicle_id,time,speed,temperature\na,2018-09-13T00:00:02Z,2,20\na,soon,9,20\na,2018-09-13T00:00:00Z,0,20\n",
		"b.jsonl":       `{"vehicle_id":"b","vehicle_type":"taxi","time":"2018-09-13T00:00:01Z","speed":1,"speed_limit":30}`,
		"crashes.jsonl": `{"id":"c1","time":"2018-09-13T00:00:00Z","lon":127,"lat":37.5,"slight":1}`,
		"weather.csv":   "time,temperature\n2018-09-13 09:00,21.5\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	client := testservers.KafkaClient(t)
	replay := func(status int, names topics.Names, more ...string) string {
		_, stderr := callTacho(t, status, append([]string{"replay", "--kafka", testservers.Kafka(t), "--prefix", names.Prefix}, more...)...)
		return stderr
	}
	contents := func(topic string) (lines []string) {
		_, err := client.Scan(t.Context(), topic, nil, func(m *stream.Message) error {
			if topics.IsControl(m) {
				lines = append(lines, string(m.Header(topics.ControlHeader)))
			} else {
				lines = append(lines, fmt.Sprintf("%s %s", m.Key, m.Value))
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return lines
	}

	names := topics.New(testservers.Prefix(t))
	stderr := replay(0, names, folder, "--partitions", "1", "--vehicle-type", "bus", "--speed-limit", "50")
	for _, want := range []string{`a.csv:3: time "soon"`, "4 read = 3 sent", "too old for a live deployment"} {
		if !strings.Contains(stderr, want) {
			t.Errorf("want %q in:\n%s", want, stderr)
		}
	}
	want := []string{
		`a {"vehicle_id":"a","vehicle_type":"bus","time":"2018-09-13T00:00:00Z","speed":0,"speed_limit":50}`,
		`b {"vehicle_id":"b","vehicle_type":"taxi","time":"2018-09-13T00:00:01Z","speed":1,"speed_limit":30}`,
		`a {"vehicle_id":"a","vehicle_type":"bus","time":"2018-09-13T00:00:02Z","speed":2,"speed_limit":50}`,
		topics.End,
	}
	if got := contents(names.Records); !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
	if got := contents(names.Accidents); len(got) != 2 || !strings.HasPrefix(got[0], "c1 ") || !strings.Contains(got[1], "complete_until") {
		t.Errorf("accidents: %q", got)
	}
	if got := contents(names.Weather); len(got) != 1 || !strings.Contains(got[0], "21.5") {
		t.Errorf("weather: %q", got)
	}

	names = topics.New(testservers.Prefix(t) + "parts.")
	records := filepath.Join(folder, "b.jsonl")
	replay(0, names, records, "--partitions", "3", "--no-end")
	replay(1, names, records, os.Args[0])
	if got := contents(names.Records); len(got) != 1 {
		t.Errorf("after --no-end and a run that failed: %q", got)
	}
	replay(0, names, records)
	if got := strings.Join(contents(names.Records), "\n") + "\n"; strings.Count(got, topics.End+"\n") != 3 {
		t.Errorf("want an end on each partition:\n%s", got)
	}
}
