//go:build integration

package e2e

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/stream"
)

// addScramUsers gives the users scram1 and scram2 a SHA-256 and a SHA-512 login,
// and scram2 the least rights that docs/servers.md names.
func addScramUsers(t *testing.T, broker string) {
	client, err := kgo.NewClient(kgo.SeedBrokers(broker))
	check(t, err)
	defer client.Close()
	var request kmsg.AlterUserSCRAMCredentialsRequest
	for mechanism, digest := range map[int8]func() hash.Hash{1: sha256.New, 2: sha512.New} {
		salted, err := pbkdf2.Key(digest, password, []byte("salt"), 4096, digest().Size())
		check(t, err)
		request.Upsertions = append(request.Upsertions, kmsg.AlterUserSCRAMCredentialsRequestUpsertion{
			Name: fmt.Sprint("scram", mechanism), Mechanism: mechanism, Iterations: 4096, Salt: []byte("salt"), SaltedPassword: salted,
		})
	}
	response, err := request.RequestWith(t.Context(), client)
	check(t, err)
	for _, result := range response.Results {
		check(t, kerr.ErrorForCode(result.ErrorCode))
	}
	var rights kmsg.CreateACLsRequest
	for resource, operations := range map[kmsg.ACLResourceType][]kmsg.ACLOperation{
		kmsg.ACLResourceTypeTopic: {kmsg.ACLOperationRead, kmsg.ACLOperationWrite, kmsg.ACLOperationDescribeConfigs},
		kmsg.ACLResourceTypeGroup: {kmsg.ACLOperationRead},
	} {
		for _, operation := range operations {
			rights.Creations = append(rights.Creations, kmsg.CreateACLsRequestCreation{
				Principal: "User:scram2", Host: "*", PermissionType: kmsg.ACLPermissionTypeAllow, Operation: operation,
				ResourceType: resource, ResourceName: "*", ResourcePatternType: kmsg.ACLResourcePatternTypeLiteral,
			})
		}
	}
	granted, err := rights.RequestWith(t.Context(), client)
	check(t, err)
	for _, result := range granted.Results {
		check(t, kerr.ErrorForCode(result.ErrorCode))
	}
}

func TestKafkaWithTLSAndSASL(t *testing.T) {
	t.Parallel()
	server, client := newIdentity(t, "broker"), newIdentity(t, "tacho")
	mutual, sasl := fmt.Sprint("127.0.0.1:", testservers.FreePort(t)), fmt.Sprint("127.0.0.1:", testservers.FreePort(t))
	const modules = "org.apache.kafka.common.security."
	broker := testservers.StartKafka(t,
		"listeners=PLAINTEXT://127.0.0.1:$KAFKA_PORT,CONTROLLER://127.0.0.1:$CONTROLLER_PORT,SSL://"+mutual+",SASL_SSL://"+sasl,
		"ssl.keystore.type=PEM", "ssl.keystore.location="+server.both,
		"ssl.truststore.type=PEM", "ssl.truststore.location="+client.certificate, "ssl.client.auth=required",
		"sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
		"listener.name.sasl_ssl.plain.sasl.jaas.config="+modules+`plain.PlainLoginModule required user_ann="`+password+`";`,
		"listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config="+modules+"scram.ScramLoginModule required;",
		"listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config="+modules+"scram.ScramLoginModule required;",
		"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
		"super.users=User:ANONYMOUS;User:CN=tacho;User:ann;User:scram1",
		// Logins run out during the test.
		"connections.max.reauth.ms=3000",
	)
	addScramUsers(t, broker.Address)
	trusting := []string{"--kafka-ca", server.certificate}
	login := func(mechanism, user string) []string {
		return append([]string{"--kafka", sasl, "--kafka-sasl", mechanism, "--kafka-user", user}, trusting...)
	}
	fromFile := []string{"--kafka-password-file", writeFile(t, "\ufeff"+password+"\r\n")}

	for name, flags := range map[string][]string{
		"client certificate": append([]string{"--kafka", mutual, "--kafka-cert", client.certificate, "--kafka-key", client.key}, trusting...),
		"plain":              append(login("plain", "ann"), fromFile...),
		"scram-sha-256":      append(login("scram-sha-256", "scram1"), fromFile...),
		"scram-sha-512":      append(login("scram-sha-512", "scram2"), fromFile...),
	} {
		t.Run(name, func(t *testing.T) {
			fleet := newSmallFleet(t)
			if slices.Contains(flags, "scram2") {
				wantRefusal(t, "Authorization Failed", nil, append([]string{"replay", fleet.recordsPath, "--prefix", fleet.names.Prefix}, flags...)...)
				owner, err := stream.Connect(t.Context(), stream.Config{Brokers: []string{broker.Address}})
				check(t, err)
				defer owner.Close()
				check(t, owner.EnsureTopics(t.Context(), fleet.names.Specs(topics.Layout{Partitions: 4})...))
			}
			service := fleet.serve(nil, append(flags, "--redis", testservers.Redis(t))...)
			flags = append(flags, "--prefix", fleet.names.Prefix)
			tacho(t, append([]string{"replay", fleet.recordsPath}, flags...)...)
			fleet.checkOutputs(service, func(topic string) string { return tacho(t, append([]string{"tail", topic, "--exit"}, flags...)...) })
			stopWithoutLeak(t, service)
		})
	}

	tail := func(flags ...string) []string { return slices.Concat([]string{"tail", "absent", "--exit"}, flags) }
	right, wrong := []string{"TACHO_KAFKA_PASSWORD=" + password}, []string{"TACHO_KAFKA_PASSWORD=not-" + password}
	wantRefusal(t, "no such topic", right, tail(login("plain", "ann")...)...)
	wantRefusal(t, "Authentication Failed", wrong, tail(login("plain", "ann")...)...)
	wantRefusal(t, "Authentication Failed", wrong, tail(login("scram-sha-512", "scram2")...)...)
	wantRefusal(t, "certificate", nil, tail("--kafka", mutual, "--kafka-tls")...)
	wantRefusal(t, "TLS and SASL settings", nil, tail("--kafka", mutual, "--kafka-ca", server.certificate)...)
	wantRefusal(t, "TLS and SASL settings", nil, tail("--kafka", sasl, "--kafka-ca", server.certificate)...)
	wantRefusal(t, "TLS and SASL settings", nil, tail("--kafka", mutual)...)
}
