// Package pipeline is the work on one partition of the record log: decode,
// detect, count, publish, and commit to Redis.
package pipeline

import (
	"encoding/json"
	"log/slog"
	"strconv"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/fleet"
	"tachostream/internal/message"
	"tachostream/internal/metrics"
	"tachostream/internal/roadspeed"
	"tachostream/internal/scorecard"
	"tachostream/internal/shard"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const (
	// A live partition gets a tick at least this often, so that its watermark moves.
	heartbeat = 30 * time.Second
	// If this machine's clock is ahead of the broker's, a tick comes back too
	// early. The gap keeps that from flooding the log.
	leastTickGap = 500 * time.Millisecond
)

// Config is the same for every partition of a deployment.
type Config struct {
	Topics   topics.Names
	Shards   *shard.Store
	Detect   detect.Config
	Zones    *aggregate.Zones
	Location *time.Location // of times written without a zone
	Grace    time.Duration  // after which an hour closes
	// RoadNetwork is the fingerprint of the roads in Detect, if there are any.
	RoadNetwork string
	// Retention is how long scorecards stay in Redis. Offences stay no longer.
	Retention, OffenceRetention time.Duration
	// PseudonymKey, if set, turns the pseudonymous topic on.
	PseudonymKey fleet.PseudonymKey
	Metrics      *metrics.Set
	Log          *slog.Logger
}

// Outputs lists the topics that partitions publish to.
func (c *Config) Outputs() []string {
	outputs := []string{c.Topics.Offences, c.Topics.Trips, c.Topics.Rejects, c.Topics.Dismissals}
	if c.PseudonymKey != nil {
		outputs = append(outputs, c.Topics.Pseudonymous)
	}
	return outputs
}

// partition is a stream.Processor, and the sink of its own detector.
type partition struct {
	*Config
	number   int
	label    string
	log      *slog.Logger
	owner    *shard.Owner
	detector *detect.Detector
	counter  *aggregate.Counter
	fleet    *fleet.Writer
	speeds   roadspeed.Sums
	strays   strays
	// edited holds vehicles whose meters changed without the detector's knowing.
	edited  []*detect.Vehicle
	ordered bool // an order or an end marker waits for the next commit

	progress    Progress
	unreadable  int64 // records that the decoder refused
	undecodable int64
	lag         int64
	committed   Status
	lastTick    time.Time

	intake
	out   *stream.Outbox
	value []byte // of the output or state being written
}

// vehicle is what a partition keeps with each of the detector's vehicles.
type vehicle struct {
	trail aggregate.Trail
	meter scorecard.Meter
	saved bool // it has been committed before
}

func vehicleOf(v *detect.Vehicle) *vehicle {
	own, known := v.Data.(*vehicle)
	if !known {
		own = new(vehicle)
		v.Data = own
	}
	return own
}

// Sample implements detect.Sink.
func (p *partition) Sample(s *detect.Sample) {
	own := vehicleOf(s.Vehicle)
	p.counter.AddSample(s, &own.trail)
	p.fleet.AddSample(s, &own.meter)
	if s.Road >= 0 {
		p.speeds.Add(s)
	}
}

// Offence implements detect.Sink.
func (p *partition) Offence(o *detect.Offence) {
	var zone, cell string
	if key := p.counter.AddOffence(o); key != 0 {
		zone = p.Zones.ID(key)
	}
	if o.Position.Known {
		cell = aggregate.H3Cell(o.Position.Lon, o.Position.Lat)
	}
	kept := message.NewOffence(o, zone, cell)
	p.value = message.AppendOffence(p.value[:0], o, zone, cell)
	p.out.Send(p.Topics.Offences, kept.ID, kafkaKey(o.Vehicle), p.value)
	p.fleet.Keep(o, &kept)
	// A card that shows the offence also shows the distance up to it.
	p.fleet.Read(o.Vehicle, &vehicleOf(o.Vehicle).meter)
	if p.PseudonymKey != nil {
		disguised := p.PseudonymKey.Disguise(&kept)
		value, _ := json.Marshal(disguised) // its times and numbers have passed the detector
		p.out.Send(p.Topics.Pseudonymous, disguised.ID, []byte(disguised.VehicleID), value)
	}
	p.Metrics.Offences.WithLabelValues(o.Kind.String()).Inc()
}

// Trip implements detect.Sink.
func (p *partition) Trip(t *detect.Trip) {
	p.fleet.Read(t.Vehicle, &vehicleOf(t.Vehicle).meter)
	p.value = message.AppendTrip(p.value[:0], t)
	p.out.Send(p.Topics.Trips, t.ID.String(), kafkaKey(t.Vehicle), p.value)
}

// Warning implements detect.Sink.
func (p *partition) Warning(w *detect.Warning) {
	p.log.Warn(w.Message, "fleet", w.Vehicle.Fleet(), "vehicle", w.Vehicle.ID(), "likely_unit", w.LikelyUnit)
}

func kafkaKey(v *detect.Vehicle) []byte {
	return wire.AppendKey(nil, &detect.Record{FleetID: v.Fleet(), VehicleID: v.ID()})
}

// Pause implements stream.Processor.
func (p *partition) Pause(lag int64) (commit bool, tick *stream.Message) {
	p.lag = lag
	p.Metrics.Lag.WithLabelValues(p.label).Set(float64(lag))
	clock, last := p.detector.Clock(), p.committed.Progress
	if now := time.Now(); p.Detect.Live && lag == 0 && now.Sub(p.lastTick) >= leastTickGap && now.UnixMilli() >= p.nextTick() {
		p.lastTick, tick = now, new(topics.Control(topics.Tick))
	}
	// Hours close on what is committed, and people wait for orders, so these do not wait their turn.
	return p.ordered || p.nextClose(clock) != p.nextClose(last.Clock), tick
}

// nextTick returns the time at which the log should next show that time has passed.
func (p *partition) nextTick() int64 {
	clock := p.detector.Clock()
	next := min(clock+heartbeat.Milliseconds(), p.nextClose(clock))
	if deadline, pending := p.detector.NextDeadline(); pending {
		next = min(next, deadline)
	}
	return next
}

// nextClose returns the first time after clock at which an hour closes.
func (p *partition) nextClose(clock int64) int64 {
	return time.UnixMilli(clock).Add(-p.Grace).Truncate(time.Hour).Add(time.Hour + p.Grace).UnixMilli()
}

// Close implements stream.Processor.
func (p *partition) Close() {
	p.Metrics.Lag.DeleteLabelValues(p.label)
	p.Metrics.Watermark.DeleteLabelValues(p.label)
	p.Metrics.Vehicles.DeleteLabelValues(p.label)
}

func newPartition(config *Config, claim *stream.Claim, owner *shard.Owner) *partition {
	p := &partition{
		Config: config, number: claim.Partition, label: strconv.Itoa(claim.Partition), owner: owner,
		log:     config.Log.With("partition", claim.Partition),
		intake:  intake{decoder: wire.NewDecoder(config.Location)},
		counter: aggregate.NewCounter(config.Zones),
		strays:  strays{partitions: claim.Partitions},
	}
	p.detector, p.yield = detect.New(config.Detect, p), p.enqueue
	return p
}
