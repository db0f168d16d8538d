// Package wire turns records into messages and back: canonical JSON, Protobuf
// batches and Traccar's positions. docs/messages-in.md defines the formats.
package wire

import (
	"strings"
	"time"
	"unsafe"

	"tachostream/detect"
)

// Decoder reads messages of records. It is not safe for concurrent use.
type Decoder struct {
	loc    *time.Location
	record detect.Record
	object objectState
}

// NewDecoder returns a decoder that reads times without a zone in loc, or in
// UTC if loc is nil.
func NewDecoder(loc *time.Location) *Decoder {
	if loc == nil {
		loc = time.UTC
	}
	return &Decoder{loc: loc}
}

// Decode reads one JSON record, JSON Lines, a JSON array or a Protobuf batch,
// and calls yield for each record in order, with its bytes. A position that
// Traccar forwarded may stand for any JSON record. A bad record comes with a
// nil r and an *Error, and the others go on. The record is valid only during the
// call, and its strings for as long as the message is unchanged.
//
// If Decode returns an error, it is an *Error, the whole message is
// undecodable and nothing was yielded.
func (d *Decoder) Decode(message []byte, yield func(r *detect.Record, raw []byte, err error)) error {
	if len(message) > MaxMessageBytes {
		return tooLarge("message", len(message), MaxMessageBytes, "split it")
	}
	if IsBatch(message) {
		return d.decodeBatch(message, yield)
	}
	s := asString(message)
	start := skipSpace(s, len(s)-len(strings.TrimPrefix(s, byteOrderMark)))
	switch {
	case start == len(s):
		return &Error{ReasonSyntax, "", "the message is empty", syntaxRemedy}
	case s[start] == '[':
		return d.decodeArray(message, start, yield)
	}
	return d.decodeLines(message, start, yield)
}

const byteOrderMark = "\uFEFF"

// decodeLines reads objects one after another. After broken JSON it picks up
// at the next line.
func (d *Decoder) decodeLines(message []byte, i int, yield func(*detect.Record, []byte, error)) error {
	s := asString(message)
	for first := true; i < len(s); first = false {
		end, r, err := d.readObject(s, i)
		if end < 0 {
			broken := ^end
			end = endOfLine(s, i)
			err = syntaxError(s, i, broken)
			if first && !anyLineStartsObject(s, end) {
				return err
			}
		}
		yield(r, message[i:end], err)
		i = skipSpace(s, end)
	}
	return nil
}

func (d *Decoder) decodeArray(message []byte, start int, yield func(*detect.Record, []byte, error)) error {
	s := asString(message)
	// A broken array has no safe place to pick up at, so check all of it first.
	end := skipValue(s, start, MaxDepth+1)
	if end < 0 {
		return syntaxError(s, start, ^end)
	}
	if rest := skipSpace(s, end); rest < len(s) {
		return &Error{ReasonSyntax, "", "the array is followed by " + excerpt(s[rest:]), "send one array in a message"}
	}
	for i := skipSpace(s, start+1); s[i] != ']'; {
		end, r, err := d.readObject(s, i)
		if end < 0 {
			end, err = skipValue(s, i, MaxDepth), errNotARecord
		}
		yield(r, message[i:end], err)
		if i = skipSpace(s, end); s[i] == ',' {
			i = skipSpace(s, i+1)
		}
	}
	return nil
}

func endOfLine(s string, i int) int {
	if n := strings.IndexAny(s[i:], "\r\n"); n >= 0 {
		return i + n
	}
	return len(s)
}

func anyLineStartsObject(s string, i int) bool {
	for i = skipSpace(s, i); i < len(s); i = skipSpace(s, endOfLine(s, i)) {
		if s[i] == '{' && skipValue(s, i, MaxDepth) >= 0 {
			return true
		}
	}
	return false
}

// asString views b as a string, which is valid until b changes.
func asString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
