package recordfile

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unsafe"

	"tachostream/detect"
	"tachostream/internal/tempfile"
)

// sortBytes is the memory for packed records, and later for merging them.
const sortBytes = 16 << 20

// Sorter puts any number of records in time order in bounded memory. Records
// of one time keep the order in which they were added. The zero value is ready.
type Sorter struct {
	limit   int // sortBytes, unless a test lowers it
	packed  []byte
	entries []sortEntry

	spill    *tempfile.File
	writer   *bufio.Writer
	runEnds  []int64 // each sorted run starts where the one before ends
	lastTime int64   // of the last run
}

type sortEntry struct {
	time       int64
	start, end int32
}

// Add takes a copy of a record that has passed wire.Check. The tag comes back
// with it.
func (s *Sorter) Add(r *detect.Record, tag uint64) error {
	limit := cmp.Or(s.limit, sortBytes)
	if len(s.packed)+maxPacked > cap(s.packed) {
		// Two sizes only: growing by steps would leave a trail of garbage.
		size := limit + maxPacked
		if s.packed == nil {
			size = min(size, 1<<20)
		}
		s.packed = append(make([]byte, 0, size), s.packed...)
	}
	start := len(s.packed)
	s.packed = pack(s.packed, r, tag)
	s.entries = append(s.entries, sortEntry{r.Time, int32(start), int32(len(s.packed))})
	if len(s.packed) >= limit {
		return s.writeRun()
	}
	return nil
}

func (s *Sorter) sort() {
	slices.SortFunc(s.entries, func(a, b sortEntry) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return int(a.start - b.start)
	})
}

func (s *Sorter) writeRun() (err error) {
	if len(s.entries) == 0 {
		return nil
	}
	if s.spill == nil {
		if s.spill, err = tempfile.New(); err != nil {
			return err
		}
		s.writer = bufio.NewWriterSize(s.spill, 256<<10)
	}
	s.sort()
	for _, entry := range s.entries {
		_, _ = s.writer.Write(s.packed[entry.start:entry.end]) // Flush reports it
	}
	if err := s.writer.Flush(); err != nil {
		return fmt.Errorf("sorting records: %w; set TMPDIR to a folder with more space", err)
	}
	end := int64(len(s.packed))
	if n := len(s.runEnds); n > 0 {
		end += s.runEnds[n-1]
		if s.entries[0].time >= s.lastTime {
			s.runEnds = s.runEnds[:n-1] // it continues the last run
		}
	}
	s.runEnds, s.lastTime = append(s.runEnds, end), s.entries[len(s.entries)-1].time
	s.packed, s.entries = s.packed[:0], s.entries[:0]
	return nil
}

// Drain yields all records in order, once. A record lasts only for its call.
func (s *Sorter) Drain(yield func(r *detect.Record, tag uint64) error) error {
	var r detect.Record
	if s.spill == nil {
		s.sort()
		for _, entry := range s.entries {
			tag := unpack(s.packed[entry.start:entry.end], &r)
			if err := yield(&r, tag); err != nil {
				return err
			}
		}
		return nil
	}
	if err := s.writeRun(); err != nil {
		return err
	}
	s.packed, s.entries = nil, nil
	var runs runHeap
	start, share := int64(0), min(max(sortBytes/len(s.runEnds), 4*maxPacked), 256<<10)
	for i, end := range s.runEnds {
		next := &run{input: bufio.NewReaderSize(io.NewSectionReader(s.spill, start, end-start), share), index: i}
		if err := next.advance(); err != nil {
			return err
		}
		runs, start = append(runs, next), end
	}
	for heap.Init(&runs); len(runs) > 0; {
		tag := unpack(runs[0].head, &r)
		if err := yield(&r, tag); err != nil {
			return err
		}
		switch err := runs[0].advance(); {
		case err == nil:
			heap.Fix(&runs, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&runs)
		default:
			return err
		}
	}
	return nil
}

// Close frees the temporary file.
func (s *Sorter) Close() error {
	if s.spill == nil {
		return nil
	}
	return s.spill.Close()
}

// run is a sorted stretch of the temporary file.
type run struct {
	input *bufio.Reader
	index int
	head  []byte // its next record, packed
	time  int64
}

func (r *run) advance() error {
	_, _ = r.input.Discard(len(r.head)) // they were peeked
	size, err := r.input.Peek(2)
	if err != nil {
		return err
	}
	if r.head, err = r.input.Peek(int(binary.LittleEndian.Uint16(size))); err != nil {
		return fmt.Errorf("reading sorted records back: %s", err.Error())
	}
	r.time = int64(binary.LittleEndian.Uint64(r.head[2:]))
	return nil
}

type runHeap []*run

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(x any)   { *h = append(*h, x.(*run)) }

func (h runHeap) Less(i, j int) bool {
	return h[i].time < h[j].time || h[i].time == h[j].time && h[i].index < h[j].index
}

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// A packed record is its size, time, Has, status, brake and tag, then the
// numbers that it has, then five texts with a length byte each.
// It never outlives the process, so it needs no version.
const (
	packedFixed = 22
	maxPacked   = packedFixed + 8*8 + 5*(1+math.MaxUint8)
)

var packedFields = [8]detect.Fields{
	detect.HasSpeed, detect.HasPosition, detect.HasPosition, detect.HasHeading,
	detect.HasRPM, detect.HasAccelX, detect.HasAccelY, detect.HasSpeedLimit,
}

func numbersOf(r *detect.Record) [8]*float64 {
	return [8]*float64{&r.Speed, &r.Lon, &r.Lat, &r.Heading, &r.RPM, &r.AccelX, &r.AccelY, &r.SpeedLimit}
}

func textsOf(r *detect.Record) [5]*string {
	return [5]*string{&r.FleetID, &r.VehicleID, &r.TripID, &r.DriverID, &r.VehicleType}
}

func pack(dst []byte, r *detect.Record, tag uint64) []byte {
	start := len(dst)
	dst = binary.LittleEndian.AppendUint64(append(dst, 0, 0), uint64(r.Time))
	dst = append(binary.LittleEndian.AppendUint16(dst, uint16(r.Has)), r.Status, 0)
	if r.Brake {
		dst[len(dst)-1] = 1
	}
	dst = binary.LittleEndian.AppendUint64(dst, tag)
	for i, number := range numbersOf(r) {
		if r.Has&packedFields[i] != 0 {
			dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(*number))
		}
	}
	for _, text := range textsOf(r) {
		dst = append(append(dst, byte(len(*text))), *text...)
	}
	binary.LittleEndian.PutUint16(dst[start:], uint16(len(dst)-start))
	return dst
}

// unpack fills r with strings that point into packed.
func unpack(packed []byte, r *detect.Record) (tag uint64) {
	*r = detect.Record{
		Time: int64(binary.LittleEndian.Uint64(packed[2:])), Has: detect.Fields(binary.LittleEndian.Uint16(packed[10:])),
		Status: packed[12], Brake: packed[13] != 0,
	}
	tag, packed = binary.LittleEndian.Uint64(packed[14:]), packed[packedFixed:]
	for i, number := range numbersOf(r) {
		if r.Has&packedFields[i] != 0 {
			*number, packed = math.Float64frombits(binary.LittleEndian.Uint64(packed)), packed[8:]
		}
	}
	for _, text := range textsOf(r) {
		n := int(packed[0])
		if n > 0 {
			*text = unsafe.String(&packed[1], n)
		}
		packed = packed[1+n:]
	}
	return tag
}
