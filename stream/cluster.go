package stream

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

const (
	layoutLifetime = 30 * time.Second
	// Brokers learn of a topic one by one, so one that has been seen is taken
	// to be gone only when it stays unknown this long.
	missingTopicGrace = 5 * time.Second
)

// ErrNoTopic is wrapped by the errors of calls on a topic that does not exist.
// Only EnsureTopics creates topics.
var ErrNoTopic = errors.New("no such topic")

// layout says where the partitions of a topic are.
type layout struct {
	leaders      []string // address by partition; empty during an election
	learnt       time.Time
	missingSince time.Time
}

func (l layout) leader(topic string, partition int) (string, error) {
	if partition < 0 || partition >= len(l.leaders) {
		return "", permanent{fmt.Errorf("topic %s has %d partitions, so no partition %d", topic, len(l.leaders), partition)}
	}
	if l.leaders[partition] == "" {
		return "", fmt.Errorf("partition %d of %s has no leader", partition, topic)
	}
	return l.leaders[partition], nil
}

func joinAddress(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// askAny sends a request that any broker can answer, trying each in turn.
func askAny[Response protocol.Message](ctx context.Context, c *Client, request protocol.Message) (response Response, err error) {
	c.mutex.Lock()
	candidates := slices.Concat([]string{c.contact}, c.config.Brokers, c.brokers)
	c.mutex.Unlock()
	for i, address := range candidates {
		if address == "" || slices.Contains(candidates[:i], address) {
			continue
		}
		if response, err = ask[Response](ctx, c, address, 0, request); err == nil {
			c.mutex.Lock()
			c.contact = address
			c.mutex.Unlock()
			break
		}
	}
	return response, err
}

// describe asks about the brokers and the named topics, and creates none.
func (c *Client) describe(ctx context.Context, topics ...string) (*metadata.Response, error) {
	// A nil list would ask for every topic.
	response, err := askAny[*metadata.Response](ctx, c, &metadata.Request{TopicNames: append([]string{}, topics...)})
	if err != nil {
		return nil, err
	}
	if len(response.Brokers) == 0 || len(response.Topics) < len(topics) {
		return nil, errors.New("the cluster is still starting")
	}
	var brokers []string
	for _, broker := range response.Brokers {
		brokers = append(brokers, joinAddress(broker.Host, broker.Port))
	}
	c.mutex.Lock()
	c.brokers = brokers
	c.mutex.Unlock()
	return response, nil
}

// layout returns what is known of a topic, if that is recent and has the partition.
func (c *Client) layout(ctx context.Context, topic string, partition int) (layout, error) {
	c.mutex.Lock()
	known := c.layouts[topic]
	c.mutex.Unlock()
	if time.Since(known.learnt) < layoutLifetime && partition < len(known.leaders) {
		return known, nil
	}
	return c.freshLayout(ctx, topic)
}

func (c *Client) freshLayout(ctx context.Context, topic string) (layout, error) {
	response, err := c.describe(ctx, topic)
	if err != nil {
		return layout{}, err
	}
	described := response.Topics[0]
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if kafka.Error(described.ErrorCode) == kafka.UnknownTopicOrPartition {
		err := fmt.Errorf("%w: %s", ErrNoTopic, topic)
		known, seen := c.layouts[topic]
		if seen && known.missingSince.IsZero() {
			known = layout{missingSince: time.Now()}
			c.layouts[topic] = known
		}
		if time.Since(known.missingSince) > missingTopicGrace {
			err = permanent{err}
		}
		return layout{}, err
	}
	if err := brokerError(described.ErrorCode, "topic "+topic); err != nil {
		return layout{}, err
	}
	if len(described.Partitions) == 0 {
		return layout{}, fmt.Errorf("topic %s has no partitions yet", topic)
	}
	addresses := map[int32]string{}
	for _, broker := range response.Brokers {
		addresses[broker.NodeID] = joinAddress(broker.Host, broker.Port)
	}
	fresh := layout{leaders: make([]string, len(described.Partitions)), learnt: time.Now()}
	for _, partition := range described.Partitions {
		if index := int(partition.PartitionIndex); index >= 0 && index < len(fresh.leaders) {
			fresh.leaders[index] = addresses[partition.LeaderID]
		}
	}
	c.layouts[topic] = fresh
	return fresh, nil
}

// doubt makes the next call on a topic ask where its partitions are.
func (c *Client) doubt(topic string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if known, seen := c.layouts[topic]; seen {
		known.learnt = time.Time{}
		c.layouts[topic] = known
	}
}

func (c *Client) leader(ctx context.Context, topic string, partition int) (string, error) {
	known, err := c.layout(ctx, topic, partition)
	if err != nil {
		return "", err
	}
	return known.leader(topic, partition)
}
