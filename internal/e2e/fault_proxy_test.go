//go:build integration

package e2e

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// link is one worker's way to one server, through a proxy that can fail.
type link struct {
	address string
	// flowing is write-locked while the network is cut.
	flowing sync.RWMutex
	trap    atomic.Pointer[commitTrap]
	// from and to, if set, are swapped in requests.
	from, to []byte

	mutex sync.Mutex
	conns map[net.Conn]bool
}

// commitTrap springs once, on a commit that holds vehicles.
type commitTrap struct {
	// afterwards waits until Redis has done the commit, and holds its reply.
	afterwards bool
	// spring reports whether the bytes that are held go on their way.
	spring func(*link) bool
	sprung atomic.Bool
}

func (l *link) open(t *testing.T, target string) {
	listener, err := net.Listen("tcp", l.address)
	check(t, err)
	l.conns = map[net.Conn]bool{}
	t.Cleanup(func() {
		listener.Close()
		l.reset()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.carry(client, target)
		}
	}()
}

func (l *link) carry(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	l.mutex.Lock()
	l.conns[client], l.conns[server] = true, true
	l.mutex.Unlock()

	var committing atomic.Bool
	caught := func(afterwards bool) bool {
		trap := l.trap.Load()
		return trap != nil && trap.afterwards == afterwards && trap.sprung.CompareAndSwap(false, true) && !trap.spring(l)
	}
	go l.pump(server, client, func(reply []byte) bool {
		return !committing.Swap(false) || !bytes.Contains(reply, []byte("done")) || !caught(true)
	})
	l.pump(client, server, func(request []byte) bool {
		if at := bytes.Index(request, l.from); l.from != nil && at >= 0 {
			copy(request[at:], l.to)
		}
		if !bytes.Contains(request, []byte("\neval")) || !bytes.Contains(request, []byte("}:vehicles")) {
			return true
		}
		committing.Store(true)
		return !caught(false)
	})
}

func (l *link) pump(from, to net.Conn, pass func([]byte) bool) {
	defer from.Close()
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		l.flowing.RLock()
		l.flowing.RUnlock() //nolint:staticcheck // waiting for the lock is the point
		if err != nil || !pass(buffer[:n]) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// reset breaks every connection, and with it whatever is under way.
func (l *link) reset() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for conn := range l.conns {
		conn.Close()
	}
	clear(l.conns)
}
