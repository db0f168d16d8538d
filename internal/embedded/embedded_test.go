package embedded

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"tachostream/stream"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type running struct {
	*Servers
	kafka *stream.Client
	redis *redis.Client
}

func run(t *testing.T, options Options) running {
	t.Helper()
	servers, err := Start(options)
	check(t, err)
	// Nothing here may depend on a dead member's session running out.
	kafka, err := stream.Connect(t.Context(), stream.Config{Brokers: []string{servers.KafkaAddress}, SessionTimeout: 4 * time.Minute})
	check(t, err)
	r := running{servers, kafka, redis.NewClient(&redis.Options{Addr: servers.RedisAddress})}
	t.Cleanup(func() { r.stop(t) })
	return r
}

func (r running) stop(t *testing.T) {
	r.kafka.Close()
	r.redis.Close()
	check(t, r.Close())
}

// TestVictim is the process that TestKillLosesNoMessageAndNoHalfOfAScript kills.
// It prints each offset once that is acknowledged and in a snapshot.
func TestVictim(t *testing.T) {
	dir := os.Getenv("VICTIM_DIR")
	if dir == "" {
		t.Skip("runs only as a child")
	}
	r := run(t, Options{Dir: dir, SnapshotInterval: time.Millisecond})
	check(t, r.kafka.EnsureTopics(t.Context(), stream.Topic{Name: "log", AppendTime: true}))
	go func() {
		for {
			r.redis.Eval(t.Context(), `for i = 1, 50 do redis.call('INCR', 'n' .. i) end return 0`, nil)
		}
	}()
	check(t, r.kafka.Consume(t.Context(), "group", "log", func(ctx context.Context, _ *stream.Claim) error {
		for {
			next, err := r.kafka.PublishTo(ctx, "log", 0, []stream.Message{{Value: []byte("a"), Time: 1}, {Value: []byte("b"), Time: 9}})
			if err != nil {
				return err
			}
			check(t, r.redis.Set(ctx, "next", next, 0).Err())
			check(t, r.Snapshot())
			fmt.Println(next)
		}
	}))
}

func TestKillLosesNoMessageAndNoHalfOfAScript(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var acknowledged int64
	for round := range 3 {
		victim := exec.CommandContext(ctx, os.Args[0], "-test.run=^TestVictim$")
		victim.Env = append(os.Environ(), "VICTIM_DIR="+dir)
		output, err := victim.StdoutPipe()
		check(t, err)
		check(t, victim.Start())
		lines := bufio.NewReader(output)
		for range 5 + round {
			before := acknowledged
			if _, err := fmt.Fscanln(lines, &acknowledged); err != nil || acknowledged <= before {
				t.Fatalf("round %d: offset %d after %d, %v", round, acknowledged, before, err)
			}
		}
		check(t, victim.Process.Kill())
		_ = victim.Wait()
	}
	r := run(t, Options{Dir: dir})
	var stored int64
	_, err := r.kafka.Scan(ctx, "log", nil, func(m *stream.Message) error {
		if stored++; time.Since(time.UnixMilli(m.Time)) > time.Hour {
			return fmt.Errorf("offset %d has the producer's time", m.Offset)
		}
		return nil
	})
	check(t, err)
	if next, _ := r.redis.Get(ctx, "next").Int64(); next < acknowledged || next > stored {
		t.Errorf("%d acknowledged, Redis is at %d and the log at %d", acknowledged, next, stored)
	}
	if first, last := r.redis.Get(ctx, "n1").Val(), r.redis.Get(ctx, "n50").Val(); first == "" || first != last {
		t.Errorf("one script left %q and %q", first, last)
	}
}

func TestASnapshotNeverHoldsHalfAScript(t *testing.T) {
	t.Parallel()
	r := run(t, Options{})
	done := make(chan error, 1)
	go func() {
		done <- r.redis.Eval(t.Context(), `for i = 1, 3000 do redis.call('SET', 'k' .. i, 'v') end return 0`, nil).Err()
	}()
	for finished := false; !finished; {
		finished = len(done) > 0
		entries, err := capture(r.store.redis)
		if err != nil || len(entries) != 3000 && (finished || len(entries) != 0) {
			t.Fatalf("%d keys, %v", len(entries), err)
		}
	}
}

var everyType = [][]any{
	{"SET", "string", "\x00\xff"}, {"HSET", "hash", "f", "v"}, {"RPUSH", "list", "b", "a", "b"}, {"SADD", "set", "m"},
	{"ZADD", "zset", 1.5, "m"}, {"XADD", "stream", "5-1", "f", "v"}, {"PFADD", "hll", "a", "b", "c"},
	{"SET", "lasting", "v"}, {"EXPIREAT", "lasting", 7_000_000_000},
}

