//go:build !cuda

package kernels

import (
	"errors"

	"tachostream/kernels/internal/backend"
)

const hasCUDA = false

func openCUDA() (backend.Backend, error) {
	return nil, errors.New("this build has no CUDA support: use the cpu device, " +
		"or build with 'go build -tags cuda ./cmd/tacho' as docs/devices.md describes")
}
