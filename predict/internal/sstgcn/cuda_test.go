//go:build cuda

package sstgcn

import (
	"math/rand/v2"
	"testing"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
)

func TestCUDAStepOfSSTGCN(t *testing.T) {
	gpu, err := kernels.Open("cuda")
	if err != nil {
		t.Fatal(err)
	}
	defer gpu.Close()
	var batch Batch
	batch.Fill(Graph{Neighbours: [][]int32{{1}, {0, 2}, {1, 3}, {2}, nil}, Length: []float32{50, 300, 120, 80, 10}}, []int32{0, 2, 4})
	err = nn.CheckDevice(gpu, func(p *nn.Params) func(*nn.Tape) *nn.Tensor {
		random := rand.New(rand.NewPCG(1, 1))
		noise := func(rows, width int) *nn.Tensor {
			values := make([]float32, 3*rows*width)
			for i := range values {
				values[i] = float32(random.NormFloat64())
			}
			return p.Const(values, 3, rows, width)
		}
		network := New(p, Sizes{Node: 5, Context: 4, Filters: 8, Dense: 10, Hidden: 6, Shortcut: true})
		nodes, context, labels := noise(len(batch.Nodes), 5), noise(batch.Len(), 4), p.Const([]float32{1, 0, 1}, 3)
		return func(tape *nn.Tape) *nn.Tensor {
			return tape.BCE(network.Logits(tape, &batch, nodes, context), labels, nil)
		}
	})
	if err != nil {
		t.Error(err)
	}
}
