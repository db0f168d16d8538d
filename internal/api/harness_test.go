package api_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/internal/access"
	"tachostream/internal/service"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const patience = 2 * time.Minute

// nine is the first hour of the tests' driving: 18:00 on 6 May in Seoul.
var nine = time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)

// callers are the tests' tokens, by name.
var callers = map[string]string{
	"root": "admin", "city": "aggregates",
	"acme": "fleet acme", "acme-judge": "reviewer acme", "acme-gateway": "ingest acme",
	"bolt": "fleet bolt", "bolt-judge": "reviewer bolt", "bolt-gateway": "ingest bolt",
}

func tokenOf(name string) string { return "secret-of-the-tests-" + name }

func tokens() access.Policy {
	var entries []string
	for name, role := range callers {
		entries = append(entries, name+" "+tokenOf(name)+" "+role)
	}
	return access.Policy{Tokens: must(access.Tokens{}.Add(entries))}
}

const formula = `=HYPERLINK("x")`

// deployment is a running service. Every answer that it gives is checked against the OpenAPI document.
type deployment struct {
	*testing.T
	service.Options
	kafka        *stream.Client
	url, logPath string
}

// start runs a service on event time, with a western zone whose name is a formula and an eastern one whose id has a slash.
func start(t *testing.T, policy access.Policy, adjust func(*service.Options)) deployment {
	t.Parallel()
	d := deployment{T: t, Options: service.Defaults(), kafka: testservers.KafkaClient(t), logPath: filepath.Join(t.TempDir(), "log")}
	d.Topics, d.Layout, d.Location = topics.New(testservers.Prefix(t)), topics.Layout{Partitions: 2}, must(time.LoadLocation("Asia/Seoul"))
	d.Detect.Live, d.CommitInterval = false, 50*time.Millisecond
	square := func(west float64) orb.MultiPolygon {
		return orb.MultiPolygon{{{{west, 37}, {west + 1, 37}, {west + 1, 38}, {west, 38}}}}
	}
	d.Zones = must(aggregate.NewZones([]aggregate.Zone{{ID: "west", Name: formula, Shape: square(126)}, {ID: "east/1", Name: "동구", Shape: square(127)}}))
	adjust(&d.Options)
	listener, log := must(net.Listen("tcp", "127.0.0.1:0")), must(os.Create(d.logPath))
	d.url = "http://" + listener.Addr().String()
	running, err := service.New(t.Context(), d.Options, service.Servers{
		Kafka: d.kafka, Shards: testservers.Shards(t), Listener: listener, Access: policy,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	d.check(err)
	ended := make(chan error)
	go func() { ended <- running.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil || t.Failed() {
			t.Errorf("the service ended with %v, and logged:\n%s", err, must(os.ReadFile(d.logPath)))
		}
		log.Close()
	})
	return d
}

func (d deployment) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d deployment) run(name string, test func(deployment)) {
	d.Run(name, func(t *testing.T) {
		d.T = t
		test(d)
	})
}

func (d deployment) eventually(what string, holds func() bool) {
	d.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			d.Fatalf("gave up waiting for %s", what)
		}
	}
}

// same compares by the printed form, so that the numbers of JSON need no conversion.
func (d deployment) same(got any, want string) {
	d.Helper()
	if fmt.Sprint(got) != want {
		d.Errorf("got %v, want %s", got, want)
	}
}

type answer struct {
	status int
	header http.Header
	text   string
	json   any
}

func (a answer) at(path string) any { return dig(a.json, path) }

// each returns a value out of every item or feature.
func (a answer) each(path string) (values []any) {
	items, _ := a.at("items").([]any)
	features, _ := a.at("features").([]any)
	for _, item := range append(items, features...) {
		values = append(values, dig(item, path))
	}
	return values
}

// column returns the cells of a CSV answer under a header.
func (a answer) column(name string) (cells []string) {
	rows := must(csv.NewReader(strings.NewReader(a.text)).ReadAll())
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], name)])
	}
	return cells
}

func (d deployment) request(as, method, path, body string) *http.Request {
	ctx, cancel := context.WithTimeout(d.Context(), patience)
	d.Cleanup(cancel)
	request := must(http.NewRequestWithContext(ctx, method, d.url+path, strings.NewReader(body)))
	if as != "" {
		request.Header.Set("Authorization", "Bearer "+tokenOf(as))
	}
	return request
}

