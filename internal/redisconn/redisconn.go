// Package redisconn opens a connection to Redis, be it one server, a Sentinel
// set or a Cluster.
package redisconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// Config says how to reach Redis.
type Config struct {
	// URL is redis://[user[:password]@]host[:port][,host[:port]...][/db], with
	// rediss:// for TLS. The scheme may be left out.
	URL string
	// Password overrides the URL's.
	Password string
	// TLS, if not nil, turns TLS on whatever the scheme.
	TLS *tls.Config
	// SentinelMaster, if set, makes the hosts Sentinels that watch this master.
	SentinelMaster                 string
	SentinelUser, SentinelPassword string
	// Cluster makes the hosts some nodes of a Redis Cluster.
	Cluster bool
	// ConnectTimeout is how long Open waits for an answer. The default is 10 s.
	ConnectTimeout time.Duration
	Logger         *slog.Logger
}

// String leaves out the secrets, so that a Config is safe to log.
func (c Config) String() string {
	options, err := c.options()
	if err != nil {
		return "(invalid)"
	}
	return strings.Join(options.Addrs, ",")
}

// LogValue does for structured logs what String does for text.
func (c Config) LogValue() slog.Value { return slog.StringValue(c.String()) }

// Check reports what is wrong with the settings, without connecting.
func (c Config) Check() error {
	_, err := c.options()
	return err
}

// No error quotes any part of the URL: a mistyped one can have its password anywhere.
var errURL = errors.New("the Redis address is not of the form redis://[user@]host:port[,host:port...][/db] (or rediss:// for TLS)")

var hostPattern = regexp.MustCompile(`^([\w.-]+|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?$`)

func (c Config) options() (*redis.UniversalOptions, error) {
	options := &redis.UniversalOptions{
		MasterName:            c.SentinelMaster,
		SentinelUsername:      c.SentinelUser,
		SentinelPassword:      c.SentinelPassword,
		TLSConfig:             c.TLS,
		Protocol:              2,
		DisableIdentity:       true,
		ContextTimeoutEnabled: true,
		ReadTimeout:           10 * time.Second,
		WriteTimeout:          10 * time.Second,
		DialerRetries:         1,
		// The default grows with the cores, and is too few for a dozen partitions and the API.
		PoolSize: 64,
	}
	scheme, rest, found := strings.Cut(c.URL, "://")
	if !found {
		scheme, rest = "redis", c.URL
	}
	if scheme != "redis" && scheme != "rediss" {
		return nil, errURL
	}
	if scheme == "rediss" && options.TLSConfig == nil {
		options.TLSConfig = &tls.Config{}
	}
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		var userErr, passwordErr error
		options.Username, userErr = url.PathUnescape(user)
		options.Password, passwordErr = url.PathUnescape(password)
		if userErr != nil || passwordErr != nil {
			return nil, errors.New("a % in the Redis address's user or password must be written %25")
		}
		rest = rest[at+1:]
	}
	options.Password = cmp.Or(c.Password, options.Password)
	hosts, database, _ := strings.Cut(rest, "/")
	var err error
	if options.DB, err = strconv.Atoi(cmp.Or(database, "0")); err != nil || options.DB < 0 {
		return nil, errURL
	}
	defaultPort := "6379"
	if c.SentinelMaster != "" {
		defaultPort = "26379"
	}
	for host := range strings.SplitSeq(hosts, ",") {
		parts := hostPattern.FindStringSubmatch(host)
		if parts == nil {
			return nil, errURL
		}
		options.Addrs = append(options.Addrs, net.JoinHostPort(strings.Trim(parts[1], "[]"), cmp.Or(parts[2], defaultPort)))
	}
	switch {
	case c.Cluster && c.SentinelMaster != "":
		return nil, errors.New("a Redis is either a Cluster or watched by Sentinels, not both")
	case c.Cluster && options.DB != 0:
		return nil, errors.New("a Redis Cluster has only database 0")
	case len(options.Addrs) > 1 && !c.Cluster && c.SentinelMaster == "":
		return nil, errors.New("several Redis hosts need --redis-cluster or --redis-sentinel-master")
	}
	return options, nil
}

// Open returns a client once Redis has answered and accepted the login.
//
// Commands honour their context's deadline, but not its cancellation. One whose
// reply is lost is sent again, so whatever writes must be safe to repeat.
func Open(ctx context.Context, config Config) (redis.UniversalClient, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	quietLibrary()
	var client redis.UniversalClient
	switch {
	case config.Cluster:
		client = redis.NewClusterClient(options.Cluster())
	case config.SentinelMaster != "":
		client = redis.NewFailoverClient(options.Failover())
	default:
		client = redis.NewClient(options.Simple())
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(config.ConnectTimeout, 10*time.Second))
	defer cancel()
	// Closing is the only way to interrupt a command.
	stop := context.AfterFunc(ctx, func() { client.Close() })
	if err = await(ctx, client); err == nil {
		err = inspect(ctx, client, config)
	}
	if !stop() && err == nil {
		err = ctx.Err()
	}
	if err != nil {
		client.Close()
		return nil, fmt.Errorf("cannot connect to Redis at %s (check the address, and the TLS and login settings): %w", config, err)
	}
	return client, nil
}

// await pings until Redis answers, refuses for good, or ctx ends.
func await(ctx context.Context, client redis.UniversalClient) error {
	var cause error
	for {
		err := client.Ping(ctx).Err()
		if err == nil || redis.IsAuthError(err) || redis.IsPermissionError(err) ||
			errors.As(err, new(*tls.CertificateVerificationError)) {
			return err
		}
		if cause == nil || ctx.Err() == nil && !errors.Is(err, context.DeadlineExceeded) {
			cause = err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w, after: %w", ctx.Err(), cause)
		case <-time.After(200 * time.Millisecond):
		}
	}
}

// inspect looks for settings that would fail later and less clearly. A server
// that does not allow INFO is taken on trust.
func inspect(ctx context.Context, client redis.UniversalClient, config Config) error {
	info := client.Info(ctx).Val()
	switch {
	case strings.Contains(info, "redis_mode:cluster") && !config.Cluster:
		return errors.New("it is a node of a Cluster; add --redis-cluster")
	case strings.Contains(info, "redis_mode:sentinel"):
		return errors.New("it is a Sentinel; add --redis-sentinel-master")
	case strings.Contains(info, "maxmemory_policy:") && !strings.Contains(info, "maxmemory_policy:noeviction") &&
		!strings.Contains(info, "\nmaxmemory:0\r"):
		cmp.Or(config.Logger, slog.Default()).Warn("Redis may evict counts when it is full; set its maxmemory-policy to noeviction")
	}
	return nil
}

// quietLibrary turns go-redis's own lines on stderr into debug records: its
// callers report the same failures, with their context.
var quietLibrary = sync.OnceFunc(func() { redis.SetLogger(debugLogger{}) })

type debugLogger struct{}

func (debugLogger) Printf(ctx context.Context, format string, args ...any) {
	slog.DebugContext(ctx, fmt.Sprintf(format, args...))
}
