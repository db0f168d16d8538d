package stream_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/goleak"

	"tachostream/internal/embedded"
	"tachostream/internal/testservers"
	"tachostream/stream"
)

func connectTo(t testing.TB, config stream.Config, brokers string) *stream.Client {
	t.Helper()
	config.Brokers, config.Logger = strings.Split(brokers, ","), testservers.Logger(t)
	client, err := stream.Connect(bounded(t), config)
	mustSucceed(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

// cable carries a fake cluster's connections. While cut, it drops what the
// brokers send without closing anything, as a dead network does.
type cable struct{ cut atomic.Bool }

type cableListener struct {
	net.Listener
	*cable
}

type cableConn struct {
	net.Conn
	*cable
}

func (l cableListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return cableConn{conn, l.cable}, err
}

func (c cableConn) Write(data []byte) (int, error) {
	if c.cut.Load() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func fakeCluster(t testing.TB, config stream.Config, options ...kfake.Opt) (*kfake.Cluster, *cable, *stream.Client) {
	t.Helper()
	wire := &cable{}
	cluster, err := kfake.NewCluster(append(options, kfake.GroupMinSessionTimeout(time.Millisecond),
		kfake.ListenFn(func(network, address string) (net.Listener, error) {
			listener, err := net.Listen(network, address)
			return cableListener{listener, wire}, err
		}))...)
	mustSucceed(t, err)
	t.Cleanup(cluster.Close)
	return cluster, wire, connectTo(t, config, cluster.ListenAddrs()[0])
}

func TestPublishWaitsForAllReplicasAndFollowsLeaders(t *testing.T) {
	t.Parallel()
	cluster, _, client := fakeCluster(t, stream.Config{})
	topic := createTopic(t, client, stream.Topic{Partitions: 6})
	var requests atomic.Int32
	cluster.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		if requests.Add(1); request.(*kmsg.ProduceRequest).Acks != -1 {
			t.Error("a request did not ask for every replica's acknowledgement")
		}
		return nil, nil, false
	})
	reader, read := client.NewReader(topic, 0, 0), int64(0)
	for round := range 5 {
		mustSucceed(t, client.Publish(bounded(t), numbered(topic, 100*round, 100)))
		cluster.ShufflePartitionLeaders()
		batch, err := reader.Fetch(bounded(t), time.Second)
		mustSucceed(t, err)
		read += int64(len(batch.Messages))
	}
	if values, next := scanValues(t, client, topic); len(values) != 500 || read != next[0] || requests.Load() == 0 {
		t.Errorf("%d messages stored, %d of %d read, in %d requests", len(values), read, next[0], requests.Load())
	}
}

func TestPublishFitsASmallLimitAndReturnsARefusal(t *testing.T) {
	t.Parallel()
	cluster, _, client := fakeCluster(t, stream.Config{})
	mustSucceed(t, cluster.CreateTopic("small", 1, map[string]string{"max.message.bytes": "1000"}))
	publishNumbers(t, client, "small", 0, 0, 1000)
	values, _ := scanValues(t, client, "small")
	wantNumbers(t, values, 0, 1000)

	cluster.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		response := request.ResponseKind().(*kmsg.ProduceResponse)
		response.Topics = []kmsg.ProduceResponseTopic{{Topic: "small", Partitions: []kmsg.ProduceResponseTopicPartition{
			{ErrorCode: kerr.TopicAuthorizationFailed.Code},
		}}}
		return response, nil, true
	})
	if err := client.Publish(bounded(t), numbered("small", 0, 1)); err == nil || !strings.Contains(err.Error(), "Authorization") {
		t.Errorf("a refusal gave %v", err)
	}
}

func TestOnlyEnsureTopicsCreatesATopic(t *testing.T) {
	t.Parallel()
	cluster, _, client := fakeCluster(t, stream.Config{}, kfake.AllowAutoTopicCreation())
	_, boundsErr := client.Bounds(bounded(t), "typo")
	_, fetchErr := client.NewReader("typo", 0, 0).Fetch(bounded(t), 0)
	_, followErr := client.Follow(bounded(t), "typo", nil, nil)
	for _, err := range []error{boundsErr, fetchErr, followErr, client.Publish(bounded(t), numbered("typo", 0, 1))} {
		if !errors.Is(err, stream.ErrNoTopic) {
			t.Errorf("got %v", err)
		}
	}
	if cluster.TopicInfo("typo") != nil {
		t.Error("the topic was created")
	}
}

