// Package cpu is the tuned CPU back end. Its kernels are written once, in C with
// the vector extensions of GCC and Clang, and compiled for each instruction set.
// One call crosses into C for a whole operation, or for one thread's part of it.
package cpu

import (
	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/portable"
)

// New returns the fastest back end that this processor can run, using at most
// the given number of threads for one operation.
func New(threads int) backend.Backend { return All(threads)[0] }

// All returns every back end that this processor can run, fastest first.
func All(threads int) []backend.Backend { return append(vectorised(threads), portable.Backend{}) }
