package ingest

import (
	"context"
	"strings"
	"testing"
	"time"

	"tachostream/internal/topics"
	"tachostream/stream"
)

// foreign creates a topic, and returns its name and a function that writes to it.
func (g *rig) foreign() (string, func(values ...string)) {
	topic := g.config.Topics.Prefix + "positions"
	if err := g.config.Client.EnsureTopics(context.Background(), stream.Topic{Name: topic, Partitions: 2}); err != nil {
		g.Fatal(err)
	}
	return topic, func(values ...string) {
		var messages []stream.Message
		for _, value := range values {
			messages = append(messages, stream.Message{Topic: topic, Key: []byte("7"), Value: []byte(value)})
		}
		if err := g.config.Client.Publish(context.Background(), messages); err != nil {
			g.Fatal(err)
		}
	}
}

func (g *rig) startBridge(config Config, topic string) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- Bridge(ctx, config, topic, "north") }()
	return func() {
		cancel()
		if err := <-done; err != nil {
			g.Error(err)
		}
	}
}

func (g *rig) awaitRecords(count int) (records []string) {
	g.waitFor("bridged records", func() bool {
		records = append(records, g.records()...)
		return len(records) >= count
	})
	return records
}

func TestBridgeRekeysAndResumes(t *testing.T) {
	g := newRig(t, Config{})
	topic, write := g.foreign()
	asSouth := row("x", 0, 1, `,"fleet_id":"south"`)
	write(position("a", 0), "not JSON", row("a", 1, 11)+"\n"+asSouth, position("a", 2))
	stop := g.startBridge(g.config, topic)
	g.expect("records", g.awaitRecords(3), "north/a 00:00:00 18.52", "north/a 00:00:01 11", "north/a 00:00:02 18.52")
	// Once this has come through, the first batch is known to be acknowledged.
	write(position("b", 0))
	g.expect("records", g.awaitRecords(1), "north/b 00:00:00 18.52")
	stop()
	g.expect("rejects", g.rejects(), "0 bad_syntax not JSON", "2 wrong_fleet "+asSouth)

	write(position("c", 0))
	defer g.startBridge(g.config, topic)()
	var again string
	g.waitFor("the new position", func() bool {
		again += strings.Join(g.records(), "\n")
		return strings.Contains(again, "north/c")
	})
	if strings.Contains(again, "north/a") {
		t.Errorf("the bridge started over: %s", again)
	}
}

func TestBridgeLosesNothingThatItCouldNotSend(t *testing.T) {
	g := newRig(t, Config{})
	topic, write := g.foreign()
	write(position("a", 0))
	broken := g.config
	broken.Topics.Records += ".missing"
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	if err := Bridge(ctx, broken, topic, ""); err == nil {
		t.Fatal("no error for a records topic that does not exist")
	}
	defer g.startBridge(g.config, topic)()
	g.expect("records", g.awaitRecords(1), "north/a 00:00:00 18.52")
}

func TestBridgeRefusesALoop(t *testing.T) {
	names := topics.New("")
	if err := Bridge(context.Background(), Config{Topics: names}, names.Records, ""); err == nil || !strings.Contains(err.Error(), "own topics") {
		t.Errorf("got %v", err)
	}
}
