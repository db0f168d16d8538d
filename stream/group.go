package stream

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/consumer"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/leavegroup"
	"github.com/segmentio/kafka-go/protocol/offsetfetch"
	"github.com/segmentio/kafka-go/protocol/syncgroup"
)

const (
	rebalanceTimeout = 30 * time.Second
	// The assignment is round robin. Its own name keeps other consumers, which
	// would take partitions without working on them, out of the group.
	assignorName = "tachostream"
)

// member speaks Kafka's group protocol for one call of Consume.
type member struct {
	client       *Client
	group, topic string
	coordinator  atomic.Pointer[string] // nil until found
}

// session is a member's place in one generation of its group.
type session struct {
	*member
	id         string
	generation int32
	partitions int
}

func askCoordinator[Response protocol.Message](ctx context.Context, m *member, wait time.Duration, request protocol.Message) (response Response, err error) {
	address := m.coordinator.Load()
	if address == nil {
		found, err := askAny[*findcoordinator.Response](ctx, m.client, &findcoordinator.Request{Key: m.group})
		if err == nil {
			err = brokerError(found.ErrorCode, "")
		}
		if err != nil {
			return response, err
		}
		address = new(joinAddress(found.Host, found.Port))
		m.coordinator.Store(address)
	}
	response, err = ask[Response](ctx, m.client, *address, wait, request)
	if err != nil && !errors.Is(err, context.Canceled) {
		m.coordinator.Store(nil)
	}
	return response, err
}

// check turns the coordinator's code into an error, noting if it has moved.
func (m *member) check(code int16) error {
	switch kafka.Error(code) {
	case kafka.NotCoordinatorForGroup, kafka.GroupCoordinatorNotAvailable:
		m.coordinator.Store(nil)
	case kafka.InvalidSessionTimeout:
		return brokerError(code, fmt.Sprintf("%s is outside the broker's group.min.session.timeout.ms and group.max.session.timeout.ms",
			m.client.config.SessionTimeout))
	case kafka.InconsistentGroupProtocol:
		return brokerError(code, "another program uses this group's name")
	}
	return brokerError(code, "")
}

// join takes part in one rebalance. The session that it returns holds the id to
// use next time, even after an error.
func (m *member) join(ctx context.Context, id string) (session, []*Claim, error) {
	s := session{member: m, id: id}
	claims, err := s.negotiate(ctx)
	switch {
	case errors.Is(err, kafka.UnknownMemberId):
		s.id = ""
		err = errors.New("the group has forgotten this member")
	case errors.Is(err, kafka.RebalanceInProgress), errors.Is(err, kafka.IllegalGeneration):
		err = errors.New("the group is rebalancing")
	case errors.Is(err, ErrNoTopic):
		// Joining now would mean an empty share until the next rebalance.
		err = fmt.Errorf("topic %s does not exist yet", m.topic)
	}
	return s, claims, err
}

func (s *session) negotiate(ctx context.Context) ([]*Claim, error) {
	fresh, err := s.client.freshLayout(ctx, s.topic)
	if err != nil {
		return nil, err
	}
	// With the partition count in it, the subscription changes when the topic
	// grows, which makes the coordinator rebalance whoever notices first.
	count := binary.BigEndian.AppendUint32(nil, uint32(len(fresh.leaders)))
	joined, err := s.enter(ctx, count)
	if errors.Is(err, kafka.MemberIDRequired) {
		joined, err = s.enter(ctx, count)
	}
	if err != nil {
		return nil, err
	}
	s.generation = joined.GenerationID
	request := &syncgroup.Request{GroupID: s.group, GenerationID: s.generation, MemberID: s.id}
	if joined.LeaderID == s.id {
		if request.Assignments, err = s.shareOut(joined.Members, count); err != nil {
			return nil, err
		}
	}
	synced, err := askCoordinator[*syncgroup.Response](ctx, s.member, s.client.config.SessionTimeout, request)
	if err == nil {
		err = s.check(synced.ErrorCode)
	}
	if err != nil {
		return nil, err
	}
	var share consumer.Assignment
	if err := protocol.Unmarshal(synced.Assignments, 0, &share); err != nil || len(share.UserData) < 4 || len(share.AssignedPartitions) != 1 {
		return nil, errors.New("the group's leader sent no assignment")
	}
	if topic := share.AssignedPartitions[0].Topic; topic != s.topic {
		return nil, permanent{fmt.Errorf("its other members read %s, not %s", topic, s.topic)}
	}
	s.partitions = int(binary.BigEndian.Uint32(share.UserData))
	return s.claim(ctx, share.AssignedPartitions[0].Partitions)
}

