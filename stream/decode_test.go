package stream

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func sampleBatch(base int64, count int) []byte {
	messages := make([]*Message, count)
	for i := range messages {
		messages[i] = &Message{Time: int64(1000 + i), Key: fmt.Append(nil, "vehicle-", i), Value: bytes.Repeat([]byte("v"), 230)}
		if i%100 == 0 {
			messages[i].Headers = []Header{{"name", []byte("value")}}
		}
	}
	batch, _ := appendBatch(nil, messages, 1<<30, 0)
	binary.BigEndian.PutUint64(batch[atBaseOffset:], uint64(base))
	return batch
}

// seal mends the length and checksum of a batch that a test has changed.
func seal(batch []byte) []byte {
	binary.BigEndian.PutUint32(batch[atLength:], uint32(len(batch)-atLeaderEpoch))
	binary.BigEndian.PutUint32(batch[atChecksum:], crc32.Checksum(batch[atAttributes:], castagnoli))
	return batch
}

func compressed(batch []byte, codec compress.Compression) []byte {
	if codec == compress.None {
		return batch
	}
	packed := bytes.NewBuffer(slices.Clone(batch[:batchHeaderBytes]))
	writer := codec.Codec().NewWriter(packed)
	_, _ = writer.Write(batch[batchHeaderBytes:])
	writer.Close()
	packed.Bytes()[atAttributes+1] |= byte(codec)
	return seal(packed.Bytes())
}

func loadedDecoder(batches ...[]byte) *decoder {
	d := &decoder{log: slog.New(slog.DiscardHandler)}
	d.load(slices.Concat(batches...), nil)
	return d
}

func TestDecodingGoesInBoundedStepsAndStopsAtAPartialBatch(t *testing.T) {
	for codec := range compress.Zstd + 1 {
		const count = maxBatchMessages + 10
		d := loadedDecoder(compressed(sampleBatch(0, count), codec), compressed(sampleBatch(count, 5), codec), sampleBatch(count+5, 5)[:200])
		var offset int64
		for d.pending() {
			messages, err := d.decode()
			if err != nil || len(messages) > maxBatchMessages {
				t.Fatalf("%v: %d messages, %v", codec, len(messages), err)
			}
			for _, m := range messages {
				if m.Offset != offset || string(m.Key) != fmt.Sprint("vehicle-", offset%count) || m.Time != 1000+offset%count {
					t.Fatalf("%v: at %d got %+v", codec, offset, m)
				}
				offset++
			}
		}
		if offset != count+5 || d.next != offset {
			t.Errorf("%v: read up to %d, next is %d", codec, offset, d.next)
		}
	}
}

func TestNextPassesTheGapThatCompactionLeaves(t *testing.T) {
	batch := sampleBatch(20, 2)
	binary.BigEndian.PutUint32(batch[atLastOffsetDelta:], 9)
	d := loadedDecoder(seal(batch))
	if messages, err := d.decode(); err != nil || len(messages) != 2 || d.next != 30 {
		t.Errorf("%d messages, next %d, %v", len(messages), d.next, err)
	}
}

func TestADamagedBatchIsAnErrorAfterWhatPrecedesIt(t *testing.T) {
	damaged := sampleBatch(3, 3)
	damaged[100] ^= 1
	d := loadedDecoder(sampleBatch(0, 3), damaged)
	if messages, err := d.decode(); err != nil || len(messages) != 3 || d.next != 3 {
		t.Fatalf("%d messages, next %d, %v", len(messages), d.next, err)
	}
	d.load(damaged, nil)
	if _, err := d.decode(); err == nil || !strings.Contains(err.Error(), "offset 3: a record batch fails its checksum") || d.next != 3 {
		t.Errorf("next %d, %v", d.next, err)
	}
}

func TestDecodingAllocatesNothing(t *testing.T) {
	batch, d := sampleBatch(0, 1000), loadedDecoder()
	allocations := testing.AllocsPerRun(5, func() {
		d.next = 0
		d.load(batch, nil)
		if messages, _ := d.decode(); len(messages) != 1000 {
			t.Fatal("messages are missing")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// FuzzDecoder puts any bytes behind a valid header. The decoder must move past
// them, and what it delivers must be what franz-go's parser finds there.
func FuzzDecoder(f *testing.F) {
	for codec := range compress.Zstd + 1 {
		f.Add(compressed(sampleBatch(0, 3), codec)[batchHeaderBytes:], uint8(codec), uint8(3))
	}
	f.Add(sampleBatch(0, 3)[batchHeaderBytes:400], uint8(0), uint8(3))
	f.Fuzz(func(t *testing.T, records []byte, codec, count uint8) {
		batch := append(sampleBatch(0, 1)[:batchHeaderBytes], records...)
		batch[atAttributes+1] = codec & codecBits
		batch[atLastOffsetDelta+3], batch[atRecordCount+3] = 0xff, count
		d := loadedDecoder(seal(batch))
		messages, err := d.decode()
		if err != nil || d.next != 256 {
			t.Fatalf("next %d, %v", d.next, err)
		}
		for _, got := range messages {
			if codec&codecBits != 0 || got.Header(UnreadableHeader) != nil {
				return
			}
			var want kmsg.Record
			record, rest, _ := readField(records)
			if want.ReadFrom(records[:len(records)-len(rest)]) != nil || int64(want.OffsetDelta) != got.Offset || record == nil {
				return // the other parser is stricter, or a record was passed over
			}
			if !reflect.DeepEqual([][]byte{got.Key, got.Value}, [][]byte{want.Key, want.Value}) || got.Time != 1000+want.TimestampDelta64 {
				t.Fatalf("got %+v, want %+v", got, want)
			}
			records = rest
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	for codec := range compress.Zstd + 1 {
		b.Run(codec.String(), func(b *testing.B) {
			batch, d := compressed(sampleBatch(0, 1000), codec), loadedDecoder()
			b.ReportAllocs()
			for b.Loop() {
				d.next = 0
				d.load(batch, nil)
				_, _ = d.decode()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(1000*b.N), "ns/message")
		})
	}
}
