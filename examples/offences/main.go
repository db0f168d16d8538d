// Offences prints each offence of the topic dtg.offences once. It uses a plain
// Kafka client and nothing of Tachostream's.
//
//	go run ./examples/offences -kafka localhost:9092
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"strings"

	"github.com/segmentio/kafka-go"
)

func main() {
	brokers := flag.String("kafka", "localhost:9092", "brokers")
	prefix := flag.String("prefix", "", "the deployment's prefix")
	count := flag.Int("count", -1, "stop after this many")
	flag.Parse()

	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: strings.Split(*brokers, ","), Topic: *prefix + "dtg.offences", GroupID: *prefix + "example",
	})
	if err := errors.Join(printOffences(reader, *count), reader.Close()); err != nil {
		log.Fatal(err)
	}
}

func printOffences(reader *kafka.Reader, count int) error {
	// Delivery is at least once. In a database, make the id the primary key.
	seen := map[string]bool{}
	for len(seen) != count {
		message, err := reader.ReadMessage(context.Background())
		if err != nil {
			return err
		}
		var offence struct {
			ID, Kind, Start string
			Vehicle         string `json:"vehicle_id"`
		}
		if err := json.Unmarshal(message.Value, &offence); err != nil {
			return err
		}
		if !seen[offence.ID] {
			seen[offence.ID] = true
			fmt.Println(offence.Start, offence.Kind, offence.Vehicle)
		}
	}
	return nil
}
