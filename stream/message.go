package stream

import (
	"sync"

	"github.com/segmentio/kafka-go"
)

// Message is one Kafka record.
type Message struct {
	Topic string
	// Partition and Offset are set by reading, and ignored by publishing.
	Partition int
	Offset    int64
	// Time is in Unix milliseconds: the broker's clock on a topic with append
	// time, else the producer's. Publishing takes zero for now.
	Time int64
	// Key and Value are nil if absent, which differs from empty.
	Key, Value []byte
	Headers    []Header
}

// Header is a named value beside a message's own.
type Header struct {
	Name  string
	Value []byte
}

// Header returns the value of the last header with the name, or nil.
func (m *Message) Header(name string) []byte {
	for i := len(m.Headers) - 1; i >= 0; i-- {
		if m.Headers[i].Name == name {
			return m.Headers[i].Value
		}
	}
	return nil
}

// PartitionOf returns the partition, of n, that Java's producer gives a key.
// An absent key counts as an empty one.
func PartitionOf(key []byte, n int) int {
	numbers := commonPartitionNumbers()
	if n > len(numbers) {
		numbers = countTo(n)
	}
	return kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: key}, numbers[:n]...)
}

var commonPartitionNumbers = sync.OnceValue(func() []int { return countTo(4096) })

func countTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}
