package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/segmentio/kafka-go/protocol/incrementalalterconfigs"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

const (
	timestampSetting = "message.timestamp.type"
	retentionSetting = "retention.ms"
	cleanupSetting   = "cleanup.policy"
	logAppendTime    = "LogAppendTime"
	readCommitted    = 1 // an isolation level
)

// Topic describes a topic to create. Its replication is the cluster's default.
type Topic struct {
	Name       string
	Partitions int
	// Compacted keeps the last message of each key for ever.
	Compacted bool
	// Retention is how long the messages of any other topic are kept: the
	// cluster's default if zero, for ever if negative.
	Retention time.Duration
	// AppendTime has the broker stamp each message with its own clock.
	AppendTime bool
}

// EnsureTopics creates the topics that are missing and waits until all can be
// used. One that exists keeps its partitions and retention, with a warning if
// that is too short, and is switched to append time if that is asked for.
func (c *Client) EnsureTopics(ctx context.Context, topics ...Topic) error {
	for _, topic := range topics {
		if err := c.retry(ctx, "create topic", func() error { return c.ensure(ctx, topic) }); err != nil {
			return fmt.Errorf("preparing topic %s: %w", topic.Name, err)
		}
	}
	for _, topic := range topics {
		err := c.retry(ctx, "wait for topic", func() error {
			_, err := c.bounds(ctx, topic.Name)
			if errors.Is(err, ErrNoTopic) {
				return errors.New("not every broker knows it yet")
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("waiting for topic %s: %w", topic.Name, err)
		}
	}
	return nil
}

// ensure looks before it creates, so that a user without the right to create
// topics can work with those made for it.
func (c *Client) ensure(ctx context.Context, topic Topic) error {
	cluster, err := c.describe(ctx, topic.Name)
	if err != nil {
		return err
	}
	controller := joinAddress(cluster.Brokers[0].Host, cluster.Brokers[0].Port)
	for _, broker := range cluster.Brokers {
		if broker.NodeID == cluster.ControllerID {
			controller = joinAddress(broker.Host, broker.Port)
		}
	}
	code := cluster.Topics[0].ErrorCode
	if kafka.Error(code) == kafka.UnknownTopicOrPartition {
		err = c.create(ctx, controller, topic)
		if !errors.Is(err, kafka.TopicAlreadyExists) {
			return err
		}
	} else if err := brokerError(code, ""); err != nil {
		return err
	}
	return c.adopt(ctx, controller, topic)
}

func (c *Client) create(ctx context.Context, controller string, topic Topic) error {
	wanted := createtopics.RequestTopic{Name: topic.Name, NumPartitions: int32(max(topic.Partitions, 1)), ReplicationFactor: -1}
	set := func(name, value string) {
		wanted.Configs = append(wanted.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}
	switch {
	case topic.Compacted:
		set(cleanupSetting, "compact")
	case topic.Retention < 0:
		set(retentionSetting, "-1")
	case topic.Retention > 0:
		set(retentionSetting, strconv.FormatInt(topic.Retention.Milliseconds(), 10))
	}
	if topic.AppendTime {
		set(timestampSetting, logAppendTime)
	}
	response, err := ask[*createtopics.Response](ctx, c, controller, 0, &createtopics.Request{
		Topics:    []createtopics.RequestTopic{wanted},
		TimeoutMs: c.brokerTimeout(),
	})
	if err != nil {
		return err
	}
	for _, created := range response.Topics {
		err = errors.Join(err, brokerError(created.ErrorCode, created.ErrorMessage))
	}
	return err
}

// brokerTimeout, in milliseconds, lets a broker give up before the client does.
func (c *Client) brokerTimeout() int32 {
	return int32(c.config.RequestTimeout.Milliseconds() * 2 / 3)
}

// adopt checks the settings of a topic that someone else created.
func (c *Client) adopt(ctx context.Context, controller string, topic Topic) error {
	settings, err := c.settings(ctx, controller, topic.Name)
	if errors.Is(err, kafka.TopicAuthorizationFailed) {
		c.log.Warn("not allowed to check the topic's retention and timestamp type; grant DescribeConfigs", "topic", topic.Name)
		return nil
	}
	if err != nil {
		return err
	}
	policies := strings.Split(settings[cleanupSetting], ",")
	milliseconds, err := strconv.ParseInt(settings[retentionSetting], 10, 64)
	expires := err == nil && milliseconds >= 0 && slices.Contains(policies, "delete")
	if expires && (topic.Compacted || topic.Retention < 0 || milliseconds < topic.Retention.Milliseconds()) {
		needed := "for ever"
		if !topic.Compacted && topic.Retention > 0 {
			needed = topic.Retention.String()
		}
		c.log.Warn("the topic's retention is shorter than needed; raise its retention.ms", "topic", topic.Name,
			"retention", (time.Duration(milliseconds) * time.Millisecond).String(), "needed", needed)
	}
	if !topic.Compacted && slices.Contains(policies, "compact") {
		c.log.Warn("the topic is compacted, which drops all but the last message of a key; set its cleanup.policy to delete", "topic", topic.Name)
	}
	if !topic.AppendTime || settings[timestampSetting] == logAppendTime {
		return nil
	}
	response, err := ask[*incrementalalterconfigs.Response](ctx, c, controller, 0, &incrementalalterconfigs.Request{
		Resources: []incrementalalterconfigs.RequestResource{{
			ResourceType: int8(kafka.ResourceTypeTopic),
			ResourceName: topic.Name,
			Configs:      []incrementalalterconfigs.RequestConfig{{Name: timestampSetting, Value: logAppendTime}},
		}},
	})
	if err != nil {
		return err
	}
	for _, altered := range response.Responses {
		if err := brokerError(altered.ErrorCode, altered.ErrorMessage); err != nil {
			return fmt.Errorf("it needs %s=%s, which could not be set: %w", timestampSetting, logAppendTime, err)
		}
	}
	c.log.Info("switched the topic to the broker's append time", "topic", topic.Name)
	return nil
}

func (c *Client) settings(ctx context.Context, broker, topic string) (map[string]string, error) {
	response, err := ask[*describeconfigs.Response](ctx, c, broker, 0, &describeconfigs.Request{
		Resources: []describeconfigs.RequestResource{{
			ResourceType: int8(kafka.ResourceTypeTopic),
			ResourceName: topic,
			ConfigNames:  []string{timestampSetting, retentionSetting, cleanupSetting},
		}},
	})
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, resource := range response.Resources {
		if err := brokerError(resource.ErrorCode, resource.ErrorMessage); err != nil {
			return nil, err
		}
		for _, entry := range resource.ConfigEntries {
			settings[entry.ConfigName] = entry.ConfigValue
		}
	}
	return settings, nil
}

// Bounds are the offsets that can be read from a partition: First up to, but
// not including, End. End stops short of any open transaction.
type Bounds struct{ First, End int64 }

// Bounds returns the present bounds of each partition that the topic now has.
func (c *Client) Bounds(ctx context.Context, topic string) (bounds []Bounds, err error) {
	err = c.retry(ctx, "list offsets", func() error {
		bounds, err = c.bounds(ctx, topic)
		return err
	})
	return bounds, err
}

func (c *Client) bounds(ctx context.Context, topic string) ([]Bounds, error) {
	fresh, err := c.freshLayout(ctx, topic)
	if err != nil {
		return nil, err
	}
	led := map[string][]int{}
	for partition := range fresh.leaders {
		leader, err := fresh.leader(topic, partition)
		if err != nil {
			return nil, err
		}
		led[leader] = append(led[leader], partition)
	}
	bounds := make([]Bounds, len(fresh.leaders))
	for leader, partitions := range led {
		firsts, err := c.offsets(ctx, leader, topic, partitions, kafka.FirstOffset)
		if err != nil {
			return nil, err
		}
		ends, err := c.offsets(ctx, leader, topic, partitions, kafka.LastOffset)
		if err != nil {
			return nil, err
		}
		for _, partition := range partitions {
			bounds[partition] = Bounds{firsts[partition], ends[partition]}
		}
	}
	return bounds, nil
}

// offsets asks a leader for one edge of its partitions.
func (c *Client) offsets(ctx context.Context, leader, topic string, partitions []int, edge int64) (map[int]int64, error) {
	wanted := listoffsets.RequestTopic{Topic: topic}
	for _, partition := range partitions {
		wanted.Partitions = append(wanted.Partitions,
			listoffsets.RequestPartition{Partition: int32(partition), CurrentLeaderEpoch: -1, Timestamp: edge})
	}
	response, err := ask[*listoffsets.Response](ctx, c, leader, 0,
		&listoffsets.Request{ReplicaID: -1, IsolationLevel: readCommitted, Topics: []listoffsets.RequestTopic{wanted}})
	if err != nil {
		return nil, err
	}
	offsets := map[int]int64{}
	for _, listed := range response.Topics {
		for _, partition := range listed.Partitions {
			if err := brokerError(partition.ErrorCode, "topic "+topic); err != nil {
				return nil, err
			}
			offsets[int(partition.Partition)] = partition.Offset
		}
	}
	if len(offsets) != len(partitions) {
		return nil, fmt.Errorf("broker %s left out partitions of %s", leader, topic)
	}
	return offsets, nil
}
