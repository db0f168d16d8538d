package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
)

const retentionInterval = 30 * time.Second

type broker struct {
	cluster  *kfake.Cluster
	address  net.Addr
	inMemory bool
}

func startBroker(listener net.Listener, dir string, log *slog.Logger) (*broker, error) {
	options := []kfake.Opt{
		kfake.NumBrokers(1),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return listener, nil }),
		kfake.WithLogger(brokerLog{log}),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		kfake.BrokerConfigs(map[string]string{
			// Space is freed a segment at a time.
			"log.segment.bytes": strconv.Itoa(8 << 20),
			// kfake's own cleaner never runs. Its compaction deletes a log before it
			// rewrites it, and its retention can empty a partition, which then starts
			// again from offset 0 after a restart. See trim.
			"log.cleaner.backoff.ms": strconv.FormatInt(math.MaxInt64/int64(time.Millisecond)/2, 10),
		}),
	}
	if dir != "" {
		options = append(options, kfake.DataDir(dir), kfake.SyncWrites())
	}
	cluster, err := kfake.NewCluster(options...)
	if err != nil {
		listener.Close()
		return nil, err
	}
	b := &broker{cluster: cluster, address: listener.Addr(), inMemory: dir == ""}
	b.stampProduced()
	return b, nil
}

// setting returns a topic's own value of a setting, or "".
func setting(topic *kfake.TopicInfo, name string) string {
	if topic == nil || topic.Configs[name] == nil {
		return ""
	}
	return *topic.Configs[name]
}

// trim applies each topic's retention, but always keeps a partition's last
// message, from which a restart learns the next offset.
func (b *broker) trim(ctx context.Context, limit time.Duration) error {
	if b.inMemory {
		b.cluster.Compact()
	}
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	client := &kafka.Client{Addr: b.address, Transport: transport, Timeout: time.Minute}
	cluster, err := client.Metadata(ctx, &kafka.MetadataRequest{})
	if err != nil {
		return err
	}
	for _, topic := range cluster.Topics {
		retention := b.retention(topic.Name, limit)
		if retention <= 0 {
			continue
		}
		// Read before the search, so that nothing written meanwhile counts as old.
		partitions := b.cluster.PartitionInfos(topic.Name)
		var searches []kafka.OffsetRequest
		for _, partition := range partitions {
			searches = append(searches, kafka.TimeOffsetOf(int(partition.Partition), time.Now().Add(-retention)))
		}
		found, err := client.ListOffsets(ctx, &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{topic.Name: searches}})
		if err != nil {
			return err
		}
		for _, result := range found.Topics[topic.Name] {
			if result.Error != nil {
				return result.Error
			}
			partition := partitions[result.Partition]
			keepFrom := partition.LastStableOffset - 1
			for offset := range result.Offsets {
				if offset >= 0 {
					keepFrom = min(keepFrom, offset)
				}
			}
			if keepFrom > partition.LogStartOffset {
				err = errors.Join(err, b.cluster.DeleteRecords(topic.Name, partition.Partition, keepFrom))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// retention is zero for a topic that keeps everything.
func (b *broker) retention(name string, limit time.Duration) time.Duration {
	topic := b.cluster.TopicInfo(name)
	if strings.Contains(setting(topic, "cleanup.policy"), "compact") {
		return 0
	}
	milliseconds, _ := strconv.ParseInt(setting(topic, "retention.ms"), 10, 64)
	retention := time.Duration(min(milliseconds, time.Now().UnixMilli()-1000)) * time.Millisecond
	if retention <= 0 || limit > 0 && limit < retention {
		return limit
	}
	return retention
}

// brokerLog passes on kfake's warnings, which are about its files.
type brokerLog struct{ *slog.Logger }

func (l brokerLog) Logf(level kfake.LogLevel, format string, args ...any) {
	if level == kfake.LogLevelError || level == kfake.LogLevelWarn {
		l.Warn("embedded Kafka: " + fmt.Sprintf(format, args...))
	}
}
