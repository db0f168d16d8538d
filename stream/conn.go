package stream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
)

const (
	clientID    = "tachostream"
	dialTimeout = 5 * time.Second
	// Brokers and load balancers drop idle connections after some minutes.
	maxIdleTime = 2 * time.Minute
)

// versionCaps hold some requests below the newest version that kafka-go knows.
// From version 1 it reads the error code of Heartbeat and LeaveGroup from the
// wrong place, which would hide every rebalance.
var versionCaps = map[protocol.ApiKey]int16{
	protocol.Heartbeat:    0,
	protocol.LeaveGroup:   0,
	protocol.JoinGroup:    5,
	protocol.SyncGroup:    3,
	protocol.CreateTopics: 4,
}

var errClosed = permanent{errors.New("the Kafka client is closed")}

// conn carries one request at a time to one broker.
type conn struct {
	*protocol.Conn
	socket    net.Conn
	address   string
	idleSince time.Time
	loginEnds time.Time // zero if the login lasts
}

// pool keeps the connections of a client.
type pool struct {
	mutex  sync.Mutex
	all    map[*conn]bool
	idle   map[string][]*conn
	closed bool
}

// take returns an idle connection to the address, or nil.
func (p *pool) take(address string) *conn {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	now := time.Now()
	for len(p.idle[address]) > 0 {
		last := len(p.idle[address]) - 1
		cn := p.idle[address][last]
		p.idle[address] = p.idle[address][:last]
		if now.Sub(cn.idleSince) < maxIdleTime && (cn.loginEnds.IsZero() || now.Before(cn.loginEnds)) {
			return cn
		}
		delete(p.all, cn)
		cn.socket.Close()
	}
	return nil
}

func (p *pool) add(cn *conn) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.closed {
		cn.socket.Close()
		return errClosed
	}
	if p.all == nil {
		p.all, p.idle = map[*conn]bool{}, map[string][]*conn{}
	}
	p.all[cn] = true
	return nil
}

func (p *pool) release(cn *conn) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.closed {
		cn.idleSince = time.Now()
		p.idle[cn.address] = append(p.idle[cn.address], cn)
	}
}

// discard closes a connection. If it broke, its idle siblings go too: they
// most likely lead to the same dead broker, and each would cost a retry.
func (p *pool) discard(cn *conn, broke bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	doomed := []*conn{cn}
	if broke {
		doomed = append(doomed, p.idle[cn.address]...)
		delete(p.idle, cn.address)
	}
	for _, cn := range doomed {
		delete(p.all, cn)
		cn.socket.Close()
	}
}

func (p *pool) close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for cn := range p.all {
		cn.socket.Close()
	}
	p.all, p.idle, p.closed = nil, nil, true
}

func (p *pool) isClosed() bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.closed
}

// exchange lends talk a connection to a broker, which may rightly hold back its
// answer for wait. It returns as soon as ctx ends.
func (c *Client) exchange(ctx context.Context, address string, wait time.Duration, talk func(*conn) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	cn := c.pool.take(address)
	if cn == nil {
		var err error
		if cn, err = c.dial(ctx, address); err != nil {
			return fmt.Errorf("broker %s: %w", address, err)
		}
	}
	_ = cn.SetDeadline(time.Now().Add(wait + c.config.RequestTimeout)) // a dead socket fails in talk
	stop := context.AfterFunc(ctx, func() { cn.socket.Close() })
	err := talk(cn)
	switch interrupted := !stop(); {
	case interrupted:
		c.pool.discard(cn, false)
		if err != nil {
			return ctx.Err()
		}
	case err != nil:
		c.pool.discard(cn, true)
		return fmt.Errorf("broker %s: %w", address, err)
	default:
		c.pool.release(cn)
	}
	return nil
}

// ask sends one request to one broker, once.
func ask[Response protocol.Message](ctx context.Context, c *Client, address string, wait time.Duration, request protocol.Message) (Response, error) {
	var response Response
	err := c.exchange(ctx, address, wait, func(cn *conn) error {
		message, err := cn.RoundTrip(request)
		response, _ = message.(Response)
		return err
	})
	return response, err
}

func (c *Client) dial(ctx context.Context, address string) (*conn, error) {
	ctx, cancel := context.WithTimeout(ctx, min(dialTimeout, c.config.RequestTimeout))
	defer cancel()
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { socket.Close() })
	cn := &conn{socket: socket, address: address}
	err = c.greet(ctx, cn)
	if !stop() {
		err = errors.New("it accepted the connection, but did not answer")
	}
	if err != nil {
		socket.Close()
		return nil, err
	}
	return cn, c.pool.add(cn)
}

// greet secures a new connection, agrees on request versions and logs in.
func (c *Client) greet(ctx context.Context, cn *conn) error {
	transport := cn.socket
	if c.config.TLS != nil {
		config := c.config.TLS.Clone()
		if config.ServerName == "" {
			config.ServerName, _, _ = net.SplitHostPort(cn.address)
		}
		secured := tls.Client(cn.socket, config)
		if err := secured.Handshake(); err != nil {
			if errors.As(err, new(*tls.CertificateVerificationError)) {
				return permanent{err}
			}
			return fmt.Errorf("TLS handshake: %w", err)
		}
		transport = secured
	}
	cn.Conn = protocol.NewConn(transport, clientID)
	message, err := cn.RoundTrip(&apiversions.Request{})
	if err != nil {
		return err
	}
	offered := message.(*apiversions.Response)
	if err := brokerError(offered.ErrorCode, ""); err != nil {
		return err
	}
	versions := map[protocol.ApiKey]int16{}
	for _, api := range offered.ApiKeys {
		key := protocol.ApiKey(api.ApiKey)
		if limit, capped := versionCaps[key]; capped {
			api.MaxVersion = max(api.MinVersion, min(api.MaxVersion, limit))
		}
		versions[key] = key.SelectVersion(api.MinVersion, api.MaxVersion)
	}
	if versions[protocol.Fetch] < fetchVersion {
		return permanent{errors.New("it does not speak the protocol of Kafka 2.4 or later")}
	}
	cn.SetVersions(versions)
	if c.mechanism == nil {
		return nil
	}
	if err := c.logIn(ctx, cn); err != nil {
		return fmt.Errorf("SASL login (%s): %w", c.config.SASL, err)
	}
	return nil
}

func (c *Client) logIn(ctx context.Context, cn *conn) error {
	message, err := cn.RoundTrip(&saslhandshake.Request{Mechanism: c.mechanism.Name()})
	if err != nil {
		return err
	}
	handshake := message.(*saslhandshake.Response)
	if err := brokerError(handshake.ErrorCode, fmt.Sprint("the broker offers ", handshake.Mechanisms)); err != nil {
		return err
	}
	session, proof, err := c.mechanism.Start(ctx)
	for done := false; err == nil && !done; {
		if message, err = cn.RoundTrip(&saslauthenticate.Request{AuthBytes: proof}); err != nil {
			return err
		}
		reply := message.(*saslauthenticate.Response)
		if err := brokerError(reply.ErrorCode, reply.ErrorMessage); err != nil {
			return err
		}
		if reply.SessionLifetimeMs > 0 {
			// The broker hangs up on a login that has run out, so retire it early.
			cn.loginEnds = time.Now().Add(time.Duration(reply.SessionLifetimeMs) * time.Millisecond * 3 / 4)
		}
		done, proof, err = session.Next(ctx, reply.AuthBytes)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", kafka.SASLAuthenticationFailed, err)
	}
	return nil
}
