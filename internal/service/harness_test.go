package service

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/shard"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const patience = 90 * time.Second

// nine is the first hour of the tests' driving.
var nine = time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)

// deployment is a test's topics and keys, and the options of its processes.
type deployment struct {
	*testing.T
	Options
	kafka  *stream.Client
	shards *shard.Store
	logged lockedText
}

type lockedText struct {
	sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(line []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(line)
}

func (l *lockedText) String() string {
	l.Lock()
	defer l.Unlock()
	return l.text.String()
}

func square(west float64) orb.MultiPolygon {
	return orb.MultiPolygon{{{{west, 37}, {west + 1, 37}, {west + 1, 38}, {west, 38}}}}
}

// newDeployment runs on event time, with three partitions and the zones west and east of 127°.
func newDeployment(t *testing.T) *deployment {
	t.Parallel()
	d := &deployment{T: t, Options: Defaults(), kafka: testservers.KafkaClient(t)}
	d.Topics, d.Layout = topics.New(testservers.Prefix(t)), topics.Layout{Partitions: 3}
	d.Detect.Live, d.CommitInterval = false, 50*time.Millisecond
	d.shards = testservers.Shards(t)
	var err error
	d.Zones, err = aggregate.NewZones([]aggregate.Zone{{ID: "west", Shape: square(126)}, {ID: "east", Shape: square(127)}})
	d.check(err)
	_, err = d.Topics.Ensure(t.Context(), d.kafka, d.Layout)
	d.check(err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(d.logged.String())
		}
	})
	return d
}

func (d *deployment) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

type process struct {
	url    string
	cancel func()
	done   chan struct{}
	err    error
}

// wait returns the error with which the process ends.
func (p *process) wait() error {
	select {
	case <-p.done:
		return p.err
	case <-time.After(patience):
		return fmt.Errorf("still running after %s", patience)
	}
}

func (d *deployment) stop(p *process) {
	d.Helper()
	p.cancel()
	d.check(p.wait())
}

func (d *deployment) launch() (*process, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	d.check(err)
	d.Cleanup(func() { listener.Close() })
	log := slog.New(slog.NewTextHandler(&d.logged, nil))
	kafka, err := stream.Connect(d.Context(), stream.Config{
		Brokers: strings.Split(testservers.Kafka(d.T), ","), SessionTimeout: 6 * time.Second, Logger: log,
	})
	d.check(err)
	d.Cleanup(func() { kafka.Close() })
	service, err := New(d.Context(), d.Options, Servers{Kafka: kafka, Shards: d.shards, Listener: listener, Log: log})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(d.Context())
	p := &process{url: "http://" + listener.Addr().String(), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		p.err = service.Run(ctx)
	}()
	d.Cleanup(func() { <-p.done })
	return p, nil
}

func (d *deployment) start() *process {
	d.Helper()
	p, err := d.launch()
	d.check(err)
	return p
}

func (d *deployment) eventually(what string, holds func() bool) {
	d.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			d.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (d *deployment) status() Status {
	d.Helper()
	status, err := ReadStatus(d.Context(), d.shards)
	d.check(err)
	return status
}

// awaitCommitted waits until all that the log holds has been committed.
func (d *deployment) awaitCommitted() {
	d.Helper()
	bounds, err := d.kafka.Bounds(d.Context(), d.Topics.Records)
	d.check(err)
	d.eventually("the log to be committed", func() bool {
		partitions := d.status().Partitions
		for number, p := range partitions {
			if p.Offset < bounds[number].End {
				return false
			}
		}
		return len(partitions) > 0
	})
}

func (d *deployment) awaitForecast(hour time.Time) {
	d.Helper()
	d.eventually("the forecast of "+hour.String(), func() bool { return !d.status().ForecastHour.Before(hour) })
}

// wipeRedis deletes the deployment's keys in one step, as the loss of the server would.
func (d *deployment) wipeRedis() {
	d.Helper()
	testservers.Wipe(d.T)
}

// drive returns one taxi's samples, a second apart, in the east.
func drive(vehicle string, start time.Time, speeds ...float64) []detect.Record {
	records := make([]detect.Record, len(speeds))
	for i, speed := range speeds {
		records[i] = detect.Record{
			VehicleID: vehicle, VehicleType: "taxi", Time: start.UnixMilli() + int64(i)*1000,
			Speed: speed, Lon: 127.5, Lat: 37.5, Has: detect.HasSpeed | detect.HasPosition,
		}
	}
	return records
}

// braking is five samples with one rapid deceleration.
func braking(vehicle string, start time.Time) []detect.Record {
	return drive(vehicle, start, 60, 60, 40, 40, 40)
}

func messagesOf(topic string, records []detect.Record) []stream.Message {
	messages := make([]stream.Message, len(records))
	for i := range records {
		messages[i] = stream.Message{Topic: topic, Key: wire.AppendKey(nil, &records[i]), Value: wire.AppendJSON(nil, &records[i])}
	}
	return messages
}

func (d *deployment) send(records []detect.Record) {
	d.Helper()
	d.check(d.kafka.Publish(d.Context(), messagesOf(d.Topics.Records, records)))
}

func (d *deployment) sendTo(partition int, records []detect.Record) {
	d.Helper()
	_, err := d.kafka.PublishTo(d.Context(), d.Topics.Records, partition, messagesOf("", records))
	d.check(err)
}

func (d *deployment) end() {
	d.Helper()
	d.check(d.Topics.WriteEnd(d.Context(), d.kafka))
}

func read[T any](d *deployment, topic string) (all []T) {
	d.Helper()
	_, err := d.kafka.Scan(d.Context(), topic, nil, func(m *stream.Message) error {
		all = append(all, *new(T))
		return json.Unmarshal(m.Value, &all[len(all)-1])
	})
	d.check(err)
	return all
}

// revisions returns what was published for a zone and hour, in order.
func (d *deployment) revisions(zone string, hour time.Time) (rows []aggregate.Hour) {
	d.Helper()
	for _, row := range read[aggregate.Hour](d, d.Topics.Hours) {
		if row.Zone == zone && row.Hour.Equal(hour) {
			rows = append(rows, row)
		}
	}
	return rows
}

func (d *deployment) awaitRecords(zone string, hour time.Time, records int64) aggregate.Hour {
	d.Helper()
	var last aggregate.Hour
	d.eventually(fmt.Sprintf("%d records in %s", records, zone), func() bool {
		for _, last = range d.revisions(zone, hour) {
		}
		return last.Revision > 0 && last.Records == records
	})
	return last
}

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one that mentions %q", err, part)
		}
	}
}
