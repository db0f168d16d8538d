package expand

import (
	"bytes"
	"errors"
	"testing"

	"github.com/segmentio/kafka-go/compress"
)

func pack(codec compress.Compression, plain []byte) []byte {
	var packed bytes.Buffer
	writer := codec.Codec().NewWriter(&packed)
	_, _ = writer.Write(plain)
	writer.Close()
	return packed.Bytes()
}

func TestEveryCodecStopsAtTheLimit(t *testing.T) {
	text, zeros := bytes.Repeat([]byte("speed "), 20_000), make([]byte, Limit+1)
	for codec := compress.Gzip; codec <= compress.Zstd; codec++ {
		packed := pack(codec, text)
		if plain, err := Records(nil, int(codec), packed); err != nil || !bytes.Equal(plain, text) {
			t.Errorf("%v: %d bytes, %v", codec, len(plain), err)
		}
		if _, err := Records(nil, int(codec), packed[:len(packed)/2]); err == nil {
			t.Errorf("%v: half a stream passed", codec)
		}
		if _, err := Records(nil, int(codec), pack(codec, zeros)); !errors.Is(err, errTooLarge) {
			t.Errorf("%v: a byte over the limit gave %v", codec, err)
		}
	}
}

func TestASnappyBlockThatClaimsGigabytesIsRefused(t *testing.T) {
	if _, err := Records(nil, int(compress.Snappy), []byte{0xff, 0xff, 0xff, 0xff, 0x07, 0}); !errors.Is(err, errTooLarge) {
		t.Error(err)
	}
}
