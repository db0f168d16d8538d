//go:build !cgo || !(amd64 || arm64)

package cpu

import "tachostream/kernels/internal/backend"

func vectorised(int) []backend.Backend { return nil }
