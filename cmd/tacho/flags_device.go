package main

import (
	"errors"

	"github.com/spf13/pflag"

	"tachostream/kernels"
)

// deviceFlags choose where models train and forecast.
type deviceFlags struct {
	name    string
	threads int
}

func addDevice(flags *pflag.FlagSet) *deviceFlags {
	f := new(deviceFlags)
	flags.StringVar(&f.name, "device", "auto", "`device` that models run on: cpu, cuda, or auto for the GPU if there is one")
	flags.IntVar(&f.threads, "threads", 0, "most `cores` that a model uses on the CPU (0 for all)")
	return f
}

// open returns the chosen device, which the caller closes.
func (f *deviceFlags) open() (*kernels.Device, error) {
	if f.threads < 0 {
		return nil, usageErrorf("--threads is %d: give a number of cores, or 0 for all", f.threads)
	}
	device, err := kernels.Open(f.name, kernels.WithThreads(f.threads))
	if errors.Is(err, kernels.ErrUnknownDevice) {
		return nil, usageErrorf("--device: %w", err)
	}
	return device, err
}
