package stream

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

// The header of a record batch (format 2), as byte positions.
const (
	atBaseOffset      = 0
	atLength          = 8 // counts what follows it
	atLeaderEpoch     = 12
	atMagic           = 16
	atChecksum        = 17 // covers what follows it
	atAttributes      = 21
	atLastOffsetDelta = 23
	atBaseTime        = 27
	atMaxTime         = 35
	atProducer        = 43
	atRecordCount     = 57
	batchHeaderBytes  = 61

	batchMagic = 2
)

// Bits of a batch's attributes.
const (
	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// appendBatch encodes as many messages as fit in limit bytes, and at least one,
// as an uncompressed record batch. It returns how many it took.
func appendBatch(buffer []byte, messages []*Message, limit int, now int64) ([]byte, int) {
	timeOf := func(message *Message) int64 {
		if message.Time == 0 {
			return now
		}
		return message.Time
	}
	start := len(buffer)
	buffer = append(buffer, make([]byte, batchHeaderBytes)...)
	baseTime := timeOf(messages[0])
	maxTime, count := baseTime, 0
	for _, message := range messages {
		timeDelta := timeOf(message) - baseTime
		size := 1 + varintSize(timeDelta) + varintSize(int64(count)) +
			fieldSize(len(message.Key)) + fieldSize(len(message.Value)) + varintSize(int64(len(message.Headers)))
		for _, header := range message.Headers {
			size += fieldSize(len(header.Name)) + fieldSize(len(header.Value))
		}
		if count > 0 && len(buffer)-start+fieldSize(size) > limit {
			break
		}
		buffer = binary.AppendVarint(buffer, int64(size))
		buffer = append(buffer, 0) // a record has no attributes
		buffer = binary.AppendVarint(buffer, timeDelta)
		buffer = binary.AppendVarint(buffer, int64(count))
		buffer = appendField(appendField(buffer, message.Key), message.Value)
		buffer = binary.AppendVarint(buffer, int64(len(message.Headers)))
		for _, header := range message.Headers {
			buffer = append(binary.AppendVarint(buffer, int64(len(header.Name))), header.Name...)
			buffer = appendField(buffer, header.Value)
		}
		maxTime = max(maxTime, timeOf(message))
		count++
	}
	batch := buffer[start:]
	binary.BigEndian.PutUint32(batch[atLength:], uint32(len(batch)-atLeaderEpoch))
	batch[atMagic] = batchMagic
	binary.BigEndian.PutUint32(batch[atLastOffsetDelta:], uint32(count-1))
	binary.BigEndian.PutUint64(batch[atBaseTime:], uint64(baseTime))
	binary.BigEndian.PutUint64(batch[atMaxTime:], uint64(maxTime))
	for i := atProducer; i < atRecordCount; i++ {
		batch[i] = 0xff // -1: no producer id, epoch or sequence
	}
	binary.BigEndian.PutUint32(batch[atRecordCount:], uint32(count))
	binary.BigEndian.PutUint32(batch[atChecksum:], crc32.Checksum(batch[atAttributes:], castagnoli))
	return buffer, count
}

func appendField(buffer, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(buffer, -1)
	}
	return append(binary.AppendVarint(buffer, int64(len(field))), field...)
}

func fieldSize(length int) int { return varintSize(int64(length)) + length }

func varintSize(value int64) int {
	zigzag := uint64(value<<1) ^ uint64(value>>63)
	return (bits.Len64(zigzag|1) + 6) / 7
}
