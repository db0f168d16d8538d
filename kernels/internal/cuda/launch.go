//go:build cuda

package cuda

import (
	"math"
	"math/bits"

	"gorgonia.org/cu"

	"tachostream/kernels/internal/backend"
)

// These are THREADS and SIDE in kernels.cu.
const threads, side = 256, 16

// argument is a kernel parameter in the 8 bytes that cu copies for each. A 4-byte
// one is in the low half, which comes first on the processors that CUDA supports.
type argument uint64

const maxArguments = 8 + 4*backend.MaxRank // those of combine

func at(m mem) argument        { return argument(m.Addr) }
func whole(n int) argument     { return argument(uint32(n)) }
func float(x float32) argument { return argument(math.Float32bits(x)) }

func flag(set bool) argument {
	if set {
		return 1
	}
	return 0
}

func divideUp(a, b int) int { return (a + b - 1) / b }

// launch queues a kernel on a line of blocks, each `lanes` threads wide.
func (b *Backend) launch(kernel string, blocks, lanes int, arguments ...argument) {
	b.call(kernel, func() (err error) {
		function, loaded := b.functions[kernel]
		if !loaded {
			if function, err = b.module.Function(kernel); err != nil {
				return err
			}
			b.functions[kernel] = function
		}
		copy(b.slots[:], arguments)
		return function.Launch(blocks, 1, 1, lanes, threads/lanes, 1, 0, cu.NoStream, b.pointers[:len(arguments)])
	})
}

// byRows runs a kernel whose first parameter is its number of rows. Each row
// gets a power of two of threads, about one for every four of its values.
func (b *Backend) byRows(kernel string, rows, width int, arguments ...argument) {
	lanes := min(1<<bits.Len(uint(width-1)/4), threads)
	all := [maxArguments]argument{whole(rows)}
	b.launch(kernel, divideUp(rows, threads/lanes), lanes, append(all[:1], arguments...)...)
}

// byElements runs a kernel whose first parameter is its number of threads.
func (b *Backend) byElements(kernel string, n int, arguments ...argument) {
	all := [maxArguments]argument{whole(n)}
	b.launch(kernel, divideUp(n, threads), threads, append(all[:1], arguments...)...)
}

func (b *Backend) Combine(dst, x, y mem, l backend.Loop) {
	var room [maxArguments]argument
	arguments := append(room[:0], at(dst), at(x), at(y), 0, whole(int(l.Op)), float(l.Scale), flag(l.Accumulate))
	addAxes := func(summed bool) (count int) {
		count = 1
		for axis := l.Rank - 1; axis >= 0; axis-- {
			if (l.Dst[axis] == 0) == summed {
				count *= l.Size[axis]
				arguments = append(arguments, whole(l.Size[axis]), whole(l.Dst[axis]), whole(l.A[axis]), whole(l.B[axis]))
			}
		}
		return count
	}
	terms, outputs := addAxes(true), addAxes(false)
	for range backend.MaxRank - l.Rank {
		arguments = append(arguments, 1, 0, 0, 0)
	}
	arguments[3] = whole(terms)
	b.byRows("combine", outputs, terms, arguments...)
}

func (b *Backend) MatMul(c, x, y, bias mem, p backend.Product) {
	kernel, tile := "matmul_64", 64
	if p.M <= 32 || p.N <= 32 {
		kernel, tile = "matmul_16", 16
	}
	if bias.Len == 0 {
		bias = mem{}
	}
	b.launch(kernel, p.Outer*p.Inner*divideUp(p.M, tile)*divideUp(p.N, tile), side,
		at(c), at(x), at(y), at(bias), whole(p.Inner), whole(p.M), whole(p.N), whole(p.K), float(p.Scale), flag(p.Accumulate),
		whole(p.C[0]), whole(p.C[1]), whole(p.C[2]),
		whole(p.A[0]), whole(p.A[1]), whole(p.A[2]), whole(p.A[3]),
		whole(p.B[0]), whole(p.B[1]), whole(p.B[2]), whole(p.B[3]))
}

func (b *Backend) SparseMul(y mem, s backend.Sparse, x mem, width int, accumulate bool) {
	b.byElements("sparse", y.Len, at(y), at(s.Start), at(s.Column), at(s.Value), at(x), whole(s.Rows), whole(s.Cols), whole(width), flag(accumulate))
}

func (b *Backend) Apply(f backend.Func, param float32, y, x mem) {
	b.byElements("apply", y.Len, at(y), at(x), whole(int(f)), float(param))
}

func (b *Backend) ApplyGrad(f backend.Func, param float32, grad, x, y mem) {
	b.byElements("apply_grad", grad.Len, at(grad), at(x), at(y), whole(int(f)), float(param))
}

func (b *Backend) Dropout(y, x mem, seed, threshold uint32, scale float32) {
	b.byElements("dropout", y.Len, at(y), at(x), argument(seed), argument(threshold), float(scale))
}

func (b *Backend) Adam(w, m, v, grad mem, a backend.Adam) {
	b.byElements("adam", w.Len, at(w), at(m), at(v), at(grad), float(a.Rate), float(a.Beta1), float(a.Beta2),
		float(a.Epsilon), float(a.InvRoot), float(a.GradScale), float(a.Shrink))
}

func (b *Backend) Max(y, x mem, count, width int) {
	b.byElements("maximum", y.Len, at(y), at(x), whole(count), whole(width))
}

func (b *Backend) MaxGrad(gradX, gradY, x mem, count, width int) {
	b.byElements("maximum_grad", gradY.Len, at(gradX), at(gradY), at(x), whole(count), whole(width))
}

func (b *Backend) Softmax(y, x mem, width int) {
	b.byRows("softmax", y.Len/width, width, at(y), at(x), whole(width))
}

func (b *Backend) SoftmaxGrad(grad, y mem, width int) {
	b.byRows("softmax_grad", y.Len/width, width, at(grad), at(y), whole(width))
}

func (b *Backend) LayerNorm(y, normal, invStd, x, gain, bias mem, epsilon float32) {
	b.byRows("layer_norm", invStd.Len, gain.Len, at(y), at(normal), at(invStd), at(x), at(gain), at(bias), whole(gain.Len), float(epsilon))
}

func (b *Backend) LayerNormGrad(grad, normal, invStd, gain mem) {
	b.byRows("layer_norm_grad", invStd.Len, gain.Len, at(grad), at(normal), at(invStd), at(gain), whole(gain.Len))
}

func (b *Backend) GRU(next, gates, hidden, prev mem, width int) {
	b.byElements("gru", prev.Len, at(next), at(gates), at(hidden), at(prev), whole(width))
}

func (b *Backend) GRUGrad(grad, gates, hidden, prev mem, width int) {
	b.byElements("gru_grad", prev.Len, at(grad), at(gates), at(hidden), at(prev), whole(width))
}

func (b *Backend) LSTM(h, c, gates, prevC mem, width int) {
	b.byElements("lstm", c.Len, at(h), at(c), at(gates), at(prevC), whole(width))
}

func (b *Backend) LSTMGrad(gradC, gates, gradH, c, prevC mem, width int) {
	b.byElements("lstm_grad", c.Len, at(gradC), at(gates), at(gradH), at(c), at(prevC), whole(width))
}
