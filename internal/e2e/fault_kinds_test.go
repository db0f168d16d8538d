//go:build integration

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// A fault sends the next part of the log, and goes wrong while it is being worked on.
type fault struct {
	name   string
	strike func(*trial)
}

var kills = []fault{
	{"kill -9 at a random point", func(r *trial) {
		r.whileSending(func() { r.restart(r.victim()) })
	}},
	{"kill -9 before a commit", func(r *trial) { r.killAtCommit(false) }},
	{"kill -9 after a commit", func(r *trial) { r.killAtCommit(true) }},
}

var freezes = []fault{
	{"a worker frozen at a random point", func(r *trial) {
		victim := r.victim()
		r.whileSending(func() { victim.signal(syscall.SIGSTOP) })
		r.awaitCommitted()
		r.outlastSession()
		victim.signal(syscall.SIGCONT)
	}},
	{"a worker frozen with a commit under way", func(r *trial) {
		woken := make(chan struct{})
		victim := r.atCommit(false, func(w *worker) bool {
			w.signal(syscall.SIGSTOP)
			return true
		}, woken)
		r.send()
		r.awaitCommitted()
		close(woken)
		victim.signal(syscall.SIGCONT)
	}},
}

var outages = []fault{
	{"a worker leaves", func(r *trial) {
		victim := r.victim()
		r.whileSending(func() { r.terminate(victim) })
		r.awaitCommitted()
		r.start(victim)
	}},
	{"a worker joins", func(r *trial) {
		victim := r.victim()
		r.terminate(victim)
		r.whileSending(func() { r.start(victim) })
	}},
	{"a lost Redis reply", func(r *trial) {
		r.atCommit(true, func(*worker) bool { return false }, nil)
	}},
	{"a cut network", func(r *trial) {
		victim := r.victim()
		cut := [][]*link{{victim.kafka}, {victim.redis}, {victim.kafka, victim.redis}}[r.random.IntN(3)]
		r.whileSending(func() {
			for _, l := range cut {
				l.flowing.Lock()
			}
		})
		r.outlastSession()
		// What was under way is either lost, or arrives late.
		lost := r.random.IntN(2) == 0
		for _, l := range cut {
			if lost {
				l.reset()
			}
			l.flowing.Unlock()
		}
	}},
	{"a Redis restart", func(r *trial) {
		r.whileSending(r.redis.Kill)
		r.redis.Start()
	}},
	{"a Redis restart that loses writes", func(r *trial) {
		r.whileSending(r.redis.Kill)
		logs, err := filepath.Glob(filepath.Join(r.redis.Dir, "redis-data", "appendonlydir", "*.incr.aof"))
		check(r.t, err)
		info, err := os.Stat(logs[len(logs)-1])
		check(r.t, err)
		check(r.t, os.Truncate(logs[len(logs)-1], max(0, info.Size()-r.random.Int64N(1<<20))))
		repair := exec.Command("redis-check-aof", "--fix", logs[len(logs)-1])
		repair.Stdin = strings.NewReader("y\n")
		if output, err := repair.CombinedOutput(); err != nil {
			r.t.Fatalf("%v\n%s", err, output)
		}
		r.redis.Start()
	}},
	{"a wiped Redis", func(r *trial) {
		r.whileSending(r.redis.Kill)
		check(r.t, os.RemoveAll(filepath.Join(r.redis.Dir, "redis-data")))
		r.redis.Start()
	}},
	{"a broker restart", func(r *trial) {
		// The test's own producer must be done, or its retries would change the log.
		r.send()
		if r.random.IntN(2) == 0 {
			r.kafka.Kill()
		} else {
			r.kafka.Stop()
		}
		r.kafka.Start()
	}},
}

func (r *trial) victim() *worker { return r.workers[r.random.IntN(len(r.workers))] }

// outlastSession is the length of a fault, not a wait for its effect.
func (r *trial) outlastSession() { time.Sleep(sessionTimeout + time.Second) }

// whileSending strikes at a random moment while the next part of the log goes out.
func (r *trial) whileSending(strike func()) {
	delay, sent := time.Duration(r.random.Int64N(int64(sendingTime))), make(chan struct{})
	go func() {
		defer close(sent)
		r.send()
	}()
	time.Sleep(delay)
	strike()
	<-sent
}

// atCommit sends the next part of the log, and calls act for the first worker
// that commits some of it. The commit, or its reply, then waits for release, and
// is lost unless act returned true.
func (r *trial) atCommit(afterwards bool, act func(*worker) bool, release <-chan struct{}) *worker {
	caught := make(chan *worker, 1)
	trap := &commitTrap{afterwards: afterwards, spring: func(l *link) (pass bool) {
		for _, w := range r.workers {
			if w.redis == l {
				pass = act(w)
				caught <- w
			}
		}
		if release != nil {
			<-release
		}
		return pass
	}}
	for _, w := range r.workers {
		w.redis.trap.Store(trap)
	}
	r.send()
	select {
	case w := <-caught:
		return w
	case <-time.After(patience):
		r.t.Fatal("no worker committed")
		return nil
	}
}

func (r *trial) killAtCommit(afterwards bool) {
	r.restart(r.atCommit(afterwards, func(w *worker) bool {
		w.kill()
		return false
	}, nil))
}
