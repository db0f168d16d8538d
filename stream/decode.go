package stream

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"slices"
)

// UnreadableHeader marks a message, without key or value, that stands in for
// the rest of a record batch that is malformed or expands to more than 32 MiB.
// The header's value gives the offsets and the reason. Reading goes on after it.
const UnreadableHeader = "tacho-unreadable"

// These bound the memory of one Batch; the rest waits for the next Fetch.
const (
	maxBatchMessages = 8192
	maxBatchHeaders  = 32768
	maxHeaderNames   = 256
)

var errMalformed = errors.New("malformed record")

// transaction is where a producer's aborted transaction starts.
type transaction struct{ producer, first int64 }

// decoder turns fetched record batches into messages that point into them.
type decoder struct {
	topic     string
	partition int
	next      int64 // nothing before it is delivered
	log       *slog.Logger

	batches  []byte         // not yet opened
	upcoming []transaction  // aborted, by first offset, and not yet reached
	aborting map[int64]bool // producers inside an aborted transaction
	open     openBatch

	messages []Message
	headers  []Header
	names    map[string]string // header names seen, to spare allocating them
	expander expander
}

// openBatch is the record batch being read.
type openBatch struct {
	records    []byte
	left       int
	base, end  int64 // offsets
	time       int64
	appendTime bool // time is every record's, not just the base for their deltas
}

func (d *decoder) load(batches []byte, aborted []transaction) {
	slices.SortFunc(aborted, func(a, b transaction) int { return cmp.Compare(a.first, b.first) })
	d.batches, d.upcoming, d.open = batches, aborted, openBatch{}
	clear(d.aborting)
}

// pending reports whether anything fetched is still to be decoded.
func (d *decoder) pending() bool { return d.open.left > 0 || d.nextBatchSize() > 0 }

// nextBatchSize is 0 if no whole batch is left: a response may end mid-batch.
func (d *decoder) nextBatchSize() int {
	if len(d.batches) <= atMagic {
		return 0
	}
	size := atLeaderEpoch + int64(binary.BigEndian.Uint32(d.batches[atLength:]))
	if size > int64(len(d.batches)) {
		return 0
	}
	return int(size)
}

func (d *decoder) full() bool {
	return len(d.messages) >= maxBatchMessages || len(d.headers) >= maxBatchHeaders
}

func (d *decoder) decode() ([]Message, error) {
	d.messages, d.headers = d.messages[:0], d.headers[:0]
	if d.open.left == 0 {
		d.expander.reset()
	}
	for !d.full() {
		if d.open.left > 0 {
			d.readRecords()
			continue
		}
		size := d.nextBatchSize()
		if size == 0 || d.expander.full() {
			break
		}
		if err := d.openNext(d.batches[:size]); err != nil {
			d.batches = nil
			if len(d.messages) > 0 {
				break // deliver these; the next fetch starts at the bad batch
			}
			return nil, fmt.Errorf("partition %d of %s, offset %d: %w", d.partition, d.topic, d.next, err)
		}
		d.batches = d.batches[size:]
	}
	return d.messages, nil
}

// openNext opens a batch, or moves past one that holds nothing to deliver.
func (d *decoder) openNext(batch []byte) error {
	if len(batch) < batchHeaderBytes || batch[atMagic] != batchMagic {
		return errors.New("the log is damaged, or in the message format of Kafka before 0.11")
	}
	if crc32.Checksum(batch[atAttributes:], castagnoli) != binary.BigEndian.Uint32(batch[atChecksum:]) {
		return errors.New("a record batch fails its checksum; the broker's copy of the log is damaged")
	}
	attributes := binary.BigEndian.Uint16(batch[atAttributes:])
	open := openBatch{
		records:    batch[batchHeaderBytes:],
		left:       int(int32(binary.BigEndian.Uint32(batch[atRecordCount:]))),
		base:       int64(binary.BigEndian.Uint64(batch[atBaseOffset:])),
		time:       int64(binary.BigEndian.Uint64(batch[atBaseTime:])),
		appendTime: attributes&appendTimeBit != 0,
	}
	open.end = open.base + int64(binary.BigEndian.Uint32(batch[atLastOffsetDelta:])) + 1
	if open.appendTime {
		open.time = int64(binary.BigEndian.Uint64(batch[atMaxTime:]))
	}
	if d.withheld(batch, attributes, open.end) || open.left <= 0 || open.end <= d.next {
		d.next = max(d.next, open.end)
		return nil
	}
	d.open = open
	if codec := attributes & codecBits; codec != 0 {
		var err error
		if d.open.records, err = d.expander.expand(codec, open.records); err != nil {
			d.giveUp(err)
		}
	}
	return nil
}

