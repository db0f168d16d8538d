package ingest

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
	"tachostream/internal/embedded"
	"tachostream/internal/shareddata"
	"tachostream/internal/testservers"
	"tachostream/internal/wire"
	"tachostream/stream"
)

func archived(name, content string) string {
	var out strings.Builder
	w := zip.NewWriter(&out)
	file, _ := w.Create(name)
	_, _ = io.WriteString(file, content)
	_ = w.Close()
	return out.String()
}

func TestEveryFormatIsInKafkaWhenTheAnswerComes(t *testing.T) {
	g := newRig(t, Config{})
	lines := row("a", 1, 11) + "\n" + row("a", 0, 10) + "\n"
	csv := "vehicle_id,time,speed\na,2018-09-01 09:00:00,10\na,2018-09-01 09:00:01,11\n"
	var batch []byte
	_ = wire.NewDecoder(nil).Decode([]byte(lines), func(r *detect.Record, _ []byte, _ error) { batch = wire.AppendProtobuf(batch, r) })
	statutory := strings.Repeat("#", 20) + strings.Repeat("#", 17) + "11" + "###########a" + "0000000000" + strings.Repeat("#", 18)
	for second := range 2 {
		statutory += fmt.Sprintf("0001000000118090109000%d00%03d08000127000000037500000090+000.0+000.000", second, 10+second)
	}
	for _, c := range []struct{ name, query, body string }{
		{"JSON Lines out of order", "", lines},
		{"array", "", "\uFEFF [" + row("a", 0, 10) + "," + row("a", 1, 11) + "]"},
		{"Protobuf", "", string(batch)},
		{"gzip of Protobuf", "", zipped(string(batch))},
		{"CSV", "", csv},
		{"gzip of CSV", "", zipped(csv)},
		{"zip", "", archived("day.csv", csv)},
		{"statutory", "", statutory},
		{"own columns", "?vehicle-id=a&tz=UTC&column=speed=v,time=at&delimiter=pipe&decimal=comma", "at|v\n2018-09-01 00:00:00|10,0\n2018-09-01 00:00:01|11,0\n"},
	} {
		if a := g.post("/v1/records"+c.query, c.body); a.status != http.StatusOK || a.Accepted != 2 || a.Refused != 0 {
			t.Errorf("%s: %+v", c.name, a)
		}
		g.expect(c.name, g.records(), "a 00:00:00 10", "a 00:00:01 11")
	}
	g.post("/v1/records?speed_unit=knots", row("a", 0, 10))
	g.expect("JSON in knots", g.records(), "a 00:00:00 18.52")
	g.expect("rejects", g.rejects())
}

func TestRealStatutoryFile(t *testing.T) {
	body, err := os.ReadFile(shareddata.Path(t, "tachograph/statutory-bench-test.TXT"))
	if err != nil {
		t.Fatal(err)
	}
	g := newRig(t, Config{})
	if a := g.post("/v1/records", string(body)); a.Accepted != 17664 || len(g.records()) != 17664 {
		t.Errorf("%+v", a)
	}
}

func listed(a answer) (lines []string) {
	for _, row := range a.Rows {
		lines = append(lines, strings.TrimSpace(fmt.Sprint(row.File, " ", row.Row, " ", row.Reason)))
	}
	return lines
}

