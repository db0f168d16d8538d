//go:build integration

package e2e

import (
	"crypto/sha1"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/outbox"
	"tachostream/internal/redisconn"
	"tachostream/internal/service"
	"tachostream/internal/shard"
	"tachostream/internal/sim"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

var (
	faultCount = flag.Int("faults", 0, "number of faults in the mixed trial (default: one of each kind)")
	faultSeed  = flag.Uint64("fault-seed", 1, "seed of the faults' order, victims and moments")
)

const (
	faultPartitions = 6
	faultWorkers    = 3
	faultVehicles   = 120
	faultSeconds    = 3 * 3600
	sessionTimeout  = 2 * time.Second
	sendingTime     = 400 * time.Millisecond // of one part of the log
)

// TestFaults processes one log cleanly, and then again under faults.
func TestFaults(t *testing.T) {
	site := newSite(t)
	var oracle outcome
	if !t.Run("clean", func(t *testing.T) {
		r := site.newTrial(t, 1, nil)
		oracle = r.run(nil, func(o outcome) bool { return len(o.broken) == 0 })
		b := oracle.books
		t.Logf("books %+v; %d offences, %d trips, %d zone-hours, %d forecasts", b, len(oracle.offences), len(oracle.trips), len(oracle.hours), oracle.forecasts)
		if len(oracle.broken) > 0 || b.In < 1_000_000 || min(b.Idle, b.Thinned, b.Duplicate, b.Rejected, b.Backlog) == 0 || len(oracle.lookUps) < faultVehicles {
			t.Fatalf("no use as an oracle: %v", oracle.broken)
		}
	}) {
		return
	}
	exact := func(t *testing.T, kinds []fault, count int) outcome {
		r := site.newTrial(t, faultWorkers, nil)
		got := r.run(r.draw(kinds, count), func(o outcome) bool { return o.differences(oracle) == "" })
		if differences := got.differences(oracle); differences != "" {
			t.Error(differences)
		}
		t.Logf("%d faults %v; %d repeated offences; the slowest SIGTERM took %s", count, r.struck, got.repeats, r.slowestStop)
		return got
	}
	t.Run("kills", func(t *testing.T) {
		if got := exact(t, kills, max(2*len(kills), *faultCount/5)); got.repeats > 0 {
			t.Errorf("%d offences were repeated", got.repeats)
		}
	})
	t.Run("mixed", func(t *testing.T) {
		kinds := slices.Concat(kills, freezes, outages)
		exact(t, kinds, max(len(kinds), *faultCount))
	})
	t.Run("unfenced", func(t *testing.T) {
		r := site.newTrial(t, faultWorkers, site.removeFence)
		got := r.run(r.draw(freezes, 2*len(freezes)), func(outcome) bool { return true })
		if differences := got.differences(oracle); differences == "" {
			t.Error("without the fence the result is still exact, so this test proves nothing of it")
		} else {
			t.Logf("without the fence, as it should be:\n%s", differences)
		}
	})
}

// site is a real Kafka and Redis. Each worker reaches them by links of its own.
type site struct {
	kafka, redis        *testservers.Server
	direct              string
	listeners, outwards [faultWorkers]string
	zonesPath           string
	trials              int
}

func newSite(t *testing.T) *site {
	address := func() string { return fmt.Sprintf("127.0.0.1:%d", testservers.FreePort(t)) }
	s := &site{direct: address(), zonesPath: filepath.Join(t.TempDir(), "zones.geojson")}
	controller := address()
	listeners, advertised := "PLAINTEXT://"+s.direct+",CONTROLLER://"+controller, "PLAINTEXT://"+s.direct
	protocols := "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT"
	for i := range faultWorkers {
		s.listeners[i], s.outwards[i] = address(), address()
		listeners += fmt.Sprintf(",W%d://%s", i, s.listeners[i])
		advertised += fmt.Sprintf(",W%d://%s", i, s.outwards[i])
		protocols += fmt.Sprintf(",W%d:PLAINTEXT", i)
	}
	s.kafka = testservers.StartKafka(t, "listeners="+listeners, "advertised.listeners="+advertised,
		"listener.security.protocol.map="+protocols, "controller.quorum.voters=1@"+controller)
	s.redis = testservers.StartRedis(t, "auto-aof-rewrite-percentage 0")
	check(t, os.WriteFile(s.zonesPath, sim.CityGeoJSON(), 0o600))
	return s
}

// removeFence makes a link run the commit script without its checks.
func (s *site) removeFence(t *testing.T, l *link) {
	script, err := os.ReadFile(filepath.Join(testservers.Root(), "internal", "shard", "commit.lua"))
	check(t, err)
	client, err := redisconn.Open(t.Context(), redisconn.Config{URL: s.redis.Address})
	check(t, err)
	defer client.Close()
	unfenced, err := client.ScriptLoad(t.Context(), regexp.MustCompile(`(?m)^.*'fenced'.*$`).ReplaceAllString(string(script), "")).Result()
	check(t, err)
	l.from, l.to = fmt.Appendf(nil, "%x", sha1.Sum(script)), []byte(unfenced)
}

// trial is one deployment's work on the whole log.
type trial struct {
	*site
	t       *testing.T
	random  *rand.Rand
	names   topics.Names
	client  *stream.Client
	shards  *shard.Store
	workers []*worker

	fleet            *sim.Fleet
	out              *outbox.Outbox
	driven, partSize int // seconds
	sent             int64

	struck      map[string]int
	slowestStop time.Duration
}

type worker struct {
	*process
	kafka, redis *link
}

func (s *site) newTrial(t *testing.T, workers int, prepare func(*testing.T, *link)) *trial {
	s.trials++
	r := &trial{site: s, t: t, random: rand.New(rand.NewPCG(*faultSeed, 0)), names: topics.New(fmt.Sprint("trial", s.trials, ".")), struck: map[string]int{}}
	var err error
	r.client, err = stream.Connect(t.Context(), stream.Config{Brokers: []string{s.direct}, Logger: testservers.Logger(t)})
	check(t, err)
	t.Cleanup(func() { r.client.Close() })
	r.shards, err = shard.Open(t.Context(), redisconn.Config{URL: s.redis.Address, Logger: testservers.Logger(t)}, r.names.Prefix)
	check(t, err)
	t.Cleanup(func() { r.shards.Close() })
	_, err = r.names.Ensure(t.Context(), r.client, topics.Layout{Partitions: faultPartitions})
	check(t, err)
	r.fleet, err = sim.New(sim.Config{Vehicles: faultVehicles, Seed: 7, Start: time.Date(2025, time.March, 3, 8, 0, 0, 0, time.UTC), Faults: sim.FaultNames()})
	check(t, err)
	r.out = outbox.New(r.client, outbox.Config{Topic: r.names.Records, Partitions: faultPartitions, PerMessage: 10})
	for i := range workers {
		w := &worker{kafka: &link{address: s.outwards[i]}, redis: &link{address: fmt.Sprintf("127.0.0.1:%d", testservers.FreePort(t))}}
		if prepare != nil {
			prepare(t, w.redis)
		}
		w.kafka.open(t, s.listeners[i])
		w.redis.open(t, strings.TrimPrefix(s.redis.Address, "redis://"))
		r.start(w)
		r.workers = append(r.workers, w)
	}
	return r
}

func (r *trial) start(w *worker) {
	w.process = startTacho(r.t, nil, "run", "--clock", "event", "--zones", r.zonesPath, "--prefix", r.names.Prefix,
		"--kafka", w.kafka.address, "--redis", "redis://"+w.redis.address, "--listen", "127.0.0.1:0",
		"--session-timeout", sessionTimeout.String(), "--commit-interval", "200ms", "--connect-timeout", patience.String())
	w.await("starting", func() bool { return strings.Contains(w.log(), "msg=running") })
}

func (r *trial) restart(w *worker) {
	w.kill()
	r.start(w)
}

func (r *trial) terminate(w *worker) {
	began := time.Now()
	w.stop()
	r.slowestStop = max(r.slowestStop, time.Since(began))
}

// draw deals the kinds out evenly, in a seeded order.
func (r *trial) draw(kinds []fault, count int) (faults []fault) {
	for i := range count {
		faults = append(faults, kinds[i%len(kinds)])
	}
	r.random.Shuffle(count, func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

func (r *trial) add(record *detect.Record) {
	r.sent++
	r.out.Add(record)
}

func (r *trial) flush() {
	if err := r.out.Flush(r.t.Context()); err != nil {
		r.t.Error(err)
	}
}

// send trickles out the next part of the log.
func (r *trial) send() {
	const pieces = 8
	for second := 1; second <= r.partSize && r.driven < faultSeconds; second++ {
		r.driven++
		r.fleet.Step(r.add)
		if second*pieces/r.partSize > (second-1)*pieces/r.partSize {
			r.flush()
			time.Sleep(sendingTime / pieces)
		} else if r.out.Full() {
			r.flush()
		}
	}
	r.flush()
}

func (r *trial) status() service.Status {
	status, err := service.ReadStatus(r.t.Context(), r.shards)
	check(r.t, err)
	return status
}

func (r *trial) awaitCommitted() {
	bounds, err := r.client.Bounds(r.t.Context(), r.names.Records)
	check(r.t, err)
	eventually(r.t, "the log to be committed", func() bool {
		for _, w := range r.workers {
			select {
			case <-w.exited:
				if !w.cmd.ProcessState.Success() {
					r.t.Fatalf("a worker ended by itself: %v", w.cmd.ProcessState)
				}
			default:
			}
		}
		return slices.EqualFunc(r.status().Partitions, bounds, func(p service.PartitionStatus, b stream.Bounds) bool { return p.Offset == b.End })
	})
}

// run sends the whole log through the faults. The last revisions follow the last
// commit, so it reads the outcome until that is final, or patience runs out.
func (r *trial) run(faults []fault, final func(outcome) bool) outcome {
	// Some faults take two parts, and the last part goes without one.
	r.partSize = faultSeconds / (len(faults) + 1 + countNamed(faults, freezes[1].name))
	for _, f := range faults {
		f.strike(r)
		r.struck[f.name]++
		// One fault in three meets a deployment that is still recovering.
		if r.random.IntN(3) > 0 {
			r.awaitCommitted()
		}
	}
	for r.driven < faultSeconds {
		r.send()
	}
	r.fleet.Flush(r.add)
	r.flush()
	check(r.t, r.names.WriteEnd(r.t.Context(), r.client))
	r.awaitCommitted()
	r.awaitPublished()
	got := r.outcome()
	for deadline := time.Now().Add(patience / 4); !final(got) && time.Now().Before(deadline); {
		got = r.outcome()
	}
	return got
}

// awaitPublished waits until the newest hour with counts has its forecast.
func (r *trial) awaitPublished() {
	var counts aggregate.Store
	var newest time.Time
	for partition := range faultPartitions {
		counts = append(counts, r.shards.Partition(partition))
		versions, err := counts.Versions(r.t.Context(), partition)
		check(r.t, err)
		for hour := range versions {
			if hour.After(newest) {
				newest = hour
			}
		}
	}
	eventually(r.t, "the last forecast", func() bool {
		status := r.status()
		return !status.ClosedHour.Before(newest) && status.ForecastHour.Equal(status.ClosedHour)
	})
}

func countNamed(faults []fault, name string) (count int) {
	for _, f := range faults {
		if f.name == name {
			count++
		}
	}
	return count
}
