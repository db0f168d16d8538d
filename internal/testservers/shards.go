package testservers

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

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

// Dump returns the test's hashes as JSON, by their keys less the prefix. Bytes
// that are not ASCII stand as the characters of the same number.
func Dump(t testing.TB) string {
	t.Helper()
	client, hashes := RedisClient(t), map[string]map[string]string{}
	keys, err := client.Keys(t.Context(), Prefix(t)+"*").Result()
	for i := 0; err == nil && i < len(keys); i++ {
		var fields map[string]string
		fields, err = client.HGetAll(t.Context(), keys[i]).Result()
		for field, value := range fields {
			fields[field], _ = charmap.ISO8859_1.NewDecoder().String(value) // every byte has a character
		}
		hashes[strings.TrimPrefix(keys[i], Prefix(t))] = fields
	}
	if err != nil {
		t.Fatal(err)
	}
	text, _ := json.MarshalIndent(hashes, "", " ") // strings always encode
	return string(text)
}

// Load writes back what Dump returned.
func Load(t testing.TB, dump []byte) {
	t.Helper()
	client, hashes := RedisClient(t), map[string]map[string]string{}
	err := json.Unmarshal(dump, &hashes)
	for key, fields := range hashes {
		for field, value := range fields {
			value, unencodable := charmap.ISO8859_1.NewEncoder().String(value)
			err = errors.Join(err, unencodable, client.HSet(t.Context(), Prefix(t)+key, field, value).Err())
		}
	}
	if err != nil {
		t.Fatal(err)
	}
}
