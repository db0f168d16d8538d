// Package testservers gives tests a Kafka and a Redis: embedded ones, or those
// that TACHO_TEST_KAFKA (host:port,...) and TACHO_TEST_REDIS (a URL) name.
//
// Real servers are shared, so a test must put its Prefix before the name of
// every topic, group and key, and must not flush or stop them.
package testservers

import (
	"crypto/rand"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"tachostream/internal/embedded"
	"tachostream/internal/redisconn"
	"tachostream/stream"
)

// fixture is what one test has been given so far.
type fixture struct {
	prefix  string
	servers func() (*embedded.Servers, error)
}

var (
	mutex    sync.Mutex
	fixtures = map[testing.TB]*fixture{}
)

func fixtureOf(t testing.TB) *fixture {
	mutex.Lock()
	defer mutex.Unlock()
	if fixtures[t] == nil {
		fixtures[t] = &fixture{
			prefix: "t" + strings.ToLower(rand.Text()[:10]) + ".",
			servers: sync.OnceValues(func() (*embedded.Servers, error) {
				servers, err := embedded.Start(embedded.Options{Logger: Logger(t)})
				if err == nil {
					t.Cleanup(func() { servers.Close() })
				}
				return servers, err
			}),
		}
		t.Cleanup(func() {
			mutex.Lock()
			defer mutex.Unlock()
			delete(fixtures, t)
		})
	}
	return fixtures[t]
}

func own(t testing.TB) *embedded.Servers {
	t.Helper()
	servers, err := fixtureOf(t).servers()
	if err != nil {
		t.Fatal(err)
	}
	return servers
}

// Prefix is the same throughout a test, and no other test has it.
func Prefix(t testing.TB) string { return fixtureOf(t).prefix }

// Kafka returns the brokers' addresses in the form that --kafka takes.
func Kafka(t testing.TB) string {
	t.Helper()
	if brokers := os.Getenv("TACHO_TEST_KAFKA"); brokers != "" {
		return brokers
	}
	return own(t).KafkaAddress
}

// Redis returns the URL that --redis takes.
func Redis(t testing.TB) string {
	t.Helper()
	if url := os.Getenv("TACHO_TEST_REDIS"); url != "" {
		return url
	}
	return own(t).RedisURL()
}

// KafkaClient connects to Kafka(t) until the test ends. Its session timeout is
// 2 s, which a real broker must allow.
func KafkaClient(t testing.TB) *stream.Client {
	t.Helper()
	client, err := stream.Connect(t.Context(), stream.Config{
		Brokers:        strings.Split(Kafka(t), ","),
		SessionTimeout: 2 * time.Second,
		Logger:         Logger(t),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

// RedisClient connects to Redis(t) until the test ends. If TACHO_TEST_REDIS_CLUSTER
// is set, the address is that of a Cluster.
func RedisClient(t testing.TB) redis.UniversalClient {
	t.Helper()
	client, err := redisconn.Open(t.Context(), redisconn.Config{
		URL:     Redis(t),
		Cluster: os.Getenv("TACHO_TEST_REDIS_CLUSTER") != "",
		Logger:  Logger(t),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

// Logger writes to the test's output.
func Logger(t testing.TB) *slog.Logger { return slog.New(slog.NewTextHandler(t.Output(), nil)) }
