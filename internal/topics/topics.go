// Package topics names the product's Kafka topics and says how each is set up.
package topics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"tachostream/stream"
)

// Names are the names that one deployment uses in Kafka.
type Names struct {
	Prefix                            string
	Records, Offences, Trips, Rejects string
	Hours, Accidents, Weather         string
	Risk, Roads                       string
	Dismissals                        string
	// Models is private to the service.
	Models string
	// Pseudonymous exists only in a deployment that has a key for it.
	Pseudonymous string
	// Group is the consumer group of the workers that read Records.
	Group string
}

// New returns the names with a prefix, which is put in front as it is.
func New(prefix string) Names {
	return Names{
		Prefix:       prefix,
		Records:      prefix + "dtg.records",
		Offences:     prefix + "dtg.offences",
		Trips:        prefix + "dtg.trips",
		Rejects:      prefix + "dtg.rejects",
		Hours:        prefix + "traffic.hourly",
		Accidents:    prefix + "traffic.accidents",
		Weather:      prefix + "weather.hourly",
		Risk:         prefix + "risk.hourly",
		Roads:        prefix + "risk.roads",
		Dismissals:   prefix + "dtg.dismissals",
		Pseudonymous: prefix + "dtg.offences.pseudonymous",
		Models:       prefix + "risk.models",
		Group:        prefix + "tacho",
	}
}

// Public lists the topics that other programs may use, without a prefix.
func Public() []string {
	n := New("")
	return []string{n.Records, n.Offences, n.Trips, n.Dismissals, n.Pseudonymous, n.Rejects, n.Hours, n.Accidents, n.Weather, n.Risk, n.Roads}
}

var legalPrefix = regexp.MustCompile(`^[A-Za-z0-9._-]{0,100}$`)

// CheckPrefix refuses a prefix that Kafka would not take. That also keeps out
// the braces and wildcards that mean something in a Redis key.
func CheckPrefix(prefix string) error {
	if !legalPrefix.MatchString(prefix) {
		return errors.New("use up to 100 letters, digits, dots, dashes and underscores, such as acme. or backfill-2024")
	}
	return nil
}

// Defaults for a Layout.
const (
	DefaultPartitions = 12
	// DefaultRecordRetention exceeds the 7 days in which an hour can be revised.
	DefaultRecordRetention = 8 * 24 * time.Hour
	DefaultOutputRetention = 30 * 24 * time.Hour
)

// Layout sizes the topics that are created. A zero field takes its default.
type Layout struct {
	Partitions int
	// RecordRetention is for Records, and for Rejects, which are as private.
	RecordRetention time.Duration
	// OutputRetention is for Offences, Trips, Dismissals, Risk and Roads.
	OutputRetention time.Duration
}

// Specs describes every topic, Records first.
func (n Names) Specs(layout Layout) []stream.Topic {
	if layout.Partitions == 0 {
		layout.Partitions = DefaultPartitions
	}
	if layout.RecordRetention == 0 {
		layout.RecordRetention = DefaultRecordRetention
	}
	if layout.OutputRetention == 0 {
		layout.OutputRetention = DefaultOutputRetention
	}
	return []stream.Topic{
		{Name: n.Records, Partitions: layout.Partitions, Retention: layout.RecordRetention, AppendTime: true},
		{Name: n.Offences, Partitions: layout.Partitions, Retention: layout.OutputRetention},
		{Name: n.Trips, Partitions: layout.Partitions, Retention: layout.OutputRetention},
		{Name: n.Rejects, Partitions: layout.Partitions, Retention: layout.RecordRetention},
		{Name: n.Dismissals, Partitions: layout.Partitions, Retention: layout.OutputRetention},
		{Name: n.Hours, Partitions: 1, Compacted: true},
		{Name: n.Accidents, Partitions: 1, Compacted: true},
		{Name: n.Weather, Partitions: 1, Compacted: true},
		{Name: n.Models, Partitions: 1, Compacted: true},
		{Name: n.Risk, Partitions: 1, Retention: layout.OutputRetention},
		{Name: n.Roads, Partitions: 1, Retention: layout.OutputRetention},
	}
}

// PseudonymousSpec has one partition, since a vehicle's partition would hint at its id.
func (n Names) PseudonymousSpec(layout Layout) stream.Topic {
	return stream.Topic{Name: n.Pseudonymous, Partitions: 1, Retention: cmp.Or(layout.OutputRetention, DefaultOutputRetention)}
}

// Ensure creates the topics that are missing, and returns the partition count
// of Records. If Records exists, its count is the one that the others get.
func (n Names) Ensure(ctx context.Context, client *stream.Client, layout Layout) (partitions int, err error) {
	if err := client.EnsureTopics(ctx, n.Specs(layout)[0]); err != nil {
		return 0, err
	}
	bounds, err := client.Bounds(ctx, n.Records)
	if err != nil {
		return 0, err
	}
	layout.Partitions = len(bounds)
	return len(bounds), client.EnsureTopics(ctx, n.Specs(layout)[1:]...)
}

// ControlHeader marks a message on Records that carries no record. Its value
// is Tick, End, or one of package fleet's orders.
const ControlHeader = "tacho-control"

const (
	// Tick puts the passing of time into a quiet partition's log.
	Tick = "tick"
	// End says that the input is complete: whatever is open can be closed.
	End = "end"
)

// Control returns a control message of a kind.
func Control(kind string) stream.Message {
	return stream.Message{Headers: []stream.Header{{Name: ControlHeader, Value: []byte(kind)}}}
}

// IsControl reports whether a message is a control message of any kind.
func IsControl(message *stream.Message) bool { return message.Header(ControlHeader) != nil }

// WriteEnd writes End to every partition of Records.
func (n Names) WriteEnd(ctx context.Context, client *stream.Client) error {
	bounds, err := client.Bounds(ctx, n.Records)
	for partition := 0; err == nil && partition < len(bounds); partition++ {
		_, err = client.PublishTo(ctx, n.Records, partition, []stream.Message{Control(End)})
	}
	if err != nil {
		return fmt.Errorf("marking the end of the input: %w", err)
	}
	return nil
}
