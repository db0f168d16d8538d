package embedded

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"

	"tachostream/internal/expand"
)

const (
	codecBits     = 0x07
	appendTimeBit = 0x08
	// A batch's length counts from byte 12, and its checksum covers from byte 21.
	lengthFrom, checksumFrom = 12, 21
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// stampProduced gives message.timestamp.type=LogAppendTime its effect: kfake
// stores the setting but ignores it. Setting a batch's append-time bit will not
// do, as kfake then changes the times without mending the checksum, and cuts
// the log there at its next start. So the records themselves are rewritten.
func (b *broker) stampProduced() {
	installed := time.Now()
	b.cluster.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		now := time.Now()
		for _, topic := range request.(*kmsg.ProduceRequest).Topics {
			info := b.cluster.TopicInfo(topic.Topic)
			if topic.Topic == "" {
				info = b.cluster.TopicIDInfo(topic.TopicID)
			}
			if setting(info, "message.timestamp.type") != "LogAppendTime" {
				continue
			}
			for i := range topic.Partitions {
				topic.Partitions[i].Records = stamp(topic.Partitions[i].Records, now.UnixMilli())
			}
		}
		// A hook keeps the last request of every connection it has ever seen.
		if now.Sub(installed) > time.Minute {
			b.cluster.DropControl()
			b.stampProduced()
		}
		return nil, nil, false
	})
}

// stamp returns the batch with every record's time set to now. A damaged batch
// is returned as it is, for kfake to refuse.
func stamp(raw []byte, now int64) []byte {
	var batch kmsg.RecordBatch
	if batch.ReadFrom(raw) != nil || int(batch.Length) != len(raw)-lengthFrom ||
		uint32(batch.CRC) != crc32.Checksum(raw[checksumFrom:], castagnoli) {
		return raw
	}
	batch.Attributes &^= appendTimeBit
	batch.FirstTimestamp, batch.MaxTimestamp = now, now
	// Records that cannot be read here cannot be read by a worker either, which reports them.
	if records, err := flattenTimes(batch.Records, int(batch.Attributes&codecBits)); err == nil {
		batch.Length += int32(len(records) - len(batch.Records))
		batch.Records = records
	}
	stamped := batch.AppendTo(make([]byte, 0, len(raw)))
	binary.BigEndian.PutUint32(stamped[checksumFrom-4:], crc32.Checksum(stamped[checksumFrom:], castagnoli))
	return stamped
}

// flattenTimes sets each record's distance from its batch's time to zero.
func flattenTimes(packed []byte, codec int) (_ []byte, err error) {
	plain := packed
	if codec != 0 {
		if plain, err = expand.Records(nil, codec, packed); err != nil {
			return nil, err
		}
	}
	flat := make([]byte, 0, len(plain))
	for rest := plain; len(rest) > 0; {
		// A record is its length, a byte of attributes, its time, and the rest.
		length, width := binary.Varint(rest)
		if width <= 0 || length < 2 || length > int64(len(rest)-width) {
			return nil, errors.New("malformed record")
		}
		record := rest[width : width+int(length)]
		rest = rest[width+int(length):]
		_, width = binary.Varint(record[1:])
		tail := record[1+max(width, 0):]
		flat = append(append(binary.AppendVarint(flat, int64(2+len(tail))), record[0], 0), tail...)
	}
	if bytes.Equal(flat, plain) {
		return packed, nil
	}
	if codec == 0 {
		return flat, nil
	}
	var repacked bytes.Buffer
	writer := compress.Compression(codec).Codec().NewWriter(&repacked)
	_, err = writer.Write(flat)
	err = errors.Join(err, writer.Close())
	return repacked.Bytes(), err
}
