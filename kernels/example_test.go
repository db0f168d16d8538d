package kernels_test

import (
	"fmt"
	"log"

	"tachostream/kernels"
)

func Example() {
	dev, err := kernels.Open("auto")
	if err != nil {
		log.Fatal(err)
	}
	defer dev.Close()

	x, y := dev.Alloc(6), dev.Alloc(4)
	dev.Upload(x, []float32{1, 2, 3, -4, -5, -6})

	// y [2,2] = max(0, x [2,3] · xᵀ). The same buffer, with two strides swapped, is the transpose.
	matrix := func(b kernels.Buffer, rowStride, columnStride int) kernels.View {
		return kernels.View{Buffer: b, Stride: [kernels.MaxRank]int{2: rowStride, 3: columnStride}}
	}
	size := kernels.Product{Outer: 1, Inner: 1, M: 2, N: 2, K: 3}
	dev.MatMul(matrix(y, 2, 1), matrix(x, 3, 1), matrix(x, 1, 3), size, kernels.Output{Scale: 1})
	dev.Apply(kernels.AtLeast, 0, y, y)

	result := make([]float32, 4)
	if err := dev.Download(result, y); err != nil {
		log.Fatal(err)
	}
	fmt.Println(result)
	// Output: [14 0 0 77]
}
