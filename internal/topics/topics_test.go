package topics_test

import (
	"strings"
	"testing"

	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

func TestOutputsGetThePartitionCountOfExistingRecords(t *testing.T) {
	client, names := testservers.KafkaClient(t), topics.New(testservers.Prefix(t))
	if err := client.EnsureTopics(t.Context(), stream.Topic{Name: names.Records, Partitions: 3}); err != nil {
		t.Fatal(err)
	}
	if partitions, err := names.Ensure(t.Context(), client, topics.Layout{}); err != nil || partitions != 3 {
		t.Fatalf("Ensure = %d, %v", partitions, err)
	}
	for topic, want := range map[string]int{names.Offences: 3, names.Trips: 3, names.Rejects: 3, names.Accidents: 1, names.Risk: 1} {
		if bounds, err := client.Bounds(t.Context(), topic); err != nil || len(bounds) != want {
			t.Errorf("%s has %d partitions (%v), want %d", topic, len(bounds), err, want)
		}
	}
}

func TestEndReachesEveryPartitionAndIsNotPrinted(t *testing.T) {
	ctx, client, names := t.Context(), testservers.KafkaClient(t), topics.New(testservers.Prefix(t))
	if err := client.EnsureTopics(ctx, names.Specs(topics.Layout{Partitions: 3})[0]); err != nil {
		t.Fatal(err)
	}
	values := []stream.Message{{Value: []byte("a")}, topics.Control(topics.Tick), {Value: []byte("b\nc\n")}}
	if _, err := client.PublishTo(ctx, names.Records, 1, values); err != nil {
		t.Fatal(err)
	}
	if err := names.WriteEnd(ctx, client); err != nil {
		t.Fatal(err)
	}
	ended := map[int]bool{}
	_, err := client.Scan(ctx, names.Records, nil, func(m *stream.Message) error {
		if string(m.Header(topics.ControlHeader)) == topics.End {
			ended[m.Partition] = true
		}
		return nil
	})
	if err != nil || len(ended) != 3 {
		t.Errorf("ended %v, %v", ended, err)
	}
	var out strings.Builder
	if err := topics.Print(ctx, client.Scan, names.Records, &out); err != nil || out.String() != "a\nb\nc\n" {
		t.Errorf("printed %q, %v", out.String(), err)
	}
}

func TestResolveAddsThePrefixOnce(t *testing.T) {
	for _, c := range [][3]string{
		{"", "dtg.trips", "dtg.trips"},
		{"acme.", "dtg.trips", "acme.dtg.trips"},
		{"acme.", "acme.dtg.trips", "acme.dtg.trips"},
		{"dtg.", "dtg.trips", "dtg.dtg.trips"},
	} {
		if got := topics.New(c[0]).Resolve(c[1]); got != c[2] {
			t.Errorf("%q with prefix %q is %q", c[1], c[0], got)
		}
	}
}
