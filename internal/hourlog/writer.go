package hourlog

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"tachostream/internal/shard"
	"tachostream/stream"
)

const (
	// An idle writer still reads back and commits this often, to notice a lost
	// store, a successor, or a late write by its predecessor.
	checkInterval   = 5 * time.Second
	messagesAtOnce  = 2000
	leastKeptOnWall = 24 * time.Hour
)

// Row is one message of a feed.
type Row struct {
	Hour     time.Time
	Zone     string
	Revision int64
	Value    []byte
}

func (r Row) field() string { return hourField(r.Hour) + "/" + r.Zone }

// Topic describes a feed's side in Kafka.
type Topic struct {
	Client *stream.Client
	Name   string
	// Identify reads the hour, zone and revision of a message. It returns false
	// for what does not belong on the topic.
	Identify func(value []byte) (Row, bool)
	Key      func(Row) []byte
	// Keep, if set, is the age past which a message is not taken back into Redis.
	Keep time.Duration
}

// Writer is the one owner of a feed. After an error it must be claimed again;
// errors that wrap stream.ErrRejoin say that it was fenced off.
type Writer struct {
	Reader
	topic     Topic
	owner     *shard.Owner
	note      note
	unsent    map[string]Row
	completed []time.Time
	checked   time.Time
}

// Claim takes a feed over, and finishes what its last writer began.
func Claim(ctx context.Context, from shard.Shard, topic Topic) (*Writer, error) {
	owner, err := from.Claim(ctx)
	if err != nil {
		return nil, err
	}
	w := &Writer{Reader: NewReader(from), topic: topic, owner: owner, unsent: map[string]Row{}}
	if w.note, err = readNote(from, owner.Last); err != nil {
		return nil, err
	}
	unsent, err := from.All(ctx, unsentTable)
	if err != nil {
		return nil, err
	}
	for field, value := range unsent {
		if row, ok := w.identify([]byte(value)); ok {
			w.unsent[field] = row
		}
	}
	if err := w.readBack(ctx); err != nil {
		return nil, err
	}
	return w, w.Flush(ctx)
}

func (w *Writer) identify(value []byte) (Row, bool) {
	row, ok := w.topic.Identify(value)
	row.Hour, row.Value = row.Hour.UTC(), value
	return row, ok
}

// LastComplete returns the newest hour given to Complete, or the zero time.
func (w *Writer) LastComplete() time.Time {
	if len(w.completed) > 0 {
		return w.completed[len(w.completed)-1]
	}
	return w.note.Last
}

// Put adds a row to the next Flush.
func (w *Writer) Put(row Row) {
	w.store(row)
	w.markUnsent(row)
}

// Complete makes the next Flush mark an hour as complete, once its rows are on
// the topic. Hours come in order.
func (w *Writer) Complete(hour time.Time) { w.completed = append(w.completed, hour.UTC()) }

// CompleteWritten completes every later hour that has rows. It is for a feed whose
// hours are written whole: the last writer may have died before it could say so,
// or Redis may have lost that.
func (w *Writer) CompleteWritten(ctx context.Context) error {
	written, err := w.Written(ctx)
	for _, hour := range written {
		if hour.After(w.LastComplete()) {
			w.Complete(hour)
		}
	}
	return err
}

// Waiting is the number of rows that the next Flush will publish.
func (w *Writer) Waiting() int { return len(w.unsent) }

// Flush stores and publishes what was put. Call it regularly, even with nothing to do.
func (w *Writer) Flush(ctx context.Context) error {
	if len(w.unsent) == 0 && len(w.completed) == 0 && time.Since(w.checked) < checkInterval {
		return nil
	}
	if len(w.unsent) > 0 {
		if err := w.commit(ctx); err != nil {
			return err
		}
		if err := w.publish(ctx); err != nil {
			return err
		}
	}
	if err := w.readBack(ctx); err != nil {
		return err
	}
	w.checked = time.Now()
	for _, hour := range w.completed {
		w.stamp(completeTable, hour)
		w.note.Last, w.note.LastAt = hour, w.checked.UTC()
	}
	w.completed = nil
	return w.commit(ctx)
}

