package hourlog

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"tachostream/internal/shard"
	"tachostream/internal/testservers"
	"tachostream/stream"
)

var nine = time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)

type fixture struct {
	*testing.T
	shard shard.Shard
	topic Topic
}

func newFixture(t *testing.T) fixture {
	t.Parallel()
	f := fixture{t, testservers.Shards(t).Named("rows"), Topic{
		Client: testservers.KafkaClient(t), Name: testservers.Prefix(t) + "rows",
		Key: func(row Row) []byte { return []byte(row.Zone) },
		Identify: func(value []byte) (row Row, ok bool) {
			_, err := fmt.Sscan(string(value), &row.Zone, &row.Revision)
			row.Hour = nine
			return row, err == nil
		},
	}}
	f.check(f.topic.Client.EnsureTopics(t.Context(), stream.Topic{Name: f.topic.Name, Partitions: 1}))
	return f
}

func (f fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f fixture) claim(values ...string) *Writer {
	f.Helper()
	w, err := Claim(f.Context(), f.shard, f.topic)
	f.check(err)
	for _, value := range values {
		row, _ := w.identify([]byte(value))
		w.Put(row)
	}
	return w
}

func (f fixture) wantTopic(want ...string) {
	f.Helper()
	var got []string
	_, err := f.topic.Client.Scan(f.Context(), f.topic.Name, nil, func(m *stream.Message) error {
		got = append(got, string(m.Value))
		return nil
	})
	if f.check(err); !slices.Equal(got, want) {
		f.Errorf("the topic holds %q, want %q", got, want)
	}
}

func TestASuccessorFinishesWithoutRepeating(t *testing.T) {
	f := newFixture(t)
	f.check(f.claim("stored 1").commit(t.Context()))
	w := f.claim("sent 1")
	f.check(w.commit(t.Context()))
	f.check(w.publish(t.Context()))
	f.claim()
	f.wantTopic("stored 1", "sent 1")
}

func TestAReplacedWriterPublishesNothingNew(t *testing.T) {
	f := newFixture(t)
	old := f.claim("a 1")
	f.claim()
	if err := old.Flush(t.Context()); !errors.Is(err, stream.ErrRejoin) {
		t.Errorf("got %v", err)
	}
	f.wantTopic()
}

func TestALateRepeatOfAnOldRevisionIsOverwritten(t *testing.T) {
	f := newFixture(t)
	paused := f.claim("a 1")
	f.check(paused.commit(t.Context()))
	f.check(f.claim("a 2").Flush(t.Context()))
	f.check(paused.publish(t.Context()))
	f.claim()
	f.wantTopic("a 1", "a 2", "a 1", "a 2")
}

func TestWhatRedisLosesComesBackFromTheTopic(t *testing.T) {
	f := newFixture(t)
	f.check(f.claim("a 3").Flush(t.Context()))
	testservers.Wipe(t)
	w := f.claim()
	if row, err := w.Row(t.Context(), nine, "a"); row != "a 3" || err != nil {
		t.Errorf("got %q, %v", row, err)
	}
	f.wantTopic("a 3")
}

func TestAnHourStaysWrittenThroughOwnersThatDieAtOnce(t *testing.T) {
	f := newFixture(t)
	f.check(f.claim("a 1").commit(t.Context()))
	f.claim()
	w := f.claim()
	if f.check(w.CompleteWritten(t.Context())); !w.LastComplete().Equal(nine) {
		t.Errorf("complete through %s", w.LastComplete())
	}
}

func TestAnOldArchiveIsNotTakenBack(t *testing.T) {
	f := newFixture(t)
	f.topic.Keep = time.Hour
	_, err := f.topic.Client.PublishTo(t.Context(), f.topic.Name, 0, []stream.Message{
		{Value: []byte("old 1"), Time: time.Now().Add(-2 * time.Hour).UnixMilli()}, {Value: []byte("new 1")},
	})
	f.check(err)
	if rows, err := f.claim().Rows(t.Context(), nine); len(rows) != 1 || rows["new"] == "" {
		t.Errorf("got %v, %v", rows, err)
	}
}

func TestTrimSparesWhatWasJustWritten(t *testing.T) {
	f := newFixture(t)
	w := f.claim("a 1")
	w.Complete(nine)
	f.check(w.Flush(t.Context()))
	kept := func() int {
		f.check(w.Trim(t.Context(), nine.Add(time.Hour)))
		f.check(w.commit(t.Context()))
		rows, err := w.Rows(t.Context(), nine)
		f.check(err)
		complete, err := w.Reader.Complete(t.Context())
		f.check(err)
		return len(rows) + len(complete)
	}
	if kept() != 2 {
		t.Error("an hour of a backfill went at once")
	}
	for _, table := range []string{writtenTable, completeTable} {
		f.check(f.shard.Put(t.Context(), table, hourField(nine), "1"))
	}
	if kept() != 0 {
		t.Error("an old hour stayed")
	}
}
