package embedded

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"sync"
	"time"

	"github.com/alicebob/miniredis/v2"
)

// expiryInterval is also how much too early or late a key can expire.
const expiryInterval = 250 * time.Millisecond

// store is the embedded Redis.
type store struct {
	redis *miniredis.Miniredis
	path  string // of the snapshot; empty in memory

	expired time.Time // when lifetimes were last counted down

	saving sync.Mutex
}

// startStore takes over the listener's address, once the snapshot is loaded.
func startStore(listener net.Listener, path string) (*store, error) {
	s := &store{redis: miniredis.NewMiniRedis(), path: path, expired: time.Now()}
	var err error
	if path != "" {
		if err = loadSnapshot(path, s.redis); errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	// miniredis cannot be given a listener, so it only held the port until now.
	listener.Close()
	if err != nil {
		return nil, err
	}
	if err := s.redis.StartAddr(listener.Addr().String()); err != nil {
		return nil, err
	}
	return s, nil
}

// expire counts lifetimes down, which miniredis does only when told to.
func (s *store) expire() error {
	now := time.Now()
	s.redis.FastForward(now.Sub(s.expired))
	s.expired = now
	return nil
}

func (s *store) save() error {
	if s.path == "" {
		return nil
	}
	s.saving.Lock()
	defer s.saving.Unlock()
	if err := saveSnapshot(s.path, s.redis); err != nil {
		return fmt.Errorf("saving the embedded Redis: %w", err)
	}
	return nil
}

func (s *store) close() error {
	s.redis.Close()
	return s.save()
}
