package shard

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"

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

	changes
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
	return owner, nil
}

// Commit applies the collected changes together with an offset and a note, and
// returns their size in bytes. After any error the
// owner must not be used again.
func (o *Owner) Commit(ctx context.Context, offset int64, note []byte) (written int, err error) {
	defer o.reset()
	keys := []string{o.key("head")}
	for _, table := range o.tables {
		keys = append(keys, o.key(table))
	}
	args := []any{o.Last.Owner, o.Last.Commit, o.Last.Offset, offset, note}
	written = len(note)
	for _, step := range o.steps {
		// Lua counts from 1, and the head comes first.
		args = append(args, step.command, step.table+2, step.packed)
		written += len(step.packed)
	}
	var outcome string
	err = o.store.retry(ctx, func() (err error) {
		outcome, err = commitScript.Run(ctx, redisOf(o.store), keys, args...).Text()
		return err
	})
	if err != nil {
		return 0, err
	}
	if outcome != "done" {
		return 0, fmt.Errorf("%s: %w", o.Shard, ErrFenced)
	}
	o.Last.Commit, o.Last.Offset, o.Last.Note = o.Last.Commit+1, offset, string(note)
	return written, nil
}
