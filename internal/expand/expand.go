// Package expand decompresses the records of a Kafka batch, up to a limit.
package expand

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go/compress"
)

// Limit is the most that one batch may expand to.
const Limit = 32 << 20

var errTooLarge = fmt.Errorf("it expands to more than %d MiB; lower the producer's batch size", Limit>>20)

// Records expands packed, in the spare capacity of room if it fits. codec is
// the number in the batch's attributes.
func Records(room []byte, codec int, packed []byte) (plain []byte, err error) {
	room = room[len(room):]
	switch codec := compress.Compression(codec); codec {
	case compress.Snappy:
		plain, err = expandSnappy(room, packed)
	case compress.Zstd:
		plain, err = zstdDecoder().DecodeAll(packed, room)
		if errors.Is(err, zstd.ErrDecoderSizeExceeded) {
			err = errTooLarge
		}
	case compress.Gzip, compress.Lz4:
		reader := codec.Codec().NewReader(bytes.NewReader(packed))
		defer reader.Close()
		buffer := bytes.NewBuffer(room)
		_, err = buffer.ReadFrom(io.LimitReader(reader, Limit+1))
		plain = buffer.Bytes()
	default:
		err = fmt.Errorf("unknown compression codec %d", codec)
	}
	if len(plain) > Limit {
		err = errTooLarge
	}
	if err != nil {
		return nil, err
	}
	return plain, nil
}

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	// Only invalid options make it fail.
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(Limit), zstd.WithDecoderConcurrency(0))
	return decoder
})

// expandSnappy reads both the framed form that Java writes and the single block
// of librdkafka. It checks the sizes that blocks claim before making room.
func expandSnappy(plain, packed []byte) ([]byte, error) {
	const frameHeaderBytes = 16
	if len(packed) < frameHeaderBytes || !bytes.HasPrefix(packed, []byte("\x82SNAPPY\x00")) {
		return appendSnappyBlock(plain, packed)
	}
	var err error
	for packed = packed[frameHeaderBytes:]; len(packed) > 0 && err == nil; {
		if len(packed) < 4 || int64(binary.BigEndian.Uint32(packed)) > int64(len(packed)-4) {
			return nil, io.ErrUnexpectedEOF
		}
		end := 4 + int(binary.BigEndian.Uint32(packed))
		plain, err = appendSnappyBlock(plain, packed[4:end])
		packed = packed[end:]
	}
	return plain, err
}

func appendSnappyBlock(plain, block []byte) ([]byte, error) {
	size, err := s2.DecodedLen(block)
	if err != nil {
		return nil, err
	}
	start := len(plain)
	if size > Limit-start {
		return nil, errTooLarge
	}
	plain = slices.Grow(plain, size)[:start+size]
	_, err = s2.Decode(plain[start:], block)
	return plain, err
}