func TestRefusedRowsAreListedAndKept(t *testing.T) {
	g := newRig(t, Config{Detect: &detect.Config{}})
	noSpeed, future, boat := `{"vehicle_id":"a","time":1535760000}`, strings.Replace(row("a", 0, 1), "2018", "2099", 1), strings.Replace(row("b", 0, 1), "bus", "boat", 1)
	a := g.post("/v1/records", strings.Join([]string{row("a", 0, 10), "oops", noSpeed, future, boat, row("a", 1, 11)}, "\n"))
	if a.status != http.StatusOK || a.Accepted != 2 || a.Refused != 4 || !strings.Contains(a.Rows[3].Error, `"boat"`) {
		t.Errorf("%+v", a)
	}
	g.expect("listed", listed(a), "2 bad_syntax", "3 no_speed", "4 clock_ahead", "5 unknown_class")
	g.expect("records", g.records(), "a 00:00:00 10", "a 00:00:01 11")
	g.expect("rejects", g.rejects(), "2 bad_syntax oops", "3 no_speed "+noSpeed, "4 clock_ahead "+future, "5 unknown_class "+boat)

	a = g.post("/v1/records", archived("day.csv", "vehicle_id,time,speed\na,2018-09-01 09:00:02,12\na,2018-09-01 09:00:03,fast\n"))
	g.expect("listed", listed(a), "day.csv 3 bad_row")
	g.expect("rejects", g.rejects(), "3 bad_row a,2018-09-01 09:00:03,fast")
	if !strings.Contains(strings.Join(a.Notes, " "), "no vehicle_type") {
		t.Errorf("no note on the missing type: %+v", a)
	}

	a = g.post("/v1/records", strings.Repeat("{}\n", maxListedRows+1))
	if a.status != http.StatusUnprocessableEntity || a.Refused != maxListedRows+1 || len(a.Rows) != maxListedRows || len(g.rejects()) != a.Refused {
		t.Errorf("status %d, %d refused, %d listed", a.status, a.Refused, len(a.Rows))
	}
}

func TestOneFleetCannotWriteAsAnother(t *testing.T) {
	g := newRig(t, Config{})
	asSouth := row("a", 1, 11, `,"fleet_id":"south"`)
	a := g.post("/v1/records", row("a", 0, 10)+asSouth+row("a", 2, 12, `,"fleet_id":"north"`), "Fleet", "north")
	g.expect("listed", listed(a), "2 wrong_fleet")
	for name, attempt := range map[string][2]string{
		"JSON":  {"", asSouth},
		"CSV":   {"", "fleet_id,vehicle_id,time,speed\nsouth,a,2018-09-01 09:00:00,10\n"},
		"query": {"?fleet-id=south", row("a", 1, 11)},
	} {
		if a := g.post("/v1/records"+attempt[0], attempt[1], "Fleet", "north"); a.status != http.StatusForbidden {
			t.Errorf("%s: %+v", name, a)
		}
	}
	g.post("/v1/records", row("a", 0, 20), "Fleet", "south")
	g.post("/v1/records", asSouth) // open access
	g.expect("records", g.records(), "north/a 00:00:00 10", "north/a 00:00:02 12", "south/a 00:00:00 20", "south/a 00:00:01 11")
}

func TestTraccarIsNeverMadeToRepeatABadPosition(t *testing.T) {
	g := newRig(t, Config{})
	good, bad := g.post("/v1/traccar", position("860001", 5), "Fleet", "north"), g.post("/v1/traccar", position("", 6))
	if good.status != http.StatusOK || good.Accepted != 1 || bad.status != http.StatusOK || bad.Refused != 1 {
		t.Errorf("%+v, %+v", good, bad)
	}
	g.expect("records", g.records(), "north/860001 00:00:05 18.52")
	g.expect("rejects", g.rejects(), "1 no_vehicle "+position("", 6))
}

