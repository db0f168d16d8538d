package testservers

import (
	"os"
	"testing"

	"tachostream/internal/redisconn"
	"tachostream/internal/shard"
)

// Shards opens the shards under the test's Prefix until the test ends.
func Shards(t testing.TB) *shard.Store {
	t.Helper()
	config := redisconn.Config{URL: Redis(t), Cluster: os.Getenv("TACHO_TEST_REDIS_CLUSTER") != "", Logger: Logger(t)}
	store, err := shard.Open(t.Context(), config, Prefix(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

// Wipe deletes the test's keys in one step, as the loss of the server would.
func Wipe(t testing.TB) {
	t.Helper()
	const script = `for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end return 1`
	if err := RedisClient(t).Eval(t.Context(), script, nil, Prefix(t)+"*").Err(); err != nil {
		t.Fatal(err)
	}
}