func TestACutNetworkRevokesClaimsAndIsRiddenOut(t *testing.T) {
	t.Parallel()
	_, wire, client := fakeCluster(t, stream.Config{SessionTimeout: 500 * time.Millisecond, RequestTimeout: 300 * time.Millisecond})
	topic := createTopic(t, client, stream.Topic{})
	publishNumbers(t, client, topic, 0, 0, 3)
	h := newHolders(t, topic)
	h.join(client, "a")
	h.await(map[string]int{"a": 1})

	wire.cut.Store(true)
	fetched := make(chan int)
	go func() {
		batch, _ := client.NewReader(topic, 0, 0).Fetch(bounded(t), 0)
		fetched <- len(batch.Messages)
	}()
	h.await(map[string]int{})
	wire.cut.Store(false)
	if count := <-fetched; count != 3 {
		t.Errorf("fetched %d messages", count)
	}
	h.await(map[string]int{"a": 1})
}

func TestShutdownDoesNotWaitForADeadNetwork(t *testing.T) {
	t.Parallel()
	_, wire, client := fakeCluster(t, stream.Config{SessionTimeout: 4 * time.Minute, RequestTimeout: time.Hour})
	h := newHolders(t, createTopic(t, client, stream.Topic{}))
	leave := h.join(client, "a")
	h.await(map[string]int{"a": 1})
	wire.cut.Store(true)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := client.Publish(ctx, numbered(h.topic, 0, 1)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Publish gave %v", err)
	}
	leave()
}

func TestABrokerRestartIsRiddenOut(t *testing.T) {
	t.Parallel()
	options := embedded.Options{Dir: t.TempDir(), Logger: testservers.Logger(t)}
	servers, err := embedded.Start(options)
	mustSucceed(t, err)
	t.Cleanup(func() { servers.Close() })
	checkRestart(t, servers.KafkaAddress, func() { mustSucceed(t, servers.Close()) }, func() {
		servers, err = embedded.Start(options)
		mustSucceed(t, err)
	})
}

// checkRestart has a reader, a publisher and a member at work through an outage.
func checkRestart(t *testing.T, brokers string, stop, start func()) {
	ctx, client := bounded(t), connectTo(t, stream.Config{SessionTimeout: time.Second}, brokers)
	topic := createTopic(t, client, stream.Topic{})
	publishNumbers(t, client, topic, 0, 0, 5)
	h := newHolders(t, topic)
	h.join(client, "a")
	h.await(map[string]int{"a": 1})
	var values []string
	results := make(chan error, 2)
	enough := errors.New("enough")
	go func() {
		_, err := client.Follow(ctx, topic, nil, func(m *stream.Message) error {
			if values = append(values, string(m.Value)); len(values) == 10 {
				return enough
			}
			return nil
		})
		results <- err
	}()
	stop()
	go func() { results <- client.Publish(ctx, numbered(topic, 5, 5)) }()
	h.await(map[string]int{})
	start()
	for range 2 {
		if err := <-results; err != nil && !errors.Is(err, enough) {
			t.Fatal(err)
		}
	}
	wantNumbers(t, values, 0, 10)
	h.await(map[string]int{"a": 1})
}

func TestCloseEndsCallsAndLeavesNothingRunning(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	cluster, _, client := fakeCluster(t, stream.Config{})
	defer cluster.Close()
	topic := createTopic(t, client, stream.Topic{Partitions: 3})
	publishNumbers(t, client, topic, 0, 0, 1)
	_, err := client.Follow(bounded(t), topic, nil, func(*stream.Message) error { return client.Close() })
	if err == nil || !strings.Contains(err.Error(), "closed") {
		t.Errorf("Follow gave %v", err)
	}
}

func TestConnectSaysWhyItFailed(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	mustSucceed(t, err)
	defer silent.Close()
	secured, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.EnableSASL(), kfake.Superuser("PLAIN", "ann", "right"))
	mustSucceed(t, err)
	defer secured.Close()
	connectTo(t, stream.Config{SASL: stream.SASL{Mechanism: "plain", User: "ann", Password: "right"}}, secured.ListenAddrs()[0])
	for want, config := range map[string]stream.Config{
		"write host:port": {Brokers: []string{"nonsense"}},
		"did not answer":  {Brokers: []string{silent.Addr().String()}, RequestTimeout: 50 * time.Millisecond},
		"SASL login":      {Brokers: secured.ListenAddrs(), SASL: stream.SASL{Mechanism: "plain", User: "ann", Password: "wrong"}},
	} {
		config.ConnectTimeout = 500 * time.Millisecond
		if _, err := stream.Connect(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