func (s *session) enter(ctx context.Context, count []byte) (*joingroup.Response, error) {
	subscription, err := protocol.Marshal(0, consumer.Subscription{Topics: []string{s.topic}, UserData: count})
	if err != nil {
		return nil, permanent{err}
	}
	joined, err := askCoordinator[*joingroup.Response](ctx, s.member, rebalanceTimeout, &joingroup.Request{
		GroupID:            s.group,
		MemberID:           s.id,
		SessionTimeoutMS:   int32(s.client.config.SessionTimeout.Milliseconds()),
		RebalanceTimeoutMS: int32(rebalanceTimeout.Milliseconds()),
		ProtocolType:       "consumer",
		Protocols:          []joingroup.RequestProtocol{{Name: assignorName, Metadata: subscription}},
	})
	if err != nil {
		return nil, err
	}
	if joined.MemberID != "" {
		s.id = joined.MemberID
	}
	return joined, s.check(joined.ErrorCode)
}

// shareOut deals the partitions to the members, as the group's leader must.
func (s *session) shareOut(members []joingroup.ResponseMember, count []byte) ([]syncgroup.RequestAssignment, error) {
	slices.SortFunc(members, func(a, b joingroup.ResponseMember) int { return strings.Compare(a.MemberID, b.MemberID) })
	var assignments []syncgroup.RequestAssignment
	for i, member := range members {
		share := consumer.TopicPartition{Topic: s.topic}
		for partition := i; partition < int(binary.BigEndian.Uint32(count)); partition += len(members) {
			share.Partitions = append(share.Partitions, int32(partition))
		}
		encoded, err := protocol.Marshal(0, consumer.Assignment{AssignedPartitions: []consumer.TopicPartition{share}, UserData: count})
		if err != nil {
			return nil, permanent{err}
		}
		assignments = append(assignments, syncgroup.RequestAssignment{MemberID: member.MemberID, Assignment: encoded})
	}
	return assignments, nil
}

// claim looks up the group's offsets for the partitions of this member.
func (s *session) claim(ctx context.Context, partitions []int32) ([]*Claim, error) {
	if len(partitions) == 0 {
		return nil, nil
	}
	response, err := askCoordinator[*offsetfetch.Response](ctx, s.member, 0, &offsetfetch.Request{
		GroupID: s.group,
		Topics:  []offsetfetch.RequestTopic{{Name: s.topic, PartitionIndexes: partitions}},
	})
	if err == nil {
		err = s.check(response.ErrorCode)
	}
	if err != nil {
		return nil, err
	}
	mirrored := map[int32]int64{}
	for _, topic := range response.Topics {
		for _, partition := range topic.Partitions {
			if err := s.check(partition.ErrorCode); err != nil {
				return nil, err
			}
			mirrored[partition.PartitionIndex] = partition.CommittedOffset
		}
	}
	claims := make([]*Claim, len(partitions))
	for i, partition := range partitions {
		offset, found := mirrored[partition]
		if !found {
			offset = -1
		}
		claims[i] = &Claim{Partition: int(partition), Partitions: s.partitions, Mirrored: offset, session: *s}
	}
	return claims, nil
}

// leave spares the others waiting out this member's session timeout.
func (m *member) leave(ctx context.Context, id string) {
	if id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, courtesyTimeout)
	defer cancel()
	err := m.client.retry(ctx, "leave group", func() error {
		response, err := askCoordinator[*leavegroup.Response](ctx, m, 0, &leavegroup.Request{GroupID: m.group, MemberID: id})
		if err != nil {
			return err
		}
		return m.check(response.ErrorCode)
	})
	if err != nil && !errors.Is(err, kafka.UnknownMemberId) {
		m.client.log.Warn("could not leave the group; its partitions move after the session timeout", "group", m.group, "error", err)
	}
}
