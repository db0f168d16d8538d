package pipeline

import (
	"errors"
	"time"
	"unsafe"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

const queueLength = 16

// intake holds a few decoded records, so that their vehicles can be fetched from
// memory together. Whatever else happens waits until they are judged, which
// keeps the log's order.
type intake struct {
	decoder *wire.Decoder
	yield   func(*detect.Record, []byte, error) // made once, since a method value allocates
	at      source                              // of the record in hand

	records [queueLength]detect.Record
	sources [queueLength]source
	queued  int
	ids     []byte // what the records' strings point to
	fetched uint8  // keeps the compiler from dropping the loads of prefetch
}

type source struct {
	message *stream.Message
	item    int
	raw     []byte
}

// Process implements stream.Processor.
func (p *partition) Process(messages []stream.Message, out *stream.Outbox) {
	p.out = out
	for i := range messages {
		m := &messages[i]
		p.at = source{message: m, raw: m.Value}
		if p.progress.Since == 0 {
			p.progress.Since = m.Time
		}
		if reason, err := p.read(m); err != nil {
			p.undecodable++
			p.refuse(reason, err)
		}
	}
	p.judgeQueued()
}

func (p *partition) read(m *stream.Message) (reason string, err error) {
	if control := m.Header(topics.ControlHeader); control != nil {
		p.judgeQueued()
		p.detector.Advance(m.Time)
		return "bad_control", p.obey(string(control), m.Value)
	}
	if cause := m.Header(stream.UnreadableHeader); cause != nil {
		return "unreadable_batch", errors.New(string(cause))
	}
	if err := p.decoder.Decode(m.Value, p.yield); err != nil {
		return wire.Reason(err), err
	}
	return "", nil
}

func (p *partition) enqueue(r *detect.Record, raw []byte, err error) {
	p.at.item++
	if p.at.raw = raw; err != nil {
		p.unreadable++
		p.refuse(wire.Reason(err), err)
		return
	}
	kept := &p.records[p.queued]
	*kept, p.sources[p.queued] = *r, p.at
	// The decoder may reuse what the strings point to.
	for _, id := range [...]*string{&kept.FleetID, &kept.VehicleID, &kept.TripID, &kept.DriverID, &kept.VehicleType} {
		if start := len(p.ids); *id != "" {
			p.ids = append(p.ids, *id...)
			*id = unsafe.String(&p.ids[start], len(*id))
		}
	}
	if p.queued++; p.queued == queueLength {
		p.judgeQueued()
	}
}

func (p *partition) judgeQueued() {
	p.detector.Prefetch(p.records[:p.queued], p.prefetch)
	for i := range p.queued {
		r, from := &p.records[i], &p.sources[i]
		if err := p.detector.Add(r, max(from.message.Time, 0)); err != nil {
			rejection, _ := errors.AsType[*detect.Rejection](err)
			p.reject(from, rejection.Reason, err)
			continue
		}
		p.progress.Recent, p.progress.Ended = [2]int64{p.progress.Recent[1], r.Time}, false
	}
	p.queued, p.ids = 0, p.ids[:0]
}

func (p *partition) prefetch(v *detect.Vehicle) {
	if own, known := v.Data.(*vehicle); known {
		const cacheLine = 64
		bytes := (*[unsafe.Sizeof(*own)]uint8)(unsafe.Pointer(own))
		for at := 0; at < len(bytes); at += cacheLine {
			p.fetched += bytes[at]
		}
	}
}

// refuse rejects what is in hand, which has not reached the detector.
func (p *partition) refuse(reason string, cause error) {
	p.judgeQueued()
	p.detector.Advance(p.at.message.Time)
	p.reject(&p.at, reason, cause)
}

func (p *partition) reject(from *source, reason string, cause error) {
	m := from.message
	reject := message.NewReject(message.LogOrigin(m.Topic, m.Partition, m.Offset, from.item), time.UnixMilli(m.Time), reason, cause, from.raw)
	p.out.Send(p.Topics.Rejects, reject.ID, []byte(reject.ID), reject.JSON())
	p.Metrics.Rejects.WithLabelValues(reason).Inc()
}