// withheld reports whether a batch is a transaction marker or was aborted. The
// broker sends both, and only lists where the aborted transactions start.
func (d *decoder) withheld(batch []byte, attributes uint16, end int64) bool {
	if attributes&(transactionalBit|controlBit) == 0 {
		return false
	}
	for len(d.upcoming) > 0 && d.upcoming[0].first < end {
		if d.aborting == nil {
			d.aborting = map[int64]bool{}
		}
		d.aborting[d.upcoming[0].producer] = true
		d.upcoming = d.upcoming[1:]
	}
	producer := int64(binary.BigEndian.Uint64(batch[atProducer:]))
	if attributes&controlBit != 0 {
		delete(d.aborting, producer) // a marker ends its producer's transaction
		return true
	}
	return d.aborting[producer]
}

// readRecords reads the open batch until it ends or the result is full.
func (d *decoder) readRecords() {
	open := &d.open
	for ; open.left > 0; open.left-- {
		if d.full() {
			return
		}
		record, rest, ok := readField(open.records)
		if !ok || len(record) == 0 || !d.readRecord(record[1:]) {
			d.giveUp(errMalformed)
			return
		}
		open.records = rest
	}
	d.next, d.open = open.end, openBatch{}
}

// readRecord takes a record from after its attributes.
func (d *decoder) readRecord(record []byte) bool {
	timeDelta, record := readVarint(record)
	offsetDelta, record := readVarint(record)
	key, record, _ := readField(record)
	value, record, _ := readField(record)
	// Every reader returns a nil rest when it fails, so one check serves all.
	headerCount, record := readVarint(record)
	offset := d.open.base + offsetDelta
	if record == nil || offset >= d.open.end || headerCount > maxBatchHeaders {
		return false
	}
	if offset < d.next {
		return true
	}
	var headers []Header
	if headerCount > 0 {
		if headers = d.readHeaders(record, headerCount); headers == nil {
			return false
		}
	}
	if d.open.appendTime {
		timeDelta = 0
	}
	// Filling the slot in place spares copying the whole struct.
	count := len(d.messages)
	d.messages = slices.Grow(d.messages, 1)[:count+1]
	m := &d.messages[count]
	m.Topic, m.Partition, m.Offset, m.Time = d.topic, d.partition, offset, d.open.time+timeDelta
	m.Key, m.Value, m.Headers = key, value, headers
	d.next = offset + 1
	return true
}

func (d *decoder) readHeaders(record []byte, count int64) []Header {
	start := len(d.headers)
	for range count {
		name, rest, _ := readField(record)
		value, rest, ok := readField(rest)
		if !ok {
			return nil
		}
		d.headers, record = append(d.headers, Header{d.intern(name), value}), rest
	}
	return slices.Clip(d.headers[start:])
}

func (d *decoder) intern(name []byte) string {
	if known, found := d.names[string(name)]; found {
		return known
	}
	if d.names == nil || len(d.names) >= maxHeaderNames {
		d.names = map[string]string{}
	}
	text := string(name)
	if len(text) <= 128 {
		d.names[text] = text
	}
	return text
}

// giveUp replaces the rest of the open batch by one marked message. It takes
// the batch's last offset, so that it is the same wherever reading began.
func (d *decoder) giveUp(cause error) {
	open := d.open
	d.open = openBatch{}
	if d.next >= open.end {
		return
	}
	reason := fmt.Sprintf("the record batch at offsets %d to %d cannot be read: %v", open.base, open.end-1, cause)
	d.log.Error("skipping messages", "topic", d.topic, "partition", d.partition, "reason", reason)
	d.messages = append(d.messages, Message{
		Topic: d.topic, Partition: d.partition, Offset: open.end - 1, Time: open.time,
		Headers: []Header{{UnreadableHeader, []byte(reason)}},
	})
	d.next = open.end
}

// readVarint returns a nil rest if the data holds no whole number.
func readVarint(data []byte) (value int64, rest []byte) {
	var zigzag uint64
	for i, b := range data {
		zigzag |= uint64(b&0x7f) << (7 * uint(i) & 63)
		if b < 0x80 {
			return int64(zigzag>>1) ^ -int64(zigzag&1), data[i+1:]
		}
	}
	return 0, nil
}

// readField reads a length and that many bytes; a negative length means absent.
func readField(data []byte) (field, rest []byte, ok bool) {
	length, rest := readVarint(data)
	if rest == nil || length > int64(len(rest)) {
		return nil, nil, false
	}
	if length < 0 {
		return nil, rest, true
	}
	return rest[:length:length], rest[length:], true
}
