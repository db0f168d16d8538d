package kernels

import (
	"fmt"
	"math"
	"slices"

	"tachostream/kernels/internal/backend"
)

func checkCases() []checkCase {
	return slices.Concat(productCases(), combineCases(), sparseCases(), elementCases(), rowCases())
}

// The sizes fall on and either side of the widths of vectors, tiles and blocks.
func productCases() (cases []checkCase) {
	for i, p := range []Product{
		{Outer: 1, Inner: 1, M: 1, N: 1, K: 1},
		{Outer: 2, Inner: 3, M: 5, N: 7, K: 3},
		{Outer: 1, Inner: 2, M: 12, N: 32, K: 8},
		{Outer: 1, Inner: 1, M: 67, N: 45, K: 33},
		{Outer: 1, Inner: 1, M: 8, N: 275, K: 19},
		{Outer: 1, Inner: 1, M: 131, N: 136, K: 5},
		{Outer: 1, Inner: 2, M: 9, N: 24, K: 1100},
	} {
		for layout := range 4 {
			cases = append(cases, productCase(p, layout&1 != 0, layout&2 != 0, (i+layout)%3))
		}
	}
	return cases
}

// productCase overwrites in mode 0, adds a bias in mode 1 and accumulates in mode 2.
func productCase(p Product, flipA, flipB bool, mode int) checkCase {
	name := fmt.Sprintf("MatMul of %d×%d [%d,%d]·[%d,%d], transposes %t and %t, mode %d", p.Outer, p.Inner, p.M, p.K, p.K, p.N, flipA, flipB, mode)
	return checkCase{name, func(t *trial) {
		matrices := func(rows, cols int, flip bool, alloc func(int) Buffer) View {
			each := (rows + 1) * (cols + 1)
			stride := []int{p.Inner * each, each, cols + 1, 1}
			if flip {
				stride[2], stride[3] = 1, rows+1
			}
			return view([]int{p.Outer, p.Inner, rows, cols}, stride, alloc)
		}
		p, out := p, Output{Scale: 0.5, Accumulate: mode == 2}
		c := matrices(p.M, p.N, false, func(n int) Buffer { return t.output(n, out.Accumulate) })
		if mode == 1 {
			p.Bias = t.random(p.N)
		}
		t.MatMul(c, matrices(p.M, p.K, flipA, t.random), matrices(p.K, p.N, flipB, t.random), p, out)
	}}
}

func combineCases() (cases []checkCase) {
	for i, loop := range [][4][]int{ // size, and the strides of dst, a and b
		{{}, {}, {}, {}},
		{{301}, {1}, {1}, {1}},
		{{7, 19}, {19, 1}, {19, 1}, {0, 1}},
		{{7, 19}, {21, 1}, {1, 0}, {19, 1}},
		{{7, 19}, {19, 1}, {1, 7}, {1, 0}},
		{{7, 19}, {1, 7}, {19, 1}, {19, 1}},
		{{1100, 35}, {0, 1}, {35, 1}, {35, 1}},
		{{5, 37}, {2, 0}, {37, 1}, {0, 1}},
		{{9001}, {0}, {1}, {0}},
		{{3, 2, 5, 3, 2, 9}, {0, 135, 27, 9, 0, 1}, {540, 270, 54, 18, 9, 1}, {1, 0, 3, 0, 15, 0}},
	} {
		for op := Copy; op <= Mul; op++ {
			out := Output{Scale: -0.5, Accumulate: (i+int(op))%2 == 0}
			cases = append(cases, combineCase(op, loop, out))
		}
	}
	return append(cases, checkCase{"Zero", func(t *trial) { t.Zero(t.output(301, false)) }})
}

func combineCase(op Op, loop [4][]int, out Output) checkCase {
	return checkCase{fmt.Sprintf("Combine %d with size and strides %v, %+v", op, loop, out), func(t *trial) {
		size := loop[0]
		dst := view(size, loop[1], func(n int) Buffer { return t.output(n, out.Accumulate) })
		t.Combine(op, dst, view(size, loop[2], t.random), view(size, loop[3], t.random), size, out)
	}}
}

func sparseCases() (cases []checkCase) {
	for i, width := range []int{1, 7, 32, 117} {
		p := SparseProduct{Width: width, Transpose: i%2 == 1, Accumulate: i >= 2}
		cases = append(cases, sparseCase(13, 9, 3, p))
	}
	return cases
}

