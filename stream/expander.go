package stream

import "tachostream/internal/expand"

// expander decompresses the record batches of one Fetch into one buffer.
type expander struct {
	buffer []byte
	spare  []byte // the unused end of buffer
	used   int
}

// reset makes room for the next Fetch, enough for one as large as the last.
func (e *expander) reset() {
	if e.used > cap(e.buffer) && e.used <= keptBufferBytes {
		e.buffer = make([]byte, 0, e.used+e.used/4)
	}
	e.spare, e.used = e.buffer, 0
}

func (e *expander) full() bool { return e.used >= fetchBytes/2 }

func (e *expander) expand(codec uint16, packed []byte) ([]byte, error) {
	plain, err := expand.Records(e.spare, int(codec), packed)
	if err == nil {
		e.spare, e.used = plain[len(plain):], e.used+len(plain)
	}
	return plain, err
}
