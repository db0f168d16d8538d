package ingest

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const partitions = 3

// rig is a server with its own topics. A request's fleet is its Fleet header.
type rig struct {
	*testing.T
	config Config
	server *Server
	url    string
	read   map[string][]int64 // how far each topic has been read
}

func newRig(t *testing.T, config Config) *rig {
	if config.Client == nil {
		config.Client = testservers.KafkaClient(t)
	}
	config.Topics, config.Logger = topics.New(testservers.Prefix(t)), testservers.Logger(t)
	config.Location = time.FixedZone("KST", 9*3600)
	config.Fleet = func(r *http.Request) string { return r.Header.Get("Fleet") }
	var err error
	if config.Partitions, err = config.Topics.Ensure(context.Background(), config.Client, topics.Layout{Partitions: partitions}); err != nil {
		t.Fatal(err)
	}
	g := &rig{T: t, config: config, server: New(config), read: map[string][]int64{}}
	mux := http.NewServeMux()
	mux.Handle("/v1/records", g.server.Records())
	mux.Handle("/v1/traccar", g.server.Traccar())
	listening := httptest.NewServer(mux)
	t.Cleanup(listening.Close)
	g.url = listening.URL
	return g
}

type answer struct {
	Reply
	status     int
	retryAfter string
}

func (g *rig) post(path, body string, headers ...string) answer {
	return g.postReader(path, strings.NewReader(body), headers...)
}

func (g *rig) postReader(path string, body io.Reader, headers ...string) (a answer) {
	request, _ := http.NewRequest(http.MethodPost, g.url+path, body)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		g.Error(err)
		return a
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&a.Reply); err != nil {
		g.Error(err)
	}
	a.status, a.retryAfter = response.StatusCode, response.Header.Get("Retry-After")
	return a
}

func (g *rig) scan(topic string, visit func(*stream.Message) error) {
	var err error
	if g.read[topic], err = g.config.Client.Scan(context.Background(), topic, g.read[topic], visit); err != nil {
		g.Fatal(err)
	}
}

// records returns the new records of the topic as "key time speed", by key and
// then in the order of the log. It checks that each is in its key's partition.
func (g *rig) records() (lines []string) {
	g.scan(g.config.Topics.Records, func(m *stream.Message) error {
		return wire.NewDecoder(nil).Decode(m.Value, func(r *detect.Record, _ []byte, err error) {
			if err != nil {
				g.Fatal(err)
			}
			key := wire.AppendKey(nil, r)
			if m.Partition != stream.PartitionOf(key, partitions) {
				g.Errorf("%s is in partition %d", key, m.Partition)
			}
			lines = append(lines, fmt.Sprintf("%s %s %v", key, time.UnixMilli(r.Time).UTC().Format(time.TimeOnly), r.Speed))
		})
	})
	slices.SortStableFunc(lines, func(a, b string) int { return strings.Compare(strings.Fields(a)[0], strings.Fields(b)[0]) })
	return lines
}

// rejects returns the new rejects as "item reason bytes", sorted.
func (g *rig) rejects() (lines []string) {
	g.scan(g.config.Topics.Rejects, func(m *stream.Message) error {
		var reject message.Reject
		err := json.Unmarshal(m.Value, &reject)
		lines = append(lines, fmt.Sprintf("%d %s %s", reject.Origin.Item, reject.Reason, reject.Data))
		return err
	})
	slices.Sort(lines)
	return lines
}

func (g *rig) expect(what string, got []string, want ...string) {
	g.Helper()
	if !slices.Equal(got, want) {
		g.Errorf("%s:\n got %q\nwant %q", what, got, want)
	}
}

func (g *rig) waitFor(what string, done func() bool) {
	g.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			g.Fatalf("gave up waiting for %s", what)
		}
	}
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

// row is a JSON record, some seconds after midnight UTC.
func row(vehicle string, second, speed int, more ...string) string {
	return fmt.Sprintf(`{"vehicle_id":%q,"vehicle_type":"bus","time":"2018-09-01T00:00:%02dZ","speed":%d%s}`, vehicle, second, speed, strings.Join(more, ""))
}

func position(device string, second int) string {
	return fmt.Sprintf(`{"position":{"fixTime":"2018-09-01T00:00:%02d.000+00:00","valid":true,"latitude":37.5,"longitude":127,"speed":10,"course":0,"attributes":{}},`+
		`"device":{"id":7,"uniqueId":%q,"category":"truck"}}`, second, device)
}