func sparseCase(rows, cols, batch int, p SparseProduct) checkCase {
	return checkCase{fmt.Sprintf("SparseMul of %d [%d,%d], %+v", batch, rows, cols, p), func(t *trial) {
		m := CSR{Rows: rows, Cols: cols, Start: []int32{0}}
		for range rows {
			for range t.source.IntN(5) {
				m.Column, m.Value = append(m.Column, t.source.Int32N(int32(cols))), append(m.Value, t.source.Float32())
			}
			m.Start = append(m.Start, int32(len(m.Column)))
		}
		var s Sparse
		defer t.FreeSparse(&s)
		t.LoadSparse(&s, m)
		out, in := rows, cols
		if p.Transpose {
			out, in = in, out
		}
		t.SparseMul(t.output(batch*out*p.Width, p.Accumulate), &s, t.random(batch*in*p.Width), p)
	}}
}

func elementCases() (cases []checkCase) {
	for f := range Func(backend.FuncCount) {
		cases = append(cases, applyCase(f, 301))
	}
	return append(cases, dropoutCase(301), adamCase(301))
}

func applyCase(f Func, n int) checkCase {
	const param = 0.25
	edges := []float32{0, param, -param, 1e-20, -1e-6, 30, -30, 80, -80, 200, -1e9}
	return checkCase{fmt.Sprintf("Apply and ApplyGrad of function %d on %d", f, n), func(t *trial) {
		x := t.filled(n, func(i int) float32 {
			if i < len(edges) && (f != Reciprocal || i != 3) {
				return edges[i]
			}
			return float32(3 * t.source.NormFloat64())
		})
		y := t.output(n, false)
		t.Apply(f, param, y, x)
		t.ApplyGrad(f, param, t.random(n), x, y)
		nan := t.filled(3, func(int) float32 { return float32(math.NaN()) })
		t.Apply(f, param, nan, nan)
	}}
}

func dropoutCase(n int) checkCase {
	return checkCase{fmt.Sprint("Dropout on ", n), func(t *trial) { t.Dropout(t.output(n, false), t.random(n), 0.6, 0xfeedbeef) }}
}

func adamCase(n int) checkCase {
	return checkCase{fmt.Sprint("Adam on ", n), func(t *trial) {
		step := AdamStep{Step: 3, Rate: 0.1, Beta1: 0.9, Beta2: 0.99, Epsilon: 0.01, GradScale: 0.7, Decay: 0.3}
		t.Adam(t.random(n), t.random(n), t.between(n, 0, 1), t.random(n), step)
	}}
}

func rowCases() (cases []checkCase) {
	for _, size := range [][2]int{{1, 1}, {19, 5}, {11, 32}, {9, 71}, {2, 300}} {
		cases = append(cases, rowCasesOf(size[0], size[1])...)
	}
	return cases
}

func rowCasesOf(rows, w int) []checkCase {
	n, size := rows*w, fmt.Sprintf(" and its gradient on [%d,%d]", rows, w)
	return []checkCase{
		{"Softmax" + size, func(t *trial) {
			y := t.output(n, false)
			t.Softmax(y, t.between(n, -206, -200), w)
			t.SoftmaxGrad(t.random(n), y, w)
			inPlace := t.between(n, -200, 200)
			t.Softmax(inPlace, inPlace, w)
		}},
		{"LayerNorm" + size, func(t *trial) {
			normal, invStd, gain := t.output(n, false), t.output(rows, false), t.random(w)
			t.LayerNorm(t.output(n, false), normal, invStd, t.between(n, 1, 5), gain, t.random(w), 0.01)
			t.LayerNormGrad(t.random(n), normal, invStd, gain)
		}},
		{"GRU" + size, func(t *trial) {
			gates, hidden, prev := t.between(3*n, -4, 4), t.random(3*n), t.random(n)
			t.GRU(t.output(n, false), gates, hidden, prev, w)
			t.GRUGrad(t.random(n), gates, hidden, prev, w)
		}},
		{"LSTM" + size, func(t *trial) {
			c, gates, prev := t.output(n, false), t.between(4*n, -4, 4), t.random(n)
			t.LSTM(t.output(n, false), c, gates, prev, w)
			t.LSTMGrad(t.random(n), gates, t.random(n), c, prev, w)
		}},
		{"Max" + size, func(t *trial) {
			x := t.filled(3*n, func(int) float32 { return float32(t.source.IntN(4) - 4) })
			t.Max(t.output(n, false), x, 3, w)
			t.MaxGrad(t.output(3*n, false), t.random(n), x, 3, w)
		}},
	}
}
