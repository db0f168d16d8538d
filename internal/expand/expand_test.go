package expand

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strconv"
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

func TestRandomRecordsSurviveEveryCodec(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		var text []byte
		for range random.IntN(20_000) { // several of Java's snappy frames
			text = strconv.AppendInt(text, random.Int64N(1e6), 10)
		}
		for codec := compress.Gzip; codec <= compress.Zstd; codec++ {
			if plain, err := Records(make([]byte, 3, 100), int(codec), pack(codec, text)); err != nil || !bytes.Equal(plain, text) {
				t.Fatalf("%v: %d bytes of %d, %v", codec, len(plain), len(text), err)
			}
		}
	}
}

// FuzzSnappy covers the one framing that is not a library's.
func FuzzSnappy(f *testing.F) {
	f.Add(pack(compress.Snappy, []byte("speed speed speed")))
	f.Add([]byte("\x01\x00a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if plain, _ := Records(nil, int(compress.Snappy), data); len(plain) > Limit {
			t.Errorf("%d bytes came out", len(plain))
		}
		if plain, err := Records(nil, int(compress.Snappy), pack(compress.Snappy, data)); len(data) > 0 && (err != nil || !bytes.Equal(plain, data)) {
			t.Errorf("got %q, %v", plain, err)
		}
	})
}
