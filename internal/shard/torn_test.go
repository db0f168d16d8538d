//go:build integration

package shard_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"tachostream/internal/redisconn"
	"tachostream/internal/shard"
	"tachostream/internal/testservers"
)

// Redis 7.0 drops a script that a truncation cut in the middle of a command, but
// leaves its start in the file, and applies that at the restart after the next.
func TestATornAppendOnlyFileNeverPassesAsWhole(t *testing.T) {
	server := testservers.StartRedis(t, "appendfsync always")
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	store, err := shard.Open(t.Context(), redisconn.Config{URL: server.Address, Logger: testservers.Logger(t)}, "")
	check(err)
	defer store.Close()
	owner := claim(t, store.Partition(0))
	owner.Set("first", "field", []byte("value"))
	owner.Set("second", "field", make([]byte, 10_000))
	commit(t, owner, 5)

	server.Kill()
	logs, err := filepath.Glob(filepath.Join(server.Dir, "redis-data", "appendonlydir", "*.incr.aof"))
	check(err)
	check(os.Truncate(logs[0], 5_000))
	server.Start()
	commit(t, claim(t, store.Partition(1)), 5)
	server.Kill()
	server.Start()

	half, err := store.Partition(0).All(t.Context(), "first")
	check(err)
	_, err = store.Partition(0).Claim(t.Context())
	if refused := err != nil && strings.Contains(err.Error(), "half a commit"); refused != (len(half) > 0) {
		t.Errorf("Redis holds %v of the commit, and the claim gave %v", half, err)
	}
}
