// Package shard is the commit point in Redis. A shard is a set of hashes, called
// tables, and a head that holds a log offset. It has one owner at a time, whose
// changes and offset go in together or not at all.
//
// The owner is the only writer, so it may read a value, change it and commit
// the result: if anything came between, the commit is refused.
package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"

	"github.com/redis/go-redis/v9"

	"tachostream/internal/redisconn"
)

// fieldsPerCall keeps one command short for Redis, and within Lua's stack.
const fieldsPerCall = 1000

// Store is the shards of one deployment.
type Store struct {
	// client is a redis.UniversalClient. Naming that type here would make the
	// compiler spend six seconds on its methods in every package that imports this.
	// So would inlining a method that uses it.
	client any
	prefix string
	log    *slog.Logger
}

func redisOf(s *Store) redis.UniversalClient { return s.client.(redis.UniversalClient) }

// Open connects to Redis, for the shards whose keys start with prefix.
func Open(ctx context.Context, config redisconn.Config, prefix string) (*Store, error) {
	client, err := redisconn.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	return &Store{client: client, prefix: prefix, log: cmp.Or(config.Logger, slog.Default())}, nil
}

// Close drops the connections.
//
//go:noinline
func (s *Store) Close() error { return redisOf(s).Close() }

// Shard reads one shard. Its calls ride out an outage until their context ends.
type Shard struct {
	store *Store
	name  string
}

// Named returns a shard by its name.
func (s *Store) Named(name string) Shard { return Shard{s, name} }

// Partition returns the shard of a partition of the record log.
func (s *Store) Partition(partition int) Shard { return s.Named("p" + strconv.Itoa(partition)) }

// Ping reports whether Redis answers now.
func (s *Store) Ping(ctx context.Context) error { return redisOf(s).Ping(ctx).Err() }

// The hash tag puts all keys of a shard on one node of a Redis Cluster.
func (s Shard) key(table string) string {
	return s.store.prefix + "tacho:{" + s.name + "}:" + table
}

// Head is a shard's last commit. It is zero for a shard that was never claimed.
type Head struct {
	Owner  string `redis:"owner"`
	Commit int64  `redis:"commit"` // the number of commits so far
	Offset int64  `redis:"offset"` // the next one to read
	Note   string `redis:"note"`   // the owner's own small state
}

// Head reads the shard's last commit.
func (s Shard) Head(ctx context.Context) (Head, error) {
	heads, err := s.store.heads(ctx, []Shard{s})
	return heads[0], err
}

// PartitionHeads reads the last commit of each partition.
func (s *Store) PartitionHeads(ctx context.Context, partitions int) ([]Head, error) {
	shards := make([]Shard, partitions)
	for partition := range shards {
		shards[partition] = s.Partition(partition)
	}
	return s.heads(ctx, shards)
}

func (s *Store) heads(ctx context.Context, shards []Shard) ([]Head, error) {
	heads := make([]Head, len(shards))
	err := s.retry(ctx, func() error {
		pipe := redisOf(s).Pipeline()
		for _, shard := range shards {
			pipe.HGetAll(ctx, shard.key("head"))
		}
		replies, err := pipe.Exec(ctx)
		for i := 0; err == nil && i < len(replies); i++ {
			err = replies[i].(*redis.MapStringStringCmd).Scan(&heads[i])
		}
		return err
	})
	return heads, err
}

// Get returns the values of a table's fields, with "" for those it lacks.
func (s Shard) Get(ctx context.Context, table string, fields ...string) ([]string, error) {
	values := make([]string, len(fields))
	for start := 0; start < len(fields); start += fieldsPerCall {
		var reply []any
		err := s.store.retry(ctx, func() (err error) {
			reply, err = redisOf(s.store).HMGet(ctx, s.key(table), fields[start:min(start+fieldsPerCall, len(fields))]...).Result()
			return err
		})
		if err != nil {
			return nil, err
		}
		for i, value := range reply {
			values[start+i], _ = value.(string)
		}
	}
	return values, nil
}

// All returns a small table whole, as of one moment.
func (s Shard) All(ctx context.Context, table string) (fields map[string]string, err error) {
	err = s.store.retry(ctx, func() (err error) {
		fields, err = redisOf(s.store).HGetAll(ctx, s.key(table)).Result()
		return err
	})
	return fields, err
}

// Scan visits a table of any size. As with Redis's own scan, a field may come twice.
func (s Shard) Scan(ctx context.Context, table string, visit func(field, value string) error) error {
	// A cursor means nothing to a restarted Redis, so an outage starts the scan again.
	var refused error
	err := s.store.retry(ctx, func() error {
		for cursor := uint64(0); ; {
			page, next, err := redisOf(s.store).HScan(ctx, s.key(table), cursor, "", fieldsPerCall).Result()
			for i := 0; refused == nil && i+1 < len(page); i += 2 {
				refused = visit(page[i], page[i+1])
			}
			if cursor = next; err != nil || refused != nil || cursor == 0 {
				return err
			}
		}
	})
	return errors.Join(err, refused)
}

// The calls below write without a fence. They are for values that any process
// may write, and for removing what no commit can touch again.

// Put sets a field.
//
//go:noinline
func (s Shard) Put(ctx context.Context, table, field, value string) error {
	return s.store.retry(ctx, func() error { return redisOf(s.store).HSet(ctx, s.key(table), field, value).Err() })
}

// PutIfAbsent sets a field unless it has a value, and returns the value that stands.
func (s Shard) PutIfAbsent(ctx context.Context, table, field, value string) (string, error) {
	var stands *redis.StringCmd
	err := s.store.retry(ctx, func() error {
		pipe := redisOf(s.store).TxPipeline()
		pipe.HSetNX(ctx, s.key(table), field, value)
		stands = pipe.HGet(ctx, s.key(table), field)
		_, err := pipe.Exec(ctx)
		return err
	})
	if err != nil {
		return "", err
	}
	return stands.Val(), nil
}

// Remove deletes fields of a table, or the whole table if none is named.
//
//go:noinline
func (s Shard) Remove(ctx context.Context, table string, fields ...string) error {
	return s.store.retry(ctx, func() error {
		if len(fields) == 0 {
			return redisOf(s.store).Unlink(ctx, s.key(table)).Err()
		}
		return redisOf(s.store).HDel(ctx, s.key(table), fields...).Err()
	})
}

// String names the shard in errors.
func (s Shard) String() string { return fmt.Sprintf("Redis keys %s", s.key("*")) }
