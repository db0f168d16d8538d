// Package stream moves messages through Kafka: it creates topics, publishes,
// reads committed records, and shares partitions among the members of a group.
//
// Calls ride out broker restarts and cut networks: they retry until their
// context ends, and return only the errors that retrying cannot cure.
//
// It is built on kafka-go's protocol packages rather than its Reader and
// Writer, which return aborted records, skip expired offsets in silence and
// cannot be interrupted. docs/servers.md lists each difference.
package stream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// Config says how to reach a Kafka cluster.
type Config struct {
	// Brokers are host:port addresses, from which the others are learnt.
	Brokers []string
	// TLS is nil for plain connections.
	TLS *tls.Config
	// SASL is zero for no login.
	SASL SASL
	// SessionTimeout is how long a silent member of a group keeps its
	// partitions. The default is 10 s.
	SessionTimeout time.Duration
	// ConnectTimeout is how long Connect waits for a broker. The default is 10 s.
	ConnectTimeout time.Duration
	// RequestTimeout is how long a broker may be silent before the request is
	// sent again on a new connection. The default is 15 s.
	RequestTimeout time.Duration
	// Logger is told of outages and rebalances. The default is slog.Default().
	Logger *slog.Logger
}

// SASL is a login.
type SASL struct {
	// Mechanism is PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512, in either case.
	Mechanism string
	User      string
	Password  string `json:"-"`
}

// String leaves out the password, so that a Config is safe to log.
func (s SASL) String() string { return strings.TrimSpace(s.Mechanism + " " + s.User) }

func (s SASL) mechanism() (sasl.Mechanism, error) {
	var algorithm scram.Algorithm
	switch strings.ToUpper(s.Mechanism) {
	case "":
		return nil, nil
	case "PLAIN":
		return plain.Mechanism{Username: s.User, Password: s.Password}, nil
	case "SCRAM-SHA-256":
		algorithm = scram.SHA256
	case "SCRAM-SHA-512":
		algorithm = scram.SHA512
	default:
		return nil, fmt.Errorf("unknown SASL mechanism %q; use plain, scram-sha-256 or scram-sha-512", s.Mechanism)
	}
	mechanism, err := scram.Mechanism(algorithm, s.User, s.Password)
	if err != nil {
		// The library's error quotes the password.
		return nil, errors.New("the SASL user or password holds a character that SCRAM forbids")
	}
	return mechanism, nil
}

// Client talks to one cluster. It is safe for concurrent use.
type Client struct {
	config    Config
	log       *slog.Logger
	mechanism sasl.Mechanism
	pool      pool

	mutex   sync.Mutex
	layouts map[string]layout // by topic
	brokers []string          // those that the cluster last named
	contact string            // the one that last answered

	lastWarning atomic.Int64 // Unix nanoseconds
}

// Connect returns a client once a broker has answered and accepted the login.
func Connect(ctx context.Context, config Config) (*Client, error) {
	if len(config.Brokers) == 0 {
		return nil, errors.New("no Kafka broker given")
	}
	for _, broker := range config.Brokers {
		if _, port, err := net.SplitHostPort(broker); err != nil || port == "" {
			return nil, fmt.Errorf("%q is not a Kafka address; write host:port, such as localhost:9092", broker)
		}
	}
	mechanism, err := config.SASL.mechanism()
	if err != nil {
		return nil, err
	}
	config.SessionTimeout = cmp.Or(config.SessionTimeout, 10*time.Second)
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 10*time.Second)
	config.RequestTimeout = cmp.Or(config.RequestTimeout, 15*time.Second)
	c := &Client{
		config:    config,
		log:       cmp.Or(config.Logger, slog.Default()),
		mechanism: mechanism,
		layouts:   map[string]layout{},
	}
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout)
	defer cancel()
	err = c.retry(ctx, "connect", func() error {
		_, err := c.describe(ctx)
		return err
	})
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("cannot connect to Kafka at %s (check the address, and the TLS and SASL settings): %w",
			strings.Join(config.Brokers, ","), err)
	}
	return c, nil
}

// Close drops every connection. Calls in progress fail.
func (c *Client) Close() error {
	c.pool.close()
	return nil
}
