//go:build cuda

package nn

import (
	"testing"

	"tachostream/kernels"
)

func TestCUDAStepOfEachOperation(t *testing.T) {
	for name, build := range graphs {
		t.Run(name, func(t *testing.T) {
			gpu, err := kernels.Open("cuda")
			if err != nil {
				t.Fatal(err)
			}
			defer gpu.Close()
			if err := CheckDevice(gpu, func(p *Params) func(*Tape) *Tensor { return scalar(build(p)) }); err != nil {
				t.Error(err)
			}
		})
	}
}
