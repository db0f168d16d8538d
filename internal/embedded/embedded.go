// Package embedded runs a Kafka broker and a Redis inside the process, on
// loopback, so that one command is a whole deployment.
//
// With a data folder they survive kill -9. The broker syncs each write before
// acknowledging it, and Redis is saved as a whole every few seconds. What Redis
// loses is thus a tail of commits, which replaying the log makes again.
package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"sync"
	"time"
)

// Options configure Start. The zero value runs both servers in memory.
type Options struct {
	// Dir is the data folder. It is created if missing.
	Dir string
	// KafkaAddress and RedisAddress are loopback addresses to listen on. By
	// default a folder's servers return to the ports that they last had, and
	// others take free ones.
	KafkaAddress, RedisAddress string
	// SnapshotInterval is the least time between saves of Redis; 5 s by default.
	SnapshotInterval time.Duration
	// MaxRetention, if set, shortens the retention of every topic that is not
	// compacted. It bounds the memory of a long run without a folder.
	MaxRetention time.Duration
	Logger       *slog.Logger
}

// Servers are a running broker and Redis.
type Servers struct {
	// KafkaAddress and RedisAddress are host:port.
	KafkaAddress, RedisAddress string

	folder *folder // nil in memory
	broker *broker
	store  *store
	stop   context.CancelFunc
	chores sync.WaitGroup
	close  func() error
}

// Start starts both servers.
func Start(options Options) (_ *Servers, err error) {
	log := cmp.Or(options.Logger, slog.Default())
	ctx, stop := context.WithCancel(context.Background())
	s := &Servers{stop: stop}
	s.close = sync.OnceValue(s.shutDown)
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	var last Addresses
	var logDir, snapshotPath string
	if options.Dir != "" {
		if s.folder, last, err = openFolder(options.Dir); err != nil {
			return nil, err
		}
		logDir, snapshotPath = filepath.Join(options.Dir, "kafka"), filepath.Join(options.Dir, "redis.snapshot")
	}

	listener, err := listen(options.KafkaAddress, last.Kafka, log)
	if err == nil {
		s.broker, err = startBroker(listener, logDir, log)
	}
	if err != nil {
		return nil, fmt.Errorf("starting the embedded Kafka: %w", err)
	}
	s.KafkaAddress = listener.Addr().String()

	if listener, err = listen(options.RedisAddress, last.Redis, log); err == nil {
		s.store, err = startStore(listener, snapshotPath)
	}
	if err != nil {
		return nil, fmt.Errorf("starting the embedded Redis: %w", err)
	}
	s.RedisAddress = listener.Addr().String()

	every := func(interval time.Duration, name string, chore func() error) {
		s.chores.Go(func() { repeat(ctx, interval, log.With("task", name), chore) })
	}
	every(expiryInterval, "expire keys", s.store.expire)
	every(retentionInterval, "apply retention", func() error { return s.broker.trim(ctx, options.MaxRetention) })
	if s.folder != nil {
		every(cmp.Or(options.SnapshotInterval, 5*time.Second), "save Redis", s.Snapshot)
		if err := s.folder.record(Addresses{Kafka: s.KafkaAddress, Redis: s.RedisAddress}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// RedisURL is the address in the form that --redis takes.
func (s *Servers) RedisURL() string { return "redis://" + s.RedisAddress }

// Snapshot saves Redis now, for a write that the log could not make again. It
// does nothing without a folder.
func (s *Servers) Snapshot() error { return s.store.save() }

// Close saves Redis and stops both servers. Close their clients first.
func (s *Servers) Close() error { return s.close() }

func (s *Servers) shutDown() (err error) {
	s.stop()
	s.chores.Wait()
	if s.store != nil {
		err = s.store.close()
	}
	if s.broker != nil {
		s.broker.cluster.Close()
	}
	if s.folder != nil {
		err = errors.Join(err, s.folder.lock.Unlock())
	}
	return err
}

// repeat runs a chore until ctx ends, for at most a tenth of the time.
func repeat(ctx context.Context, interval time.Duration, log *slog.Logger, chore func() error) {
	for wait := interval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		began := time.Now()
		if err := chore(); err != nil && ctx.Err() == nil {
			log.Error("upkeep of the embedded servers failed", "error", err)
		}
		wait = max(interval, min(9*time.Since(began), time.Minute))
	}
}

// listen takes the wanted address, or else the last one or any free port.
func listen(wanted, last string, log *slog.Logger) (net.Listener, error) {
	if wanted != "" {
		return listenOnLoopback(wanted)
	}
	if last != "" {
		listener, err := listenOnLoopback(last)
		if err == nil {
			return listener, nil
		}
		log.Warn("an embedded server cannot have its last address, and takes a new one", "error", err)
	}
	return listenOnLoopback(":0")
}

func listenOnLoopback(address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if err != nil || !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("%q is not a loopback address such as 127.0.0.1:9092; the embedded servers have no logins, so other machines need real ones", address)
	}
	return net.Listen("tcp", net.JoinHostPort(host, port))
}