// Trim makes the next Flush drop the hours before one. An hour that was written
// within the last day stays, so that readers can keep up with a backfill.
func (w *Writer) Trim(ctx context.Context, before time.Time) error {
	for _, table := range []string{writtenTable, completeTable} {
		moments, err := w.moments(ctx, table)
		if err != nil {
			return err
		}
		for hour, moment := range moments {
			if hour.Before(before) && time.Since(moment) > leastKeptOnWall {
				w.owner.Delete(table, hourField(hour))
				if table == writtenTable {
					w.owner.Drop(rowsTable(hour))
				}
			}
		}
	}
	return nil
}

func (w *Writer) store(row Row) {
	w.owner.Set(rowsTable(row.Hour), row.Zone, row.Value)
	w.stamp(writtenTable, row.Hour)
}

func (w *Writer) stamp(table string, hour time.Time) {
	w.owner.Set(table, hourField(hour), strconv.AppendInt(nil, time.Now().Unix(), 10))
}

func (w *Writer) markUnsent(row Row) {
	w.unsent[row.field()] = row
	w.owner.Set(unsentTable, row.field(), row.Value)
}

func (w *Writer) markSent(row Row) {
	if _, waiting := w.unsent[row.field()]; waiting {
		delete(w.unsent, row.field())
		w.owner.Delete(unsentTable, row.field())
	}
}

func (w *Writer) commit(ctx context.Context) error {
	encoded, err := json.Marshal(w.note)
	if err == nil {
		_, err = w.owner.Commit(ctx, 0, encoded)
	}
	if errors.Is(err, shard.ErrFenced) {
		return fmt.Errorf("%w: %w", stream.ErrRejoin, err)
	}
	return err
}

func (w *Writer) publish(ctx context.Context) error {
	rows := slices.SortedFunc(maps.Values(w.unsent), func(a, b Row) int {
		return cmp.Or(a.Hour.Compare(b.Hour), cmp.Compare(a.Zone, b.Zone))
	})
	messages := make([]stream.Message, len(rows))
	for i, row := range rows {
		messages[i] = stream.Message{Topic: w.topic.Name, Key: w.topic.Key(row), Value: row.Value}
	}
	return w.topic.Client.Publish(ctx, messages)
}

// readBack compares the store with what the topic has gained.
func (w *Writer) readBack(ctx context.Context) error {
	var rows []Row
	visit := func(message *stream.Message) error {
		if w.topic.Keep > 0 && time.Since(time.UnixMilli(message.Time)) > w.topic.Keep {
			return nil
		}
		if row, ok := w.identify(bytes.Clone(message.Value)); ok {
			rows = append(rows, row)
		}
		if len(rows) < messagesAtOnce {
			return nil
		}
		defer func() { rows = rows[:0] }()
		return w.reconcile(ctx, rows)
	}
	next, err := w.topic.Client.Scan(ctx, w.topic.Name, w.note.Offsets, visit)
	if errors.As(err, new(*stream.OffsetError)) {
		next, err = w.topic.Client.Scan(ctx, w.topic.Name, nil, visit)
	}
	if err == nil {
		err = w.reconcile(ctx, rows)
	}
	w.note.Offsets = next
	return err
}

func (w *Writer) reconcile(ctx context.Context, published []Row) error {
	known := maps.Clone(w.unsent)
	if err := w.lookUp(ctx, published, known); err != nil {
		return err
	}
	adopted := false
	for _, row := range published {
		switch stored, isStored := known[row.field()]; {
		case !isStored || row.Revision > stored.Revision:
			known[row.field()], adopted = row, true
			w.store(row)
			w.markSent(row)
		case row.Revision == stored.Revision:
			w.markSent(row)
		default:
			// A paused writer repeated an old revision, which compaction would keep.
			w.markUnsent(stored)
		}
	}
	if adopted {
		return w.commit(ctx)
	}
	return nil
}

// lookUp adds the stored counterparts of rows to known.
func (w *Writer) lookUp(ctx context.Context, rows []Row, known map[string]Row) error {
	zones := map[time.Time][]string{}
	for _, row := range rows {
		if _, isKnown := known[row.field()]; !isKnown {
			zones[row.Hour] = append(zones[row.Hour], row.Zone)
		}
	}
	for hour, ids := range zones {
		values, err := w.shard.Get(ctx, rowsTable(hour), ids...)
		if err != nil {
			return err
		}
		for _, value := range values {
			if row, ok := w.identify([]byte(value)); ok {
				known[row.field()] = row
			}
		}
	}
	return nil
}
