package stream_test

import (
	"context"
	"fmt"
	"log"

	"tachostream/internal/embedded"
	"tachostream/stream"
)

func Example() {
	// Any Kafka will do; this one runs inside the process.
	servers, err := embedded.Start(embedded.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer servers.Close()

	ctx := context.Background()
	client, err := stream.Connect(ctx, stream.Config{Brokers: []string{servers.KafkaAddress}})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if err := client.EnsureTopics(ctx, stream.Topic{Name: "speeds", Partitions: 3}); err != nil {
		log.Fatal(err)
	}
	err = client.Publish(ctx, []stream.Message{
		{Topic: "speeds", Key: []byte("bus-7"), Value: []byte("42")},
		{Topic: "speeds", Key: []byte("bus-7"), Value: []byte("45")},
	})
	if err != nil {
		log.Fatal(err)
	}
	_, err = client.Scan(ctx, "speeds", nil, func(message *stream.Message) error {
		fmt.Printf("%s %s\n", message.Key, message.Value)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// bus-7 42
	// bus-7 45
}
