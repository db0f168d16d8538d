package main

import (
	"context"
	"slices"
	"strings"
	"testing"

	"tachostream/detect"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

func TestSimulateSendsToKafkaWhatItPrints(t *testing.T) {
	ctx, prefix := context.Background(), testservers.Prefix(t)
	simulate := func(flags ...string) string {
		var out strings.Builder
		root := newRoot()
		root.SetArgs(append([]string{"simulate", "--vehicles", "20", "--duration", "30s"}, flags...))
		root.SetOut(&out)
		root.SetErr(t.Output())
		if status := execute(ctx, root); status != 0 {
			t.Fatalf("exit status %d", status)
		}
		return out.String()
	}
	printed := strings.Fields(simulate())
	simulate("--kafka", testservers.Kafka(t), "--prefix", prefix, "--partitions", "2", "--protobuf", "--end")

	var sent []string
	var batches, markers int
	_, err := testservers.KafkaClient(t).Scan(ctx, topics.New(prefix).Records, nil, func(m *stream.Message) error {
		if topics.IsControl(m) {
			markers++
			return nil
		}
		if wire.IsBatch(m.Value) {
			batches++
		}
		return wire.NewDecoder(nil).Decode(m.Value, func(r *detect.Record, _ []byte, _ error) {
			sent = append(sent, string(wire.AppendJSON(nil, r)))
		})
	})
	slices.Sort(printed)
	slices.Sort(sent)
	if err != nil || len(sent) != 600 || !slices.Equal(sent, printed) || batches != 2 || markers != 2 {
		t.Errorf("%d records printed; %d sent in %d batches, with %d markers; error %v", len(printed), len(sent), batches, markers, err)
	}
}
