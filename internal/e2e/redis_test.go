//go:build integration

package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"tachostream/internal/testservers"
)

// runThrough sends a whole fleet through a service with these Redis flags,
// calling midway once half of it is committed.
func runThrough(t *testing.T, fleet *smallFleet, midway func(), env []string, redisFlags ...string) {
	t.Helper()
	kafka := testservers.KafkaClient(t)
	service := fleet.serve(env, append(redisFlags, "--kafka", testservers.Kafka(t))...)
	half := len(fleet.records) / 2
	fleet.send(kafka, fleet.records[:half])
	if midway != nil {
		service.await("the first commits", func() bool {
			stdout, _, _ := tryTacho(t, env, append([]string{"status", "--json", "--prefix", fleet.names.Prefix}, redisFlags...)...)
			return committedMessages(stdout) == half
		})
		midway()
	}
	fleet.send(kafka, fleet.records[half:])
	check(t, fleet.names.WriteEnd(t.Context(), kafka))
	fleet.checkOutputs(service, fleet.reading(kafka))
	stopWithoutLeak(t, service)
}

// committedMessages adds up the offsets that 'tacho status --json' prints.
func committedMessages(status string) (sum int) {
	var parsed struct{ Partitions []struct{ Offset int } }
	if json.Unmarshal([]byte(status), &parsed) == nil {
		for _, partition := range parsed.Partitions {
			sum += partition.Offset
		}
	}
	return sum
}

func runAgainst(t *testing.T, redisFlags ...string) []string {
	return append([]string{"run", "--listen", "127.0.0.1:0", "--kafka", testservers.Kafka(t), "--prefix", testservers.Prefix(t)}, redisFlags...)
}

func admin(t *testing.T, server *testservers.Server, password string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: server.Address, Password: password})
	t.Cleanup(func() { client.Close() })
	return client
}

func TestRedisWithTLSAndARestrictedUser(t *testing.T) {
	t.Parallel()
	fleet, own, client := newSmallFleet(t), newIdentity(t, "redis"), newIdentity(t, "tacho")
	server := testservers.StartRedis(t, "port 0", "tls-port $REDIS_PORT",
		"tls-cert-file "+own.certificate, "tls-key-file "+own.key, "tls-ca-cert-file "+client.certificate,
		"user default off",
		// The rule that docs/servers.md gives.
		fmt.Sprintf("user tacho on >%s ~%s* &%[2]s* +@all -@dangerous +info", password, fleet.names.Prefix))
	url := "rediss://tacho@" + server.Address
	flags := []string{"--redis", url, "--redis-ca", own.certificate, "--redis-cert", client.certificate, "--redis-key", client.key}
	runThrough(t, fleet, nil, nil, append(flags, "--redis-password-file", writeFile(t, password))...)

	wantRefusal(t, "WRONGPASS", []string{"TACHO_REDIS_PASSWORD=not-" + password}, runAgainst(t, flags...)...)
	wantRefusal(t, "certificate", nil, runAgainst(t, "--redis", "rediss://tacho:"+password+"@"+server.Address)...)
	wantRefusal(t, "TLS and login settings", nil, runAgainst(t, "--redis", "redis://tacho:"+password+"@"+server.Address)...)
}

func TestRedisSentinelFailover(t *testing.T) {
	t.Parallel()
	secured := []string{"requirepass " + password, "masterauth " + password, "repl-diskless-sync-delay 0"}
	master := testservers.StartRedis(t, secured...)
	masterAddress := strings.Replace(master.Address, ":", " ", 1)
	replica := testservers.StartRedis(t, append(secured, "replicaof "+masterAddress)...)
	replicaAdmin := admin(t, replica, password)
	eventually(t, "replication", func() bool { return strings.Contains(replicaAdmin.Info(t.Context()).Val(), "master_link_status:up") })
	sentinel := testservers.StartRedis(t, "requirepass "+password+"-2", "appendonly no",
		"sentinel monitor main "+masterAddress+" 1", "sentinel auth-pass main "+password, "sentinel down-after-milliseconds main 2000")
	sentinelAdmin := admin(t, sentinel, password+"-2")
	eventually(t, "the Sentinel to know the replica", func() bool {
		return strings.Contains(sentinelAdmin.Info(t.Context()).Val(), "slaves=1")
	})

	env := []string{"TACHO_REDIS_PASSWORD=" + password, "TACHO_REDIS_SENTINEL_PASSWORD=" + password + "-2"}
	runThrough(t, newSmallFleet(t), master.Kill, env, "--redis", sentinel.Address, "--redis-sentinel-master", "main")
	if !strings.Contains(replicaAdmin.Info(t.Context()).Val(), "role:master") {
		t.Error("the replica did not take over")
	}
	wantRefusal(t, "add --redis-sentinel-master", []string{"TACHO_REDIS_PASSWORD=" + password + "-2"}, runAgainst(t, "--redis", sentinel.Address)...)
}

func TestRedisCluster(t *testing.T) {
	t.Parallel()
	const nodeCount, slotCount = 3, 16384
	var nodes []*redis.Client
	var first string
	for i := range nodeCount {
		busPort := testservers.FreePort(t)
		server := testservers.StartRedis(t, "cluster-enabled yes", fmt.Sprint("cluster-port ", busPort))
		nodes = append(nodes, admin(t, server, ""))
		check(t, nodes[i].Do(t.Context(), "CLUSTER", "ADDSLOTSRANGE", i*slotCount/nodeCount, (i+1)*slotCount/nodeCount-1).Err())
		if host, port, _ := strings.Cut(server.Address, ":"); i == 0 {
			first = server.Address
		} else {
			check(t, nodes[0].Do(t.Context(), "CLUSTER", "MEET", host, port, busPort).Err())
		}
	}
	for _, node := range nodes {
		eventually(t, "the cluster to form", func() bool { return strings.Contains(node.ClusterInfo(t.Context()).Val(), "cluster_state:ok") })
	}
	runThrough(t, newSmallFleet(t), nil, nil, "--redis", first, "--redis-cluster")
	used := 0
	for _, node := range nodes {
		if node.DBSize(t.Context()).Val() > 0 {
			used++
		}
	}
	if used < 2 {
		t.Errorf("the keys are on %d of %d nodes", used, nodeCount)
	}
	wantRefusal(t, "add --redis-cluster", nil, runAgainst(t, "--redis", first)...)
}
