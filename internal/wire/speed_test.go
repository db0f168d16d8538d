package wire_test

import (
	"testing"
	"time"

	"tachostream/detect"
	"tachostream/internal/sim"
	"tachostream/internal/wire"
)

// fleetRecords vary, so that the processor cannot learn one record by heart.
func fleetRecords(b *testing.B) (records []detect.Record) {
	fleet, err := sim.New(sim.Config{Vehicles: 1000, Start: time.Date(2025, 3, 3, 8, 0, 0, 0, time.UTC)})
	if err != nil {
		b.Fatal(err)
	}
	for range 120 {
		fleet.Step(func(r *detect.Record) { records = append(records, *r) })
	}
	return records[len(records)-4000:]
}

func benchmarkDecode(b *testing.B, perMessage int, encode func([]byte, *detect.Record) []byte) {
	records := fleetRecords(b)
	messages, size := make([][]byte, len(records)/perMessage), 0
	for i := range records {
		messages[i/perMessage] = encode(messages[i/perMessage], &records[i])
	}
	for _, message := range messages {
		size += len(message)
	}
	decoder, decoded := wire.NewDecoder(nil), 0
	b.ReportAllocs()
	for b.Loop() {
		for _, message := range messages {
			_ = decoder.Decode(message, func(_ *detect.Record, _ []byte, err error) {
				if err == nil {
					decoded++
				}
			})
		}
	}
	if decoded != b.N*len(records) {
		b.Fatal("some records were refused")
	}
	b.ReportMetric(float64(b.Elapsed())/float64(decoded), "ns/record")
	b.ReportMetric(float64(size)/float64(len(records)), "bytes/record")
}

func BenchmarkDecodeJSON(b *testing.B)     { benchmarkDecode(b, 1, wire.AppendJSON) }
func BenchmarkDecodeProtobuf(b *testing.B) { benchmarkDecode(b, 1000, wire.AppendProtobuf) }

func BenchmarkAppendJSON(b *testing.B) {
	records := fleetRecords(b)
	var out []byte
	for i := 0; b.Loop(); i++ {
		out = wire.AppendJSON(out[:0], &records[i%len(records)])
	}
}
