package roadranker

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/internal/testservers"
	"tachostream/predict/roadrisk"
	"tachostream/stream"
)

func TestSuccessorPublishesWhatWasOnlyStored(t *testing.T) {
	ctx, kafka, shards, topic := t.Context(), testservers.KafkaClient(t), testservers.Shards(t), testservers.Prefix(t)+"roads"
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(kafka.EnsureTopics(ctx, stream.Topic{Name: topic, Partitions: 1}))
	old, err := claim(ctx, kafka, topic, shards)
	check(err)
	const message = `{"time":"2024-05-06T09:00:00Z","model_id":"m"}`
	check(old.store(ctx, []byte(message)))
	for range 2 {
		_, err = claim(ctx, kafka, topic, shards)
		check(err)
	}
	if err := old.append(ctx, &roadrisk.Ranking{Time: time.Now(), ModelID: "m"}); !errors.Is(err, stream.ErrRejoin) {
		t.Errorf("the old writer got %v", err)
	}
	var published []string
	_, err = kafka.Scan(ctx, topic, nil, func(m *stream.Message) error {
		published = append(published, string(m.Value))
		return nil
	})
	check(err)
	if !slices.Equal(published, []string{message}) {
		t.Errorf("the topic has %q", published)
	}
}

func TestLongRoadsStillFitAMessage(t *testing.T) {
	long := roadrisk.Risk{Lines: orb.MultiLineString{slices.Repeat(orb.LineString{{127.1234567, 37.1234567}}, 500)}}
	ranking := &roadrisk.Ranking{Roads: slices.Repeat([]roadrisk.Risk{long}, Listed)}
	message, err := encode(ranking)
	if err != nil || len(message) > 1<<20 || len(ranking.Roads) != Listed || ranking.Roads[0].Lines == nil {
		t.Errorf("got %d bytes for %d roads, and %v", len(message), len(ranking.Roads), err)
	}
}
