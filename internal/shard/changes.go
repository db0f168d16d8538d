package shard

import (
	"encoding/binary"
	"slices"
	"strconv"
	"sync"
	"time"
)

// stepBytes keeps a step's strings in the cache of Redis's processor.
const stepBytes = 64 << 10

// changes are the writes of the next commit.
type changes struct {
	tables []string
	steps  []*step
}

// step is one command on one table. Its arguments travel as one string of
// MessagePack: handing them to Lua one by one costs Redis half as much again.
type step struct {
	command string
	table   int
	count   int
	packed  []byte
}

var spareSteps = sync.Pool{New: func() any { return new(step) }}

func pack[Text string | []byte](s *step, argument Text) {
	const str32 = 0xdb
	s.packed = append(binary.BigEndian.AppendUint32(append(s.packed, str32), uint32(len(argument))), argument...)
	s.count++
}

// Set adds a write to the next commit. It copies the value.
func (c *changes) Set(table, field string, value []byte) {
	s := c.extend("HSET", table)
	pack(s, field)
	pack(s, value)
}

// Delete adds the removal of a field to the next commit.
func (c *changes) Delete(table, field string) { pack(c.extend("HDEL", table), field) }

// Drop adds the removal of a table to the next commit.
func (c *changes) Drop(table string) { c.begin("UNLINK", table) }

// Expire makes the next commit give a table a time to live.
func (c *changes) Expire(table string, after time.Duration) {
	pack(c.begin("PEXPIRE", table), strconv.FormatInt(after.Milliseconds(), 10))
}

// extend returns a step with room for more. Steps on one table keep their order,
// and writes to a few tables in turn still share commands.
func (c *changes) extend(command, table string) *step {
	const lookBack, usualWrite = 16, 1 << 10
	for _, last := range slices.Backward(c.steps[max(0, len(c.steps)-lookBack):]) {
		if c.tables[last.table] == table {
			if last.command == command && last.count < fieldsPerCall && len(last.packed) < stepBytes-usualWrite {
				return last
			}
			break
		}
	}
	return c.begin(command, table)
}

func (c *changes) begin(command, table string) *step {
	s := spareSteps.Get().(*step)
	*s = step{command: command, table: slices.Index(c.tables, table), packed: s.packed[:0]}
	if s.table < 0 {
		s.table, c.tables = len(c.tables), append(c.tables, table)
	}
	c.steps = append(c.steps, s)
	return s
}

func (c *changes) reset() {
	for _, s := range c.steps {
		spareSteps.Put(s)
	}
	*c = changes{}
}
