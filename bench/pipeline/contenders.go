//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"tachostream/internal/topics"
	"tachostream/stream"
)

var titles = map[string]string{"fetch": "Fetching alone", "tacho": "Tachostream and Redis", "streams": "Kafka Streams", "flink": "Flink"}

// worker is a tacho process.
type worker struct {
	*process
	address string
}

func (b *bench) startTacho(ctx context.Context, names topics.Names, redis *redisServer, clock string) (*worker, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	free.Close()
	w := &worker{address: free.Addr().String()}
	w.process, err = start(ctx, nil, b.tacho, "run", "--kafka", b.broker, "--redis", redis.url, "--prefix", names.Prefix,
		"--clock", clock, "--zones", b.zonesPath, "--listen", w.address)
	return w, err
}

var lagLine = regexp.MustCompile(`(?m)^tacho_lag_messages\{partition="(\d+)"\} (\S+)$`)

// metrics returns the worker's metrics page, or "" while it is starting.
func (w *worker) metrics() string {
	client := http.Client{Timeout: 10 * time.Second, Transport: uncompressed}
	response, err := client.Get("http://" + w.address + "/metrics")
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)
	return string(page)
}

// mean returns the mean of one of the worker's histograms.
func (w *worker) mean(histogram string) float64 {
	var sum, count float64
	for line := range strings.Lines(w.metrics()) {
		_, _ = fmt.Sscanf(line, histogram+"_sum %g", &sum)
		_, _ = fmt.Sscanf(line, histogram+"_count %g", &count)
	}
	return sum / count
}

// lags returns the unread messages of each partition that the worker is reading.
func (w *worker) lags() map[int]int64 {
	lags := map[int]int64{}
	for _, line := range lagLine.FindAllStringSubmatch(w.metrics(), -1) {
		partition, _ := strconv.Atoi(line[1])
		lag, _ := strconv.ParseFloat(line[2], 64)
		lags[partition] = int64(lag)
	}
	return lags
}

// uncompressed keeps the cost of being watched low.
var uncompressed = &http.Transport{DisableCompression: true}

// lastNumber is the output of a program that prints its progress.
type lastNumber struct {
	atomic.Int64
	unfinished []byte
}

func (n *lastNumber) Write(data []byte) (int, error) {
	for rest, found := append(n.unfinished, data...), true; found; {
		if n.unfinished, rest, found = bytes.Cut(rest, []byte("\n")); found {
			if number, err := strconv.ParseInt(string(n.unfinished), 10, 64); err == nil {
				n.Store(number)
			}
		}
	}
	return len(data), nil
}

// startOther starts a peer or the bare fetch loop. Each ends by itself.
func (b *bench) startOther(ctx context.Context, name string, l *load, output string, progress *lastNumber) (*process, error) {
	if name == "fetch" {
		return start(ctx, progress, os.Args[0], "fetch", b.broker, l.names.Records)
	}
	if err := b.kafka.EnsureTopics(ctx, stream.Topic{Name: output, Partitions: partitions}); err != nil {
		return nil, err
	}
	class := map[string]string{"streams": "peers.StreamsPeer", "flink": "peers.FlinkPeer"}[name]
	return start(ctx, progress, "java", append(strings.Fields(b.javaOptions),
		"-XX:-UseDynamicNumberOfCompilerThreads", // so that their CPU time stays visible
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Djava.io.tmpdir="+b.dir,
		"-cp", "bench/peers/target/classes:bench/peers/target/dependency/*", class,
		b.broker, l.names.Records, output, b.unique("group"), filepath.Join(b.dir, b.unique("state")), fmt.Sprint(l.messages))...)
}

// fetchOnly is the ceiling: it reads a topic as the workers do, and does nothing with it.
func fetchOnly(ctx context.Context, broker, topic string) error {
	client, err := connect(ctx, broker)
	if err != nil {
		return err
	}
	defer client.Close()
	bounds, err := client.Bounds(ctx, topic)
	if err != nil {
		return err
	}
	var fetched atomic.Int64
	readers, ctx := errgroup.WithContext(ctx)
	for partition, held := range bounds {
		readers.Go(func() error {
			reader := client.NewReader(topic, partition, 0)
			for next := int64(0); next < held.End; {
				batch, err := reader.Fetch(ctx, time.Second)
				if err != nil {
					return err
				}
				next = batch.Next
				fmt.Println(fetched.Add(int64(len(batch.Messages))))
			}
			return nil
		})
	}
	err = readers.Wait()
	fmt.Println(fetched.Load())
	return err
}
