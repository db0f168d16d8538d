//go:build linux

// Pipeline measures the whole service beside Kafka Streams and Flink, on Linux.
// bench/run.sh builds what it needs and runs it; bench/README.md gives the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"tachostream/internal/sim"
	"tachostream/stream"
)

const partitions = 12

var allParts = []string{"fleet", "hours", "million", "live"}

// bench is one run of the benchmark.
type bench struct {
	tacho, javaOptions string
	runs               int
	scale              float64
	contenders         []string
	liveTime           time.Duration

	broker    string
	brokerPID int
	kafka     *stream.Client
	dir       string
	zonesPath string
	serial    int
}

func main() {
	log.SetFlags(log.Ltime)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var err error
	if len(os.Args) == 4 && os.Args[1] == "fetch" {
		err = fetchOnly(ctx, os.Args[2], os.Args[3])
	} else {
		err = run(ctx)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	b := &bench{broker: os.Getenv("TACHO_TEST_KAFKA"), dir: os.Getenv("TACHO_TEST_SERVERS")}
	flag.StringVar(&b.tacho, "tacho", "tacho", "the `binary` to measure")
	flag.StringVar(&b.javaOptions, "java", "-Xmx512m -XX:+UseParallelGC", "the peers' JVM `options`")
	flag.IntVar(&b.runs, "runs", 3, "runs to take the median of")
	flag.Float64Var(&b.scale, "scale", 1, "`factor` on the number of vehicles, and so of records")
	flag.DurationVar(&b.liveTime, "live-time", 20*time.Second, "how long to measure latency")
	parts := flag.String("parts", strings.Join(allParts, ","), "`parts` to run")
	contenders := flag.String("contenders", "fetch,tacho,streams,flink", "`programs` to run on the JSON loads")
	flag.Parse()
	b.contenders = strings.Split(*contenders, ",")
	chosen := strings.Split(*parts, ",")
	switch {
	case b.broker == "" || b.dir == "":
		return errors.New("start this through bench/run.sh, which provides the servers")
	case b.runs < 1 || !(b.scale > 0) || b.liveTime <= 0:
		return errors.New("-runs, -scale and -live-time must be above 0")
	case slices.ContainsFunc(chosen, func(part string) bool { return !slices.Contains(allParts, part) }):
		return fmt.Errorf("-parts: choose from %s", strings.Join(allParts, ", "))
	case slices.ContainsFunc(b.contenders, func(name string) bool { return titles[name] == "" }):
		return errors.New("-contenders: choose from fetch, tacho, streams, flink")
	}
	var err error
	if b.brokerPID, err = readPID(b.dir, "kafka"); err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp(b.dir, "bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	b.zonesPath = filepath.Join(b.dir, "zones.geojson")
	if err := os.WriteFile(b.zonesPath, sim.CityGeoJSON(), 0o600); err != nil {
		return err
	}
	if b.kafka, err = connect(ctx, b.broker); err != nil {
		return err
	}
	defer b.kafka.Close()

	began := time.Now()
	fmt.Printf("%s. All records are simulated.\n", describeMachine())
	steps := map[string]func(context.Context) error{"fleet": b.fleet, "hours": b.hours, "million": b.million, "live": b.live}
	for _, part := range chosen {
		if err := steps[part](ctx); err != nil {
			return fmt.Errorf("part %s: %w", part, err)
		}
	}
	log.Printf("done in %s", time.Since(began).Round(time.Second))
	return nil
}

func connect(ctx context.Context, broker string) (*stream.Client, error) {
	quiet := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	return stream.Connect(ctx, stream.Config{Brokers: []string{broker}, Logger: quiet})
}

func (b *bench) scaled(vehicles int) int { return max(1, int(float64(vehicles)*b.scale)) }

// unique returns a name that no other topic, group or folder has.
func (b *bench) unique(kind string) string {
	b.serial++
	return fmt.Sprintf("%s-%s-%d", filepath.Base(b.dir), kind, b.serial)
}

// fleet is many vehicles for a short time.
func (b *bench) fleet(ctx context.Context) error {
	return b.compare(ctx, &load{vehicles: b.scaled(100_000), records: b.scaled(100_000) * 100}, b.contenders, b.runs)
}

// hours is few vehicles for long enough that hours close and trips end.
func (b *bench) hours(ctx context.Context) error {
	return b.compare(ctx, &load{vehicles: b.scaled(1000), duration: 3 * time.Hour}, b.contenders, b.runs)
}

// million shows what the size of the fleet costs, with the cheapest encoding. A
// minute of the larger fleet spans two of its commits.
func (b *bench) million(ctx context.Context) error {
	for _, vehicles := range []int{10_000, 1_000_000} {
		l := &load{vehicles: b.scaled(vehicles), records: b.scaled(1_000_000) * 60, protobuf: true}
		if err := b.compare(ctx, l, []string{"tacho"}, b.runs); err != nil {
			return err
		}
	}
	return nil
}

func pause(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(duration):
		return nil
	}
}
