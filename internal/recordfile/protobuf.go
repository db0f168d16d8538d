package recordfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protowire"

	"tachostream/detect"
	"tachostream/internal/wire"
)

// A file of Protobuf is batches laid end to end, which are one batch: a row of
// fields, most of them records. Its "lines" are the records, counted from 1.

// startsWithRecord tells a batch from other bytes that start like one.
func startsWithRecord(head []byte) (found bool) {
	for decoder := wire.NewDecoder(nil); !found && wire.IsBatch(head); {
		_, _, n := protowire.ConsumeField(head)
		if n < 0 {
			return false
		}
		err := decoder.Decode(head[:n], func(_ *detect.Record, _ []byte, err error) { found = err == nil })
		found, head = found || n == 2 && wire.Reason(err) == wire.ReasonVersion, head[n:]
	}
	return found
}

func (f *file) readProtobuf(input io.Reader) error {
	const longestField = 2 * wire.MaxRecordBytes
	fields, decoder := bufio.NewReaderSize(input, 4*longestField), wire.NewDecoder(nil)
	var failed error
	line := 0
	yield := func(r *detect.Record, raw []byte, err error) {
		line, f.raw = line+1, raw
		if err != nil {
			f.badRow(line, err.Error())
		} else {
			failed = f.emit(r, line)
		}
	}
	for failed == nil {
		ahead, err := fields.Peek(longestField)
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: after record %d: %w", f.name, line, err)
		}
		if len(ahead) == 0 {
			return nil
		}
		_, _, n := protowire.ConsumeField(ahead)
		switch {
		case n < 0 && err != nil && errors.Is(protowire.ParseError(n), io.ErrUnexpectedEOF):
			f.raw = ahead
			f.badRow(line+1, "the file ends inside a record, so it was cut short")
			return nil
		case n < 0:
			return fmt.Errorf("%s: after record %d: the Protobuf is broken; write batches end to end, with no length or prefix between them", f.name, line)
		case wire.IsBatch(ahead): // and not a field of a later schema
			if err := decoder.Decode(ahead[:n], yield); err != nil {
				return fmt.Errorf("%s: after record %d: %w", f.name, line, err)
			}
		}
		_, _ = fields.Discard(n) // they were peeked
	}
	return failed
}