func wantEveryType(t *testing.T, r running) {
	t.Helper()
	ctx, c := t.Context(), r.redis
	c.PFAdd(ctx, "hll", "c", "d")
	got := fmt.Sprintf("%q %v %v %v %v %v %v %v", c.Get(ctx, "string").Val(), c.HGetAll(ctx, "hash").Val(), c.LRange(ctx, "list", 0, -1).Val(),
		c.SMembers(ctx, "set").Val(), c.ZScore(ctx, "zset", "m").Val(), c.Do(ctx, "XRANGE", "stream", "-", "+").Val(),
		c.PFCount(ctx, "hll").Val(), time.Now().Add(c.TTL(ctx, "lasting").Val()).Sub(time.Unix(7_000_000_000, 0)).Abs() < time.Hour)
	if want := `"\x00\xff" map[f:v] [b a b] [m] 1.5 [[5-1 [f v]]] 4 true`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestARestartKeepsAddressesAndEveryTypeOfKey(t *testing.T) {
	t.Parallel()
	options := Options{Dir: t.TempDir()}
	first := run(t, options)
	for _, command := range everyType {
		check(t, first.redis.Do(t.Context(), command...).Err())
	}
	check(t, first.kafka.EnsureTopics(t.Context(), stream.Topic{Name: "log"}))
	check(t, first.kafka.Publish(t.Context(), []stream.Message{{Topic: "log", Value: []byte("kept")}}))
	if _, err := Start(options); err == nil || !strings.Contains(err.Error(), "in use by another process") {
		t.Errorf("a second start gave %v", err)
	}
	first.stop(t)
	second := run(t, options)
	wantEveryType(t, second)
	if recorded, err := Recorded(options.Dir); err != nil || recorded != (Addresses{first.KafkaAddress, first.RedisAddress}) || second.KafkaAddress != first.KafkaAddress {
		t.Errorf("recorded %v, %v", recorded, err)
	}
}

func fixture(t *testing.T) Options {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	return Options{Dir: dir, KafkaAddress: ":0", RedisAddress: ":0"}
}

func TestFormat1IsStillRead(t *testing.T) {
	t.Parallel()
	r := run(t, fixture(t))
	wantEveryType(t, r)
	batch, err := r.kafka.NewReader("log", 0, 0).Fetch(t.Context(), 0)
	if err != nil || len(batch.Messages) != 1 || string(batch.Messages[0].Value) != "kept" {
		t.Errorf("Fetch = %+v, %v", batch, err)
	}
}

func TestANewerOrDamagedFolderIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ file, old, changed, want string }{
		{"servers.json", `"format":1`, `"format":2`, "use a newer tacho"},
		{"servers.json", `{`, ``, "is damaged"},
		{"redis.snapshot", "snapshot 1", "snapshot 2", "use a newer tacho"},
		{"redis.snapshot", "lasting", "lusting", "is damaged"},
		{"redis.snapshot", "tachostream", "", "is damaged"},
	} {
		options := fixture(t)
		path := filepath.Join(options.Dir, c.file)
		content, err := os.ReadFile(path)
		check(t, err)
		changed := strings.Replace(string(content), c.old, c.changed, 1)
		check(t, os.WriteFile(path, []byte(changed), 0o600))
		if _, err := Start(options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q gave %v", c.file, c.changed, err)
		}
		if after, _ := os.ReadFile(path); string(after) != changed {
			t.Errorf("%s was overwritten", c.file)
		}
	}
}

func TestKeysExpire(t *testing.T) {
	t.Parallel()
	r := run(t, Options{})
	check(t, r.redis.Set(t.Context(), "brief", "v", time.Millisecond).Err())
	for deadline := time.Now().Add(time.Minute); r.redis.Exists(t.Context(), "brief").Val() == 1; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the key is still there")
		}
	}
}

func TestRetentionNeverResetsOffsets(t *testing.T) {
	t.Parallel()
	ctx, options := t.Context(), Options{Dir: t.TempDir()}
	r := run(t, options)
	check(t, r.kafka.EnsureTopics(ctx, stream.Topic{Name: "mixed", Retention: time.Hour}, stream.Topic{Name: "old", Retention: time.Hour},
		stream.Topic{Name: "compacted", Compacted: true}, stream.Topic{Name: "capped", Retention: -1}, stream.Topic{Name: "empty", Retention: time.Hour}))
	for _, age := range []time.Duration{9 * time.Hour, 3 * time.Hour, 0, 0} {
		for topic, extra := range map[string]time.Duration{"mixed": 0, "old": 2 * time.Hour, "compacted": 0, "capped": 0} {
			check(t, r.kafka.Publish(ctx, []stream.Message{{Topic: topic, Key: []byte("k"), Value: []byte("v"), Time: time.Now().Add(-age - extra).UnixMilli()}}))
		}
	}
	check(t, r.broker.trim(ctx, 5*time.Hour))
	r.stop(t)
	r = run(t, options)
	for topic, first := range map[string]int64{"mixed": 2, "old": 3, "compacted": 0, "capped": 1} {
		if bounds, err := r.kafka.Bounds(ctx, topic); err != nil || !slices.Equal(bounds, []stream.Bounds{{First: first, End: 4}}) {
			t.Errorf("%s holds %v, %v", topic, bounds, err)
		}
	}
}

func TestOnlyLoopbackIsAllowed(t *testing.T) {
	// The ports are impossible, so that nothing opens even if the check is broken.
	for _, options := range []Options{{KafkaAddress: "0.0.0.0:-1"}, {RedisAddress: "[::]:-1"}} {
		if _, err := Start(options); err == nil || !strings.Contains(err.Error(), "not a loopback address") {
			t.Errorf("%+v gave %v", options, err)
		}
	}
}
