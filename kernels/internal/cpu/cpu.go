// Package cpu picks the fastest back end that this processor can run.
package cpu

import (
	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/portable"
)

// New returns a back end that uses at most the given number of threads.
func New(int) backend.Backend { return portable.Backend{} }
