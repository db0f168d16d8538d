package outbox_test

import (
	"context"
	"fmt"
	"testing"

	"tachostream/detect"
	"tachostream/internal/outbox"
	"tachostream/internal/testservers"
	"tachostream/internal/wire"
	"tachostream/stream"
)

func TestEveryRecordReachesItsPartitionInOrder(t *testing.T) {
	const partitions, vehicles, seconds = 3, 40, 250
	ctx, client := context.Background(), testservers.KafkaClient(t)
	for i, config := range []outbox.Config{{PerMessage: 1}, {PerMessage: 7, Protobuf: true}, {}} {
		config.Topic, config.Partitions = fmt.Sprint(testservers.Prefix(t), i), partitions
		if err := client.EnsureTopics(ctx, stream.Topic{Name: config.Topic, Partitions: partitions}); err != nil {
			t.Fatal(err)
		}
		out := outbox.New(client, config)
		for second := range int64(seconds) {
			for vehicle := range vehicles {
				out.Add(&detect.Record{FleetID: "f", VehicleID: fmt.Sprint(vehicle), Time: second * 1000})
			}
			if second == 10 || second == seconds-1 {
				if err := out.Flush(ctx); err != nil {
					t.Fatal(err)
				}
			}
		}

		seen, most := map[string]int64{}, 0
		_, err := client.Scan(ctx, config.Topic, nil, func(m *stream.Message) error {
			inMessage := 0
			return wire.NewDecoder(nil).Decode(m.Value, func(r *detect.Record, _ []byte, err error) {
				if err != nil || wire.IsBatch(m.Value) != config.Protobuf {
					t.Fatalf("%+v: %q, %v", config, m.Value, err)
				}
				key := wire.AppendKey(nil, r)
				if m.Partition != stream.PartitionOf(key, partitions) || r.Time != 1000*seen[string(key)] {
					t.Fatalf("%+v: %+v came in partition %d after %d others", config, r, m.Partition, seen[string(key)])
				}
				seen[string(key)]++
				inMessage++
				most = max(most, inMessage)
			})
		})
		if err != nil || len(seen) != vehicles {
			t.Fatalf("%+v: %d vehicles, %v", config, len(seen), err)
		}
		for key, count := range seen {
			if count != seconds {
				t.Errorf("%+v: %d records of %s", config, count, key)
			}
		}
		if config.PerMessage > 0 && most != config.PerMessage || config.PerMessage == 0 && most < 1000 {
			t.Errorf("%+v: the fullest message has %d records", config, most)
		}
	}
}
