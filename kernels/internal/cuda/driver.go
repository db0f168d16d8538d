//go:build cuda

// Package cuda is the GPU back end. It loads the kernels of kernels.cu as PTX,
// which the driver compiles for the GPU at hand, so nothing but the driver is
// needed at run time. The script verify checks it without a GPU.
package cuda

import (
	_ "embed"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"gorgonia.org/cu"

	"tachostream/kernels/internal/backend"
)

//go:embed kernels.ptx
var ptx string

// The oldest that can load the PTX. verify holds the compiler to these.
const (
	minDriver     = 12_000 // CUDA 12.0, as cuDriverGetVersion gives it
	minCapability = 75
)

const stagingLen = 1 << 18

type mem = backend.Mem

// Backend implements backend.Backend, where its methods are documented. All its
// work goes in order down the context's default stream.
type Backend struct {
	description string
	failure     atomic.Pointer[error]

	mu        sync.Mutex // guards the rest
	closed    bool
	context   cu.CUContext
	module    cu.Module
	functions map[string]cu.Function
	slots     [maxArguments]argument
	pointers  [maxArguments]unsafe.Pointer // to the slots
	// Copies go through here, as cgo panics on a slice of an array inside a struct with pointers.
	staging *[stagingLen]float32
}

// Open takes the first GPU that CUDA_VISIBLE_DEVICES allows.
func Open() (*Backend, error) {
	device, description, err := findDevice()
	if err != nil {
		return nil, fmt.Errorf("no usable GPU: %w", err)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	b := &Backend{description: description, functions: map[string]cu.Function{}, staging: new([stagingLen]float32)}
	for i := range b.slots {
		b.pointers[i] = unsafe.Pointer(&b.slots[i])
	}
	// A context of its own lets Close free everything, and keeps a fault from other users of the GPU.
	if b.context, err = device.MakeContext(cu.SchedAuto); err != nil {
		return nil, fmt.Errorf("cannot use the GPU %s: %w; see with nvidia-smi whether it is full or taken", description, err)
	}
	if b.module, err = cu.LoadData(ptx); err != nil {
		return nil, errors.Join(fmt.Errorf("the driver refused the kernels for %s: %w", description, err), b.Close())
	}
	return b, nil
}

func findDevice() (device cu.Device, description string, err error) {
	if err := initError(); err != nil {
		return 0, "", fmt.Errorf("the CUDA driver says %w; check nvidia-smi and CUDA_VISIBLE_DEVICES", err)
	}
	version := cu.Version()
	driver := fmt.Sprintf("CUDA %d.%d", version/1000, version%1000/10)
	if version < minDriver {
		return 0, "", fmt.Errorf("the driver is for %s; install version 525 or later, for CUDA 12", driver)
	}
	if device, err = cu.GetDevice(0); err != nil {
		return 0, "", err
	}
	name, nameErr := device.Name()
	bytes, memoryErr := device.TotalMem()
	major, minor, capabilityErr := device.ComputeCapability()
	if err := errors.Join(nameErr, memoryErr, capabilityErr); err != nil {
		return 0, "", err
	}
	if 10*major+minor < minCapability {
		return 0, "", fmt.Errorf("%s has compute capability %d.%d, and the kernels need 7.5 or more", name, major, minor)
	}
	return device, fmt.Sprintf("%s, %d MiB, compute capability %d.%d, %s", name, bytes>>20, major, minor, driver), nil
}

func (b *Backend) Describe() string { return b.description }

func (b *Backend) Err() error {
	if err := b.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// call runs driver calls with the context current, which is a state of the OS
// thread, and keeps the first error.
func (b *Backend) call(what string, do func() error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || b.Err() != nil {
		return
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := cu.SetCurrentContext(b.context)
	if err == nil {
		err = do()
	}
	if err != nil {
		// Kernels run in the background, so the fault may be an earlier one's.
		failure := fmt.Errorf("the GPU failed at or before %s: %w; 'tacho doctor' checks it, and --device cpu avoids it", what, err)
		b.failure.Store(&failure)
	}
}

func (b *Backend) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return nil
	}
	b.closed = true
	return b.context.Destroy()
}

func (b *Backend) Alloc(n int) (m mem, err error) {
	b.call("an allocation", func() error {
		address, status := cu.MemAlloc(4 * int64(n))
		if errors.Is(status, cu.OutOfMemory) {
			err = fmt.Errorf("the GPU has no room for %d MiB more (%w): use a smaller batch or model, or --device cpu", (n-1)>>18+1, status)
			return nil
		}
		m = mem{Addr: uint64(address), Len: n}
		return status
	})
	return m, errors.Join(err, b.Err())
}

func (b *Backend) Free(m mem) {
	b.call("freeing memory", func() error {
		// Kernels still in the queue may be using it.
		if err := cu.Synchronize(); err != nil {
			return err
		}
		return cu.MemFree(cu.DevicePtr(m.Addr))
	})
}

func (b *Backend) Upload(dst mem, src []float32) {
	b.call("an upload", func() (err error) {
		for done := 0; done < len(src) && err == nil; done += stagingLen {
			n := copy(b.staging[:], src[done:])
			err = cu.MemcpyHtoD(cu.DevicePtr(dst.Slice(done, n).Addr), unsafe.Pointer(b.staging), 4*int64(n))
		}
		return err
	})
}

func (b *Backend) Download(dst []float32, src mem) {
	b.call("a download", func() (err error) {
		for done := 0; done < len(dst) && err == nil; done += stagingLen {
			n := min(stagingLen, len(dst)-done)
			err = cu.MemcpyDtoH(unsafe.Pointer(b.staging), cu.DevicePtr(src.Slice(done, n).Addr), 4*int64(n))
			copy(dst[done:], b.staging[:n])
		}
		return err
	})
}
