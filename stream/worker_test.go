package stream_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"tachostream/internal/testservers"
	"tachostream/stream"
)

// echo copies its input to a topic, and commits after every fetch.
type echo struct {
	output   string
	scratch  []byte
	onCommit func(stream.Checkpoint) error
}

func (e *echo) Process(messages []stream.Message, out *stream.Outbox) {
	for _, m := range messages {
		e.scratch = fmt.Append(e.scratch[:0], m.Offset)
		out.Send(e.output, string(e.scratch), nil, e.scratch)
	}
}

func (*echo) Pause(int64) (bool, *stream.Message)                   { return true, nil }
func (e *echo) Commit(_ context.Context, c stream.Checkpoint) error { return e.onCommit(c) }
func (*echo) Close()                                                {}

func TestAWorkerThatIsBehindPublishesBeforeEachCommitAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	const count = 30_000 // several fetches
	client := testservers.KafkaClient(t)
	input := createTopic(t, client, stream.Topic{Name: "in", Partitions: 1})
	output := createTopic(t, client, stream.Topic{Name: "out", Partitions: 1})
	publishNumbers(t, client, input, 0, 0, count)

	errDone := errors.New("done")
	var stored stream.Checkpoint
	commits := 0
	commit := func(checkpoint stream.Checkpoint) error {
		held, err := client.Bounds(bounded(t), output)
		switch commits++; {
		case err != nil:
			return err
		case held[0].End != checkpoint.Offset || checkpoint.Outputs[output] != held[0].End:
			return fmt.Errorf("commit %d is %+v, and the output ends at %d", commits, checkpoint, held[0].End)
		case commits == 2:
			return stream.ErrRejoin // as if it had died before this commit
		case checkpoint.Offset == count:
			return errDone
		}
		stored = checkpoint
		return nil
	}
	err := client.Run(bounded(t), stream.Job{
		Group: input + ".group", Input: input, Outputs: []string{output}, CommitInterval: time.Hour,
		Open: func(context.Context, *stream.Claim) (stream.Processor, stream.Checkpoint, error) {
			return &echo{output: output, onCommit: commit}, stored, nil
		},
	})
	if !errors.Is(err, errDone) || commits < 4 {
		t.Fatalf("after %d commits: %v", commits, err)
	}
	values, _ := scanValues(t, client, output)
	wantNumbers(t, values, 0, count)
}
