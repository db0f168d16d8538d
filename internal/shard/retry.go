package shard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	firstPause   = 20 * time.Millisecond
	longestPause = time.Second
	warnEvery    = 10 * time.Second
)

// retry repeats a call through an outage, so that a slow or absent Redis slows
// its caller down and loses nothing.
func (s *Store) retry(ctx context.Context, call func() error) error {
	var warned time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := call()
		if err == nil {
			return nil
		}
		if !passing(err) {
			return fmt.Errorf("redis: %w", err)
		}
		if ctx.Err() == nil && time.Since(warned) > warnEvery {
			warned = time.Now()
			s.log.Warn("Redis is not available; waiting for it", "error", err)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("redis: %w", errors.Join(ctx.Err(), err))
		case <-time.After(pause):
		}
	}
}

// passing tells outages from refusals that no wait will cure.
func passing(err error) bool {
	if errors.Is(err, redis.ErrClosed) {
		return false
	}
	if !errors.As(err, new(redis.Error)) {
		return true
	}
	for _, prefix := range []string{
		"LOADING", "BUSY", "READONLY", "MASTERDOWN", "CLUSTERDOWN", "TRYAGAIN", "MOVED", "ASK",
		"OOM", "MISCONF", "NOREPLICAS", "EXECABORT", "max number of clients",
	} {
		if redis.HasErrorPrefix(err, prefix) {
			return true
		}
	}
	return false
}
