package shard

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

// ErrFenced means that the shard is no longer as its owner left it. The owner
// must drop what it holds in memory and claim again.
var ErrFenced = errors.New("another worker took over, or Redis lost recent writes")

var (
	//go:embed commit.lua
	commitSource string
	commitScript = redis.NewScript(commitSource)

	//go:embed claim.lua
	claimSource string
	claimScript = redis.NewScript(claimSource)
)

// Owner collects changes to a shard and commits them. It is for one goroutine.
type Owner struct {
	Shard
	// Last is the shard's head as this owner found or left it.
	Last Head

	keys  []string
	index map[string]int // of a table in keys, counted from 1 as Lua does
	steps []step
}

type step struct {
	command string
	key     int
	args    []any
}

// Claim makes the caller the shard's owner, and fences off the one before.
func (s Shard) Claim(ctx context.Context) (*Owner, error) {
	token := rand.Text()
	var reply []any
	err := s.store.retry(ctx, func() (err error) {
		reply, err = claimScript.Run(ctx, redisOf(s.store), []string{s.key("head")}, token).Slice()
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(reply) == 0 {
		return nil, fmt.Errorf("%s: Redis has replayed half a commit from a truncated append-only file; "+
			"restore a backup, or delete these keys to rebuild them from the log", s)
	}
	owner := &Owner{Shard: s, Last: Head{Owner: token}}
	owner.Last.Note, _ = reply[2].(string)
	if _, err := fmt.Sscan(fmt.Sprint(reply[0], " ", reply[1]), &owner.Last.Commit, &owner.Last.Offset); err != nil {
		return nil, fmt.Errorf("%s: the head is damaged (%w); delete these keys to rebuild them from the log", s, err)
	}
	owner.reset()
	return owner, nil
}

func (o *Owner) reset() {
	o.keys, o.index, o.steps = []string{o.key("head")}, map[string]int{}, nil
}

// Set adds a write to the next commit. The value must stay unchanged until then.
func (o *Owner) Set(table, field string, value []byte) { o.add("HSET", table, field, value) }

// Delete adds the removal of a field to the next commit.
func (o *Owner) Delete(table, field string) { o.add("HDEL", table, field) }

// Drop adds the removal of a table to the next commit.
func (o *Owner) Drop(table string) { o.add("UNLINK", table) }

// Expire makes the next commit give a table a time to live.
func (o *Owner) Expire(table string, after time.Duration) {
	o.add("PEXPIRE", table, after.Milliseconds())
}

func (o *Owner) add(command, table string, args ...any) {
	key, known := o.index[table]
	if !known {
		o.keys = append(o.keys, o.key(table))
		key = len(o.keys)
		o.index[table] = key
	}
	// Steps on one table keep their order. Writes to a few tables in turn still share commands.
	const lookBack = 4
	for i := len(o.steps) - 1; i >= max(0, len(o.steps)-lookBack); i-- {
		if last := &o.steps[i]; last.key == key {
			if last.command == command && command != "PEXPIRE" && len(last.args) < fieldsPerCall {
				last.args = append(last.args, args...)
				return
			}
			break
		}
	}
	o.steps = append(o.steps, step{command, key, append([]any(nil), args...)})
}

// Commit applies the collected changes together with an offset and a note, and
// returns the bytes of fields and values that it wrote. After any error the
// owner must not be used again.
func (o *Owner) Commit(ctx context.Context, offset int64, note []byte) (written int, err error) {
	size := 5
	for _, step := range o.steps {
		size += 3 + len(step.args)
	}
	args := append(make([]any, 0, size), o.Last.Owner, o.Last.Commit, o.Last.Offset, offset, note)
	written = len(note)
	for _, step := range o.steps {
		args = append(append(args, step.command, strconv.Itoa(step.key), len(step.args)), step.args...)
		for _, arg := range step.args {
			switch arg := arg.(type) {
			case string:
				written += len(arg)
			case []byte:
				written += len(arg)
			}
		}
	}
	var outcome string
	err = o.store.retry(ctx, func() (err error) {
		outcome, err = commitScript.Run(ctx, redisOf(o.store), o.keys, args...).Text()
		return err
	})
	if err != nil {
		return 0, err
	}
	if outcome != "done" {
		return 0, fmt.Errorf("%s: %w", o.Shard, ErrFenced)
	}
	o.Last.Commit, o.Last.Offset, o.Last.Note = o.Last.Commit+1, offset, string(note)
	o.reset()
	return written, nil
}