func TestARequestRefusedAsAWholeLeavesNoRecords(t *testing.T) {
	const limit = 1 << 20
	g := newRig(t, Config{MaxBytes: limit})
	good := row("a", 0, 10) + "\n"
	large := good + strings.Repeat(" ", limit)
	for _, c := range []struct {
		name, query, body string
		headers           []string
		status            int
		says              string
	}{
		{"too large", "", large, nil, 413, "over the limit"},
		{"too large unzipped", "", zipped(large), nil, 413, "over the limit"},
		{"too large unzipped twice", "", zipped(zipped(large)), nil, 413, "over the limit"},
		{"too large in an archive", "", archived("a.jsonl", large), nil, 413, "over the limit"},
		{"too many rows", "", good + strings.Repeat("{}", maxRows), nil, 413, "too many rows"},
		{"gzip cut short", "", zipped(good)[:40], nil, 400, "cut short"},
		{"empty", "", "", nil, 400, "empty"},
		{"array cut short", "", "[" + good + ",", nil, 400, "ends early"},
		{"swapped", "", "vehicle_id,time,speed,lon,lat\na,2018-09-01 09:00:00,10,37.5,127.1\n", nil, 400, "swap-lon-lat"},
		{"no vehicle", "", "time,speed\n2018-09-01 09:00:00,10\n", nil, 400, "vehicle"},
		{"misspelt parameter", "?speed-units=mph", good, nil, 400, "speed-unit,"},
		{"bad parameter", "?tz=Mars", good, nil, 400, "tz"},
		{"other compression", "", good, []string{"Content-Encoding", "br"}, 415, "gzip"},
		{"form", "", good, []string{"Content-Type", "multipart/form-data; boundary=x"}, 415, "--data-binary"},
	} {
		if a := g.post("/v1/records"+c.query, c.body, c.headers...); a.status != c.status || !strings.Contains(a.Error, c.says) {
			t.Errorf("%s: %+v", c.name, a)
		}
	}
	if a := g.postReader("/v1/records", io.MultiReader(strings.NewReader(large))); a.status != http.StatusRequestEntityTooLarge {
		t.Errorf("too large, of unknown length: %+v", a)
	}
	g.expect("records", g.records())
	if rejects := strings.Join(g.rejects(), "\n"); !strings.Contains(rejects, "0 bad_syntax ["+good) {
		t.Errorf("the broken array is not among the rejects: %s", rejects)
	}
}

func TestBusyFleetsAndServersPushBack(t *testing.T) {
	g := newRig(t, Config{})
	budget := newBudget(requestCost, 2*requestCost) // one request for a fleet, two in all
	g.server.budget = budget
	inUse := func(requests int64) func() bool {
		return func() bool {
			budget.mutex.Lock()
			defer budget.mutex.Unlock()
			return budget.used == requests*requestCost
		}
	}
	stall := func(fleet string) (finish func()) {
		body, sender := io.Pipe()
		done := make(chan answer)
		go func() { done <- g.postReader("/v1/records", body, "Fleet", fleet) }()
		_, _ = io.WriteString(sender, row("a", 0, 10))
		return func() {
			sender.Close()
			if a := <-done; a.Accepted != 1 {
				t.Errorf("the slow request of %s: %+v", fleet, a)
			}
		}
	}
	expect := func(fleet string, status int) {
		t.Helper()
		if a := g.post("/v1/records", row("a", 1, 11), "Fleet", fleet); a.status != status || (a.retryAfter == "") != (status == http.StatusOK) {
			t.Errorf("%s: %+v, want status %d", fleet, a, status)
		}
	}
	finishNorth := stall("north")
	g.waitFor("one slow request", inUse(1))
	expect("north", http.StatusTooManyRequests)
	expect("south", http.StatusOK)
	finishSouth := stall("south")
	g.waitFor("two slow requests", inUse(2))
	expect("west", http.StatusServiceUnavailable)
	finishNorth()
	finishSouth()
	g.waitFor("the budget to return", inUse(0))
	expect("north", http.StatusOK)
}

func TestNoSuccessWithoutKafka(t *testing.T) {
	servers, err := embedded.Start(embedded.Options{Logger: testservers.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	client, err := stream.Connect(context.Background(), stream.Config{Brokers: []string{servers.KafkaAddress}, Logger: testservers.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	g := newRig(t, Config{Client: client, KafkaTimeout: 100 * time.Millisecond})
	if err := servers.Close(); err != nil {
		t.Fatal(err)
	}
	if a := g.post("/v1/records", row("a", 0, 10)); a.status != http.StatusServiceUnavailable || a.retryAfter == "" || a.Accepted != 0 {
		t.Errorf("%+v", a)
	}
}
