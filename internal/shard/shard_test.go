package shard_test

import (
	"errors"
	"maps"
	"strconv"
	"strings"
	"testing"

	"tachostream/internal/shard"
	"tachostream/internal/testservers"
)

func claim(t *testing.T, from shard.Shard) *shard.Owner {
	t.Helper()
	owner, err := from.Claim(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return owner
}

func commit(t *testing.T, owner *shard.Owner, offset int64) {
	t.Helper()
	if _, err := owner.Commit(t.Context(), offset, []byte("note")); err != nil {
		t.Fatal(err)
	}
}

func wantTable(t *testing.T, from shard.Shard, table string, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	err := from.Scan(t.Context(), table, func(field, value string) error {
		got[field] = value
		return nil
	})
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("table %s has %d fields (%v), want %d: %.200v", table, len(got), err, len(want), want)
	}
}

func TestACommitKeepsTheOrderOfEachTablesChanges(t *testing.T) {
	from := testservers.Shards(t).Partition(0)
	owner, many := claim(t, from), map[string]string{}
	for i := range 2500 {
		many[strconv.Itoa(i)] = "\x00\xff"
		owner.Set("many", strconv.Itoa(i), []byte("\x00\xff"))
	}
	owner.Set("few", "dropped", []byte("1"))
	owner.Drop("few")
	owner.Set("few", "back", []byte("1"))
	owner.Set("few", "gone", []byte("1"))
	owner.Delete("few", "back")
	owner.Delete("few", "gone")
	owner.Set("few", "back", []byte("2"))
	long := strings.Repeat("\xdb", 70_000)
	owner.Set("odd", "", []byte(long))
	owner.Set("odd", long, nil)
	const large = 1<<53 + 1 // more than Lua's numbers hold
	commit(t, owner, large)
	commit(t, owner, large+2)

	wantTable(t, from, "many", many)
	wantTable(t, from, "odd", map[string]string{"": long, long: ""})
	wantTable(t, from, "few", map[string]string{"back": "2"})
	if last := claim(t, from).Last; last.Offset != large+2 || last.Commit != 2 || last.Note != "note" {
		t.Errorf("the next owner finds %+v", last)
	}
}

func TestTheFence(t *testing.T) {
	for name, interfere := range map[string]func(*testing.T, *shard.Owner){
		"a new owner": func(t *testing.T, owner *shard.Owner) { claim(t, owner.Shard) },
		"a wipe":      func(t *testing.T, _ *shard.Owner) { testservers.Wipe(t) },
		"a rollback":  func(_ *testing.T, owner *shard.Owner) { owner.Last.Commit++ },
		"a gap":       func(_ *testing.T, owner *shard.Owner) { owner.Last.Offset++ },
	} {
		t.Run(name, func(t *testing.T) {
			owner := claim(t, testservers.Shards(t).Partition(0))
			commit(t, owner, 5)
			interfere(t, owner)
			owner.Set("table", "field", []byte("stale"))
			if _, err := owner.Commit(t.Context(), 9, nil); !errors.Is(err, shard.ErrFenced) {
				t.Errorf("the commit gave %v", err)
			}
			wantTable(t, owner.Shard, "table", nil)
		})
	}
}

func TestACommitSentTwiceCountsOnce(t *testing.T) {
	owner := claim(t, testservers.Shards(t).Partition(0))
	before := owner.Last
	commit(t, owner, 5)
	owner.Last = before
	owner.Set("table", "field", []byte("again"))
	commit(t, owner, 5)
	wantTable(t, owner.Shard, "table", nil)
}

func TestHalfACommitIsNoticedUntilLaterOnesHaveReplacedIt(t *testing.T) {
	from := testservers.Shards(t).Partition(0)
	owner := claim(t, from)
	if err := from.Put(t.Context(), "head", "unfinished:someone", "1"); err != nil {
		t.Fatal(err)
	}
	if _, err := owner.Commit(t.Context(), 5, nil); !errors.Is(err, shard.ErrFenced) {
		t.Errorf("the commit gave %v", err)
	}
	if _, err := from.Claim(t.Context()); err == nil || !strings.Contains(err.Error(), "half a commit") {
		t.Errorf("the claim gave %v", err)
	}
	if err := from.Put(t.Context(), "head", "commit", "1001"); err != nil {
		t.Fatal(err)
	}
	commit(t, claim(t, from), 5)
}
