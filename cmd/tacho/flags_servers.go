package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"tachostream/internal/embedded"
	"tachostream/internal/redisconn"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/stream"
)

const maxPartitions = 4096

// serverFlags say where Kafka and Redis are. A command starts with
// addKafkaFlags and adds the groups that it needs.
type serverFlags struct {
	kafka          []string
	prefix         prefixValue
	dataDir        string
	connectTimeout time.Duration

	kafkaTLS                                tlsFlags
	kafkaSASL, kafkaUser, kafkaPasswordFile string

	layout         topics.Layout
	sessionTimeout time.Duration

	redis                                              string
	redisTLS                                           tlsFlags
	redisCluster                                       bool
	redisPasswordFile                                  string
	sentinelMaster, sentinelUser, sentinelPasswordFile string

	embeddedKafka, embeddedRedis string
}

// addKafkaFlags adds what any client of the topics needs.
func addKafkaFlags(flags *pflag.FlagSet) *serverFlags {
	defer markServerFlags(flags)()
	s := &serverFlags{layout: topics.Layout{Partitions: topics.DefaultPartitions}}
	flags.StringSliceVar(&s.kafka, "kafka", nil, "Kafka brokers, as `host:port,...`")
	flags.Var(&s.prefix, "prefix", "`text` put before the names of topics, the consumer group and Redis keys, such as acme.")
	flags.StringVar(&s.dataDir, "data-dir", "", "`folder` of the embedded servers, which stand in for --kafka and --redis")
	flags.DurationVar(&s.connectTimeout, "connect-timeout", 10*time.Second, "how long to wait for a server at the start")
	flags.BoolVar(&s.kafkaTLS.on, "kafka-tls", false, "use TLS with Kafka")
	s.kafkaTLS.add(flags, "kafka", "Kafka")
	flags.StringVar(&s.kafkaSASL, "kafka-sasl", "", "SASL `mechanism`: plain, scram-sha-256 or scram-sha-512")
	flags.StringVar(&s.kafkaUser, "kafka-user", "", "SASL user `name`")
	flags.StringVar(&s.kafkaPasswordFile, "kafka-password-file", "", "`file` with the SASL password (or set TACHO_KAFKA_PASSWORD)")
	return s
}

// addTopicFlags adds what a command that creates topics needs.
func (s *serverFlags) addTopicFlags(flags *pflag.FlagSet) *serverFlags {
	defer markServerFlags(flags)()
	flags.IntVar(&s.layout.Partitions, "partitions", topics.DefaultPartitions, "`number` of partitions, if dtg.records has to be created")
	flags.DurationVar(&s.layout.RecordRetention, "record-retention", topics.DefaultRecordRetention, "how long new topics keep records and rejects")
	flags.DurationVar(&s.layout.OutputRetention, "output-retention", topics.DefaultOutputRetention, "how long new topics keep offences, trips and forecasts")
	return s
}

// addRedisFlags adds what a client of the store needs.
func (s *serverFlags) addRedisFlags(flags *pflag.FlagSet) *serverFlags {
	defer markServerFlags(flags)()
	flags.StringVar(&s.redis, "redis", "", "Redis `URL`: redis://[user@]host:port[,host:port...][/db], or rediss:// for TLS")
	flags.StringVar(&s.redisPasswordFile, "redis-password-file", "", "`file` with the Redis password (or set TACHO_REDIS_PASSWORD)")
	s.redisTLS.add(flags, "redis", "Redis")
	flags.BoolVar(&s.redisCluster, "redis-cluster", false, "the hosts of --redis are nodes of a Redis Cluster")
	flags.StringVar(&s.sentinelMaster, "redis-sentinel-master", "", "the hosts of --redis are Sentinels that watch the master of this `name`")
	flags.StringVar(&s.sentinelUser, "redis-sentinel-user", "", "user `name` for the Sentinels")
	flags.StringVar(&s.sentinelPasswordFile, "redis-sentinel-password-file", "", "`file` with the Sentinels' password (or set TACHO_REDIS_SENTINEL_PASSWORD)")
	return s
}

// addServiceFlags adds every server flag, for the command that runs the service.
func addServiceFlags(flags *pflag.FlagSet) *serverFlags {
	defer markServerFlags(flags)()
	s := addKafkaFlags(flags).addTopicFlags(flags).addRedisFlags(flags)
	flags.DurationVar(&s.sessionTimeout, "session-timeout", 10*time.Second, "how long a silent worker keeps its partitions")
	flags.StringVar(&s.embeddedKafka, "embedded-kafka", "", "loopback `address` for the embedded Kafka (default: its last, or a free port)")
	flags.StringVar(&s.embeddedRedis, "embedded-redis", "", "loopback `address` for the embedded Redis (default: its last, or a free port)")
	return s
}

func (s *serverFlags) names() topics.Names { return topics.New(string(s.prefix)) }

// hasKafka reports whether the call names a broker, directly or by its folder.
func (s *serverFlags) hasKafka() bool { return len(s.kafka) > 0 || s.dataDir != "" }

