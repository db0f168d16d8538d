package topics

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"

	"tachostream/stream"
)

// Resolve returns the full name of a topic given with or without the prefix.
func (n Names) Resolve(topic string) string {
	if slices.Contains(Public(), topic) || !strings.HasPrefix(topic, n.Prefix) {
		return n.Prefix + topic
	}
	return topic
}

// Read is a client's Scan or Follow.
type Read func(ctx context.Context, topic string, from []int64, visit func(*stream.Message) error) ([]int64, error)

// Print writes each value of a topic as a line, as soon as it is read.
func Print(ctx context.Context, read Read, topic string, out io.Writer) error {
	var line []byte
	_, err := read(ctx, topic, nil, func(message *stream.Message) error {
		if message.Value == nil || IsControl(message) {
			return nil
		}
		line = append(append(line[:0], bytes.TrimSuffix(message.Value, []byte("\n"))...), '\n')
		_, err := out.Write(line)
		return err
	})
	return err
}
