package api

import (
	"context"
	"sync"
	"time"
)

const (
	// maxScans keeps readers from taking Redis away from the workers.
	maxScans = 4
	// scanLife lets the pages, sort orders and viewers of one list share a scan.
	scanLife = 2 * time.Second
)

// scans runs the reads that go through whole tables.
type scans struct {
	slots   chan struct{}
	results sync.Map
}

func newScans() *scans { return &scans{slots: make(chan struct{}, maxScans)} }

// scan returns a recent result for a key, or reads one. The key must hold all
// that the result depends on, the caller's fleet above all; a nil key shares
// nothing. Results are shared, so they must not be changed.
func scan[T any](ctx context.Context, s *scans, key any, read func() ([]T, error)) ([]T, error) {
	if kept, isKept := s.results.Load(key); isKept {
		return kept.([]T), nil
	}
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if kept, isKept := s.results.Load(key); isKept {
		return kept.([]T), nil
	}
	result, err := read()
	if err == nil && key != nil {
		s.results.Store(key, result)
		time.AfterFunc(scanLife, func() { s.results.Delete(key) })
	}
	return result, err
}