// startEmbedded starts the embedded servers and points the flags at them, unless
// the call names real ones, in which case it returns nil.
func (s *serverFlags) startEmbedded(options embedded.Options) (*embedded.Servers, error) {
	if hasKafka, hasRedis := len(s.kafka) > 0, s.redis != ""; hasKafka && hasRedis {
		return nil, nil
	} else if hasKafka || hasRedis {
		return nil, usageErrorf("give both --kafka and --redis, or neither to use the embedded servers")
	}
	options.Dir, options.KafkaAddress, options.RedisAddress = s.dataDir, s.embeddedKafka, s.embeddedRedis
	servers, err := embedded.Start(options)
	if err != nil {
		return nil, err
	}
	s.kafka, s.redis = []string{servers.KafkaAddress}, servers.RedisURL()
	return servers, nil
}

// recorded finds the embedded servers of another process, for want of the named
// flag. A call that names no server at all means those of a plain 'tacho run'.
func (s *serverFlags) recorded(flag string) (embedded.Addresses, error) {
	if _, err := os.Stat(defaultDataDir); err == nil && !s.hasKafka() && s.redis == "" {
		s.dataDir = defaultDataDir
	}
	if s.dataDir == "" {
		return embedded.Addresses{}, usageErrorf("give --%s, or the --data-dir of a 'tacho run' that has embedded servers", flag)
	}
	addresses, err := embedded.Recorded(s.dataDir)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("no 'tacho run' has used the folder %s; start one there, or give --%s", s.dataDir, flag)
	}
	return addresses, err
}

// explainStopped gives the likely cause when the servers that a folder names refuse a connection.
func (s *serverFlags) explainStopped(err error) error {
	if errors.Is(err, syscall.ECONNREFUSED) {
		return fmt.Errorf("the embedded servers of %s are not running; start 'tacho run --data-dir %[1]s'", s.dataDir)
	}
	return err
}

func (s *serverFlags) connectKafka(ctx context.Context, log *slog.Logger) (*stream.Client, error) {
	if s.layout.Partitions < 1 || s.layout.Partitions > maxPartitions {
		return nil, usageErrorf("--partitions must be from 1 to %d", maxPartitions)
	}
	config := stream.Config{SessionTimeout: s.sessionTimeout, ConnectTimeout: s.connectTimeout, Logger: log}
	for _, broker := range s.kafka {
		broker = strings.TrimSpace(broker)
		if strings.Contains(broker, "@") {
			return nil, usageErrorf("--kafka takes no login; use --kafka-sasl, --kafka-user and --kafka-password-file")
		}
		if _, port, err := net.SplitHostPort(broker); err != nil || port == "" || strings.Contains(broker, "/") {
			return nil, usageErrorf("--kafka: %q is not an address; write host:port, such as localhost:9092", broker)
		}
		config.Brokers = append(config.Brokers, broker)
	}
	if len(config.Brokers) == 0 {
		addresses, err := s.recorded("kafka")
		if err != nil {
			return nil, err
		}
		config.Brokers = []string{addresses.Kafka}
	}
	var err error
	if config.TLS, err = s.kafkaTLS.config(); err != nil {
		return nil, err
	}
	if config.SASL, err = s.login(); err != nil {
		return nil, err
	}
	client, err := stream.Connect(ctx, config)
	if len(s.kafka) == 0 {
		err = s.explainStopped(err)
	}
	return client, err
}

func (s *serverFlags) login() (stream.SASL, error) {
	switch strings.ToLower(s.kafkaSASL) {
	case "plain", "scram-sha-256", "scram-sha-512":
	case "":
		if s.kafkaUser == "" && s.kafkaPasswordFile == "" {
			return stream.SASL{}, nil
		}
		fallthrough
	default:
		return stream.SASL{}, usageErrorf("a Kafka login needs --kafka-sasl plain, scram-sha-256 or scram-sha-512")
	}
	password, err := readSecret("kafka-password", s.kafkaPasswordFile)
	if err == nil && (s.kafkaUser == "" || password == "") {
		err = usageErrorf("--kafka-sasl needs --kafka-user, and a password in --kafka-password-file or TACHO_KAFKA_PASSWORD")
	}
	return stream.SASL{Mechanism: s.kafkaSASL, User: s.kafkaUser, Password: password}, err
}

func (s *serverFlags) connectRedis(ctx context.Context, log *slog.Logger) (*shard.Store, error) {
	config := redisconn.Config{
		URL: s.redis, Cluster: s.redisCluster, SentinelMaster: s.sentinelMaster, SentinelUser: s.sentinelUser,
		ConnectTimeout: s.connectTimeout, Logger: log,
	}
	if config.URL == "" {
		addresses, err := s.recorded("redis")
		if err != nil {
			return nil, err
		}
		config.URL = addresses.Redis
	}
	if err := config.Check(); err != nil {
		return nil, usageErrorf("--redis: %w", err)
	}
	var tlsErr, passwordErr, sentinelErr error
	config.TLS, tlsErr = s.redisTLS.config()
	config.Password, passwordErr = readSecret("redis-password", s.redisPasswordFile)
	config.SentinelPassword, sentinelErr = readSecret("redis-sentinel-password", s.sentinelPasswordFile)
	if err := cmp.Or(tlsErr, passwordErr, sentinelErr); err != nil {
		return nil, err
	}
	shards, err := shard.Open(ctx, config, string(s.prefix))
	if s.redis == "" {
		err = s.explainStopped(err)
	}
	return shards, err
}

// prefixValue is the value of --prefix.
type prefixValue string

func (p *prefixValue) Type() string   { return "text" }
func (p *prefixValue) String() string { return string(*p) }

func (p *prefixValue) Set(text string) error {
	*p = prefixValue(text)
	return topics.CheckPrefix(text)
}