func (d deployment) do(request *http.Request) answer {
	d.Helper()
	response, err := http.DefaultClient.Do(request)
	d.check(err)
	defer response.Body.Close()
	var body []byte
	if response.Header.Get("Content-Type") != "text/event-stream" {
		body, err = io.ReadAll(response.Body)
		d.check(err)
	}
	a := answer{status: response.StatusCode, header: response.Header, text: string(body)}
	if err := contracts().checkResponse(response, body); err != nil {
		d.Errorf("%s %s breaks the contract: %v\n%s", request.Method, request.URL, err, body)
	}
	_ = json.Unmarshal(body, &a.json) // not every answer is JSON
	return a
}

func (d deployment) want(status int, as, method, path, body string) answer {
	d.Helper()
	a := d.do(d.request(as, method, path, body))
	if a.status != status {
		d.Errorf("%s %s as %q: got %d, want %d\n%s", method, path, as, a.status, status, a.text)
	}
	return a
}

func (d deployment) get(as, path string) answer {
	d.Helper()
	return d.want(http.StatusOK, as, http.MethodGet, path, "")
}

// paged follows next, and returns a value out of every item.
func (d deployment) paged(as, path, field string) (values []any, pages int) {
	d.Helper()
	for more := true; more; pages++ {
		page := d.get(as, path)
		values = append(values, page.each(field)...)
		if path, more = page.at("next").(string); more {
			d.same(page.header.Get("Link"), "<"+path+`>; rel="next"`)
		}
	}
	return values, pages
}

// braking is a taxi's drive east from a longitude, with one rapid deceleration after some seconds at 60 km/h.
func braking(vehicle, driver string, start time.Time, lon float64, seconds int) string {
	var lines bytes.Buffer
	for i := range seconds + 3 {
		speed := 60
		if i >= seconds {
			speed = 40
		}
		lines.Write(must(json.Marshal(object{
			"vehicle_id": vehicle, "driver_id": driver, "vehicle_type": "taxi", "time": start.Add(time.Duration(i) * time.Second),
			"speed": speed, "lon": lon + float64(i)*0.000189, "lat": 37.5,
		})))
		lines.WriteByte('\n')
	}
	return lines.String()
}

func (d deployment) send(as, records string) {
	d.Helper()
	d.same(d.want(http.StatusOK, as, http.MethodPost, "/v1/records", records).at("refused"), "0")
}

// finish ends the input, and waits for the forecast of its last hour.
func (d deployment) finish(as string, last time.Time) {
	d.Helper()
	d.check(d.Topics.WriteEnd(d.Context(), d.kafka))
	d.eventually("the last forecast", func() bool { return d.get(as, "/v1/status").at("forecast_hour") == last.Format(time.RFC3339) })
}

func (d deployment) publish(topic, key, value string) {
	d.Helper()
	d.check(d.kafka.Publish(d.Context(), []stream.Message{{Topic: topic, Key: []byte(key), Value: []byte(value)}}))
}

type event struct{ name, data string }

// events is an event stream that is read only when a test asks.
type events struct {
	body  io.Closer
	lines *bufio.Reader
	heard []event
}

// listen returns once the stream is ready.
func (d deployment) listen(as, query string) *events {
	d.Helper()
	response, err := http.DefaultClient.Do(d.request(as, http.MethodGet, "/v1/events"+query, ""))
	d.check(err)
	d.Cleanup(func() { response.Body.Close() })
	e := &events{body: response.Body, lines: bufio.NewReader(response.Body)}
	d.check(e.until("ready", 1))
	return e
}

func (e *events) of(name string) (data []string) {
	for _, heard := range e.heard {
		if heard.name == name {
			data = append(data, heard.data)
		}
	}
	return data
}

// until reads on until the stream has had a number of events of a type.
func (e *events) until(name string, count int) error {
	for current := ""; len(e.of(name)) < count; {
		line, err := e.lines.ReadString('\n')
		if err != nil {
			return fmt.Errorf("after %d %s events: %w", len(e.of(name)), name, err)
		}
		switch field, value, _ := strings.Cut(line[:len(line)-1], ": "); field {
		case "event":
			current = value
		case "data":
			e.heard = append(e.heard, event{current, value})
		}
	}
	return nil
}
