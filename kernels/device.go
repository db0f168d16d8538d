// Package kernels runs float32 tensor operations on a device: the CPU, or an
// NVIDIA GPU in a build with the cuda tag. It knows nothing of models.
//
// Numbers live in a [Buffer], which only its [Device] can read, so they stay on
// a GPU from one operation to the next. Operations return nothing. The first
// failure, be it a wrong size, a driver error or a lack of memory, sticks to the
// device: later operations do nothing, and [Device.Download] and [Device.Err]
// report it.
//
// An output must not overlap an input unless the operation allows it.
package kernels

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"

	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/cpu"
)

// ErrUnknownDevice is the cause when Open does not know the name.
var ErrUnknownDevice = errors.New("unknown device")

var errClosed = errors.New("the device is closed")

// Device is the one interface to every back end. It is a struct so that it can
// gain operations without breaking callers. It is safe for concurrent use on
// separate outputs.
type Device struct {
	name, note string
	impl       backend.Backend
	failure    atomic.Pointer[error]
}

// Option adjusts Open.
type Option func(*settings)

type settings struct{ threads int }

// WithThreads limits the cores that one CPU operation uses. The default, also
// chosen by n < 1, is GOMAXPROCS. Results do not depend on it.
func WithThreads(n int) Option { return func(s *settings) { s.threads = n } }

// Open returns the device "cpu" or "cuda". "auto" takes the GPU if this build
// and this machine have one, and otherwise the CPU.
func Open(name string, options ...Option) (*Device, error) {
	var s settings
	for _, apply := range options {
		apply(&s)
	}
	if s.threads < 1 {
		s.threads = runtime.GOMAXPROCS(0)
	}
	switch name {
	case "cpu":
		return &Device{name: "cpu", impl: cpu.New(s.threads)}, nil
	case "cuda", "auto":
		gpu, err := openCUDA()
		if err == nil {
			return &Device{name: "cuda", impl: gpu}, nil
		}
		if name == "cuda" {
			return nil, err
		}
		d := &Device{name: "cpu", impl: cpu.New(s.threads)}
		if hasCUDA {
			d.note = "; " + err.Error()
		}
		return d, nil
	}
	return nil, fmt.Errorf("%w %q: use cpu, cuda or auto", ErrUnknownDevice, name)
}

// Name returns "cpu" or "cuda".
func (d *Device) Name() string { return d.name }

// String describes the hardware in use, for people.
func (d *Device) String() string { return d.name + " (" + d.impl.Describe() + d.note + ")" }

// Err returns the first failure. A GPU works in the background, so only
// Download is sure to have seen the outcome of all that came before it.
func (d *Device) Err() error {
	if err := d.failure.Load(); err != nil {
		return *err
	}
	return d.impl.Err()
}

// Close releases the device and all its buffers.
func (d *Device) Close() error {
	d.fail(errClosed)
	return d.impl.Close()
}

func (d *Device) fail(err error) {
	if d.impl.Err() == nil {
		d.failure.CompareAndSwap(nil, &err)
	}
}

// ready reports whether an operation may run, and records why if it may not.
func (d *Device) ready(op string, sizesFit bool, buffers ...Buffer) bool {
	if d.Err() != nil {
		return false
	}
	for i := range buffers {
		if b := &buffers[i]; b.mem.Len > 0 && b.owner != d {
			d.fail(fmt.Errorf("kernels: %s: a buffer belongs to another device", op))
			return false
		}
	}
	if !sizesFit {
		lengths := make([]int, len(buffers))
		for i, b := range buffers {
			lengths[i] = b.Len()
		}
		d.fail(fmt.Errorf("kernels: %s: the arguments do not fit buffers of lengths %v", op, lengths))
	}
	return sizesFit
}

// Buffer is a run of float32 values on a device. The zero Buffer is empty.
type Buffer struct {
	mem   backend.Mem
	owner *Device
}

// Len returns the number of values.
func (b Buffer) Len() int { return b.mem.Len }

// Slice returns n values from offset on, sharing memory with b. Like a Go
// slice, it panics when out of range.
func (b Buffer) Slice(offset, n int) Buffer {
	if offset < 0 || n < 0 || n > b.mem.Len-offset {
		panic(fmt.Sprintf("kernels: %d values at %d of a buffer of %d", n, offset, b.mem.Len))
	}
	return Buffer{b.mem.Slice(offset, n), b.owner}
}

// Alloc returns a buffer of n < 2³¹ values, with undefined contents. After a
// failure it has the length but no memory, so callers can carry on to their
// next check of the error.
func (d *Device) Alloc(n int) Buffer {
	if n < 0 || n > math.MaxInt32 {
		d.fail(fmt.Errorf("kernels: a buffer of %d values is outside 0 to %d: use a smaller batch or model", n, math.MaxInt32))
	}
	if n > 0 && d.Err() == nil {
		mem, err := d.impl.Alloc(n)
		if err == nil {
			return Buffer{mem, d}
		}
		d.fail(err)
	}
	return Buffer{backend.Mem{Len: max(n, 0)}, d}
}

// Wrap returns a buffer that is the given memory itself, which saves an Upload.
// It reports false if the device cannot reach the host's memory, as on a GPU.
func (d *Device) Wrap(values []float32) (Buffer, bool) {
	if d.name != "cpu" || len(values) > math.MaxInt32 {
		return Buffer{}, false
	}
	return Buffer{backend.Mem{Host: values, Len: len(values)}, d}, true
}

// Free releases a buffer that Alloc returned, and with it all its slices.
func (d *Device) Free(b Buffer) {
	if b.owner == d && b.Len() > 0 {
		d.impl.Free(b.mem)
	}
}

// Upload copies src to dst, which has the same length.
func (d *Device) Upload(dst Buffer, src []float32) {
	if d.ready("Upload", dst.Len() == len(src), dst) && len(src) > 0 {
		d.impl.Upload(dst.mem, src)
	}
}

// Download waits for earlier operations, copies src to dst, which has the same
// length, and returns the device's first failure.
func (d *Device) Download(dst []float32, src Buffer) error {
	if d.ready("Download", src.Len() == len(dst), src) && len(dst) > 0 {
		d.impl.Download(dst, src.mem)
	}
	return d.Err()
}
