package message

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"
	"unicode/utf8"
)

const (
	rejectSchema = 1
	// maxRejectedBytes keeps a reject, in Base64, under Kafka's default limit of 1 MB.
	maxRejectedBytes = 512 << 10
	// JSON can spell one byte with six, so only short input is kept as text.
	maxRejectedText = 128 << 10
	maxRejectCause  = 1 << 10
)

// Origin says where rejected input was read.
type Origin struct {
	Source    string `json:"source"` // a topic, a route or a file
	Partition *int   `json:"partition,omitempty"`
	Offset    *int64 `json:"offset,omitempty"`
	Item      int    `json:"item,omitempty"` // from 1: the record within a message, or the line
}

// LogOrigin is the origin of an item of a Kafka message. Item 0 is the whole message.
func LogOrigin(topic string, partition int, offset int64, item int) Origin {
	return Origin{Source: topic, Partition: &partition, Offset: &offset, Item: item}
}

// Reject is a message of the reject topic: input that was not counted, and why.
type Reject struct {
	SchemaVersion int       `json:"schema_version"`
	ID            string    `json:"id"`
	Reason        string    `json:"reason"` // a short stable code
	Error         string    `json:"error"`  // the cause and the remedy
	Origin        Origin    `json:"origin"`
	Arrival       time.Time `json:"arrival"`
	Size          int       `json:"size"` // of the input, which may be more than is kept
	Data          string    `json:"data,omitempty"`
	DataBase64    []byte    `json:"data_base64,omitempty"`
}

// NewReject describes rejected input. Its id follows from the origin and the
// arrival, so that reading the log again gives the same id.
func NewReject(origin Origin, arrival time.Time, reason string, cause error, data []byte) Reject {
	reject := Reject{
		SchemaVersion: rejectSchema,
		Reason:        reason,
		Error:         fmt.Sprintf("%.*s", maxRejectCause, cause),
		Origin:        origin,
		Arrival:       arrival.UTC(),
		Size:          len(data),
	}
	place, _ := json.Marshal(origin) // strings and integers always encode
	sum := sha256.Sum256(fmt.Appendf(place, "%d", arrival.UnixNano()))
	reject.ID = hex.EncodeToString(sum[:16])
	if len(data) <= maxRejectedText && utf8.Valid(data) {
		reject.Data = string(data)
	} else {
		reject.DataBase64 = data[:min(len(data), maxRejectedBytes)]
	}
	return reject
}

// JSON returns the reject as a message.
func (r Reject) JSON() []byte {
	// A producer can give a message a time that RFC 3339 cannot spell. Nothing else can fail.
	if year := r.Arrival.Year(); year < 0 || year > 9999 {
		r.Arrival = time.Time{}
	}
	value, _ := json.Marshal(r)
	return value
}
