//go:build cuda

package kernels

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"gorgonia.org/cu"
)

// These tests run on a real GPU, or on the stand-in driver of internal/cuda/verify.

func openGPU(t *testing.T) *Device {
	t.Helper()
	d, err := Open("cuda")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

func needStandIn(t *testing.T) {
	if !strings.Contains(openGPU(t).String(), "stand-in") {
		t.Skip("a real driver cannot be made to fail this way")
	}
}

func TestCUDAAgreesWithTheCPU(t *testing.T) {
	d := openGPU(t)
	if _, err := Check(d); err != nil {
		t.Fatal(err)
	}
	// With no margins, the stand-in sees a read even one value past a buffer.
	mustAgree(t, d, 0, slices.Concat(checkCases(), randomCases(130), largeCases()))
}

func TestCUDACopiesAnySlice(t *testing.T) {
	d := openGPU(t)
	holder := &struct {
		pointer *int
		sent    [600_001]float32
		back    [600_001]float32
	}{pointer: new(int)}
	for i := range holder.sent {
		holder.sent[i] = float32(i)
	}
	b := d.Alloc(len(holder.sent))
	d.Upload(b, holder.sent[:])
	if err := d.Download(holder.back[:], b); err != nil || holder.back != holder.sent {
		t.Errorf("the values came back changed (error: %v)", err)
	}
}

// Goroutines move between OS threads, and each thread has its own current context.
func TestCUDAFromManyGoroutines(t *testing.T) {
	devices := []*Device{openGPU(t), openGPU(t)}
	var callers sync.WaitGroup
	for i, c := range rowCases() {
		callers.Go(func() {
			if err := c.compare(devices[i%2], plainDevice(), 0); err != nil {
				t.Errorf("%s: %v", c.name, err)
			}
		})
	}
	callers.Wait()
}

func TestCUDAOutOfMemoryIsAnError(t *testing.T) {
	d := openGPU(t)
	var b Buffer
	for range 100 {
		b = d.Alloc(1<<31 - 1)
	}
	d.Zero(b)
	err := d.Download(make([]float32, 1), b.Slice(0, 1))
	if !errors.Is(err, cu.OutOfMemory) || !strings.Contains(err.Error(), "8192 MiB") || !strings.Contains(err.Error(), "smaller batch") {
		t.Errorf("800 GiB gave %v", err)
	}
}

func TestCUDAKernelFaultIsAnError(t *testing.T) {
	needStandIn(t)
	d := openGPU(t)
	freed, kept := d.Alloc(8), d.Alloc(8)
	d.Zero(kept)
	d.Free(freed)
	d.Zero(freed)
	if err := d.Download(make([]float32, 8), kept); !errors.Is(err, cu.IllegalAddress) {
		t.Errorf("writing freed memory gave %v", err)
	}
	mustAgree(t, openGPU(t), 0, []checkCase{adamCase(5)})
}

func TestCUDATooOldIsRefused(t *testing.T) {
	needStandIn(t)
	for _, c := range []struct{ variable, value, want string }{
		{"STANDIN_DRIVER", "11080", "CUDA 11.8; install version 525"},
		{"STANDIN_CAPABILITY", "61", "compute capability 6.1"},
	} {
		t.Run(c.variable, func(t *testing.T) {
			t.Setenv(c.variable, c.value)
			mustFallBack(t, c.want)
		})
	}
}

// The driver starts with the process, so this test runs itself again.
func TestCUDAMissingGPUDoesNotEndTheProcess(t *testing.T) {
	if visible, set := os.LookupEnv("CUDA_VISIBLE_DEVICES"); set && visible == "" {
		mustFallBack(t, "CUDA_ERROR_NO_DEVICE")
		return
	}
	again := exec.Command(os.Args[0], "-test.v", "-test.run", t.Name())
	again.Env = append(os.Environ(), "CUDA_VISIBLE_DEVICES=")
	if out, err := again.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("%v\n%s", err, out)
	}
}

func mustFallBack(t *testing.T, reason string) {
	t.Helper()
	if _, err := Open("cuda"); err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("cuda gave %v, want %q", err, reason)
	}
	if d, err := Open("auto"); err != nil || d.Name() != "cpu" || !strings.Contains(d.String(), reason) {
		t.Errorf("auto gave %v and %v, want the CPU because of %q", d, err, reason)
	}
}
