//go:build cuda

package kernels

import (
	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/cuda"
)

const hasCUDA = true

func openCUDA() (backend.Backend, error) {
	gpu, err := cuda.Open()
	if err != nil {
		return nil, err
	}
	return gpu, nil
}
