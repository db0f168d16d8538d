//go:build cgo && (amd64 || arm64)

package cpu

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// minPartCost is the fewest cycles worth handing to another core.
	minPartCost = 16_000
	// patience is how long a thread spins before it sleeps or leaves. Waking one
	// takes as long as most operations, so a helper stays for the next.
	patience = 200 * time.Microsecond
)

// team shares one task at a time between its caller and helper goroutines. Parts
// are claimed, not assigned, so on a busy machine the caller does them all and
// does not wait for a helper to get a core. Idle helpers end by themselves.
type team struct {
	threads int
	run     func(t *task, from, to int)
	helper  func() // help, bound once so that starting it allocates nothing

	busy         sync.Mutex // held by the caller, and guards the next three
	task         task
	units, parts int

	unclaimed, unfinished, helpers atomic.Int32
	finished                       chan struct{}
}

func (t *team) start(threads int, run func(*task, int, int)) {
	t.threads, t.run, t.helper, t.finished = threads, run, t.help, make(chan struct{}, 1)
}

// share runs the task in parts, or returns false if it is small or the team is taken.
func (t *team) share(work *task, units, cost int) bool {
	parts := min(t.threads, units, cost/minPartCost)
	if parts < 2 || !t.busy.TryLock() {
		return false
	}
	defer t.busy.Unlock()
	t.task, t.units, t.parts = *work, units, parts
	t.unfinished.Store(int32(parts))
	// The caller keeps the first part, so that the same rows tend to stay in one core's cache.
	t.unclaimed.Store(int32(parts - 1))
	for int(t.helpers.Load()) < parts-1 {
		t.helpers.Add(1)
		go t.helper()
	}
	t.runPart(0)
	t.claimParts()
	spinUntil(func() bool { return t.unfinished.Load() == 0 })
	<-t.finished
	t.task = task{}
	return true
}

func (t *team) runPart(part int) {
	t.run(&t.task, t.units*part/t.parts, t.units*(part+1)/t.parts)
	if t.unfinished.Add(-1) == 0 {
		t.finished <- struct{}{}
	}
}

func (t *team) claimParts() {
	for part := t.unclaimed.Load(); part > 0; part = t.unclaimed.Load() {
		if t.unclaimed.CompareAndSwap(part, part-1) {
			t.runPart(int(part))
		}
	}
}

func (t *team) help() {
	defer t.helpers.Add(-1)
	for spinUntil(func() bool { return t.unclaimed.Load() > 0 }) {
		t.claimParts()
	}
}

// spinUntil reports whether the condition came true in time. It yields now and
// then, so that other goroutines come first.
func spinUntil(condition func() bool) bool {
	for began := time.Now(); time.Since(began) < patience; runtime.Gosched() {
		for range 20_000 {
			if condition() {
				return true
			}
		}
	}
	return false
}
