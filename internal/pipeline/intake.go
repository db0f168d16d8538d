package pipeline

import (
	"errors"
	"time"

	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
	"tachostream/stream"
)

// queueLength is how far ahead of the detector records are announced to it.
const queueLength = 10

// intake holds a few decoded records, while their vehicles are fetched from
// memory. Whatever else happens waits until they are judged, which keeps the
// log's order.
type intake struct {
	decoder *wire.Decoder
	yield   func(*detect.Record, []byte, error) // made once, since a method value allocates
	at      source                              // of the record in hand

	queue          [queueLength]queued // a ring
	entered, taken uint
}

type queued struct {
	record detect.Record
	from   source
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
	if p.entered-p.taken == queueLength {
		p.judgeNext()
	}
	kept := &p.queue[p.entered%queueLength]
	p.entered++
	kept.record, kept.from = *r, p.at
	p.detector.Prefetch(&kept.record)
}

func (p *partition) judgeNext() {
	next := &p.queue[p.taken%queueLength]
	p.taken++
	if err := p.detector.Add(&next.record, max(next.from.message.Time, 0)); err != nil {
		rejection, _ := errors.AsType[*detect.Rejection](err)
		p.reject(&next.from, rejection.Reason, err)
		return
	}
	p.progress.Recent, p.progress.Ended = [2]int64{p.progress.Recent[1], next.record.Time}, false
}

func (p *partition) judgeQueued() {
	for p.taken != p.entered {
		p.judgeNext()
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
