package nn

import "tachostream/kernels"

// Sparse is a constant sparse matrix on a device, such as a graph's normalised
// adjacency. Params.Sparse makes a lasting one and Tape.Sparse one for a pass.
type Sparse struct {
	matrix     kernels.Sparse
	rows, cols int
}

func (s *Sparse) load(dev *kernels.Device, m kernels.CSR) *Sparse {
	s.rows, s.cols = m.Rows, m.Cols
	dev.LoadSparse(&s.matrix, m)
	return s
}

// Sparse copies m to the device until the next Reset.
func (t *Tape) Sparse(m kernels.CSR) *Sparse { return t.sparses.next().load(t.dev, m) }

// SparseMul multiplies s [M,N] by each matrix of x […,N,W], giving […,M,W].
func (t *Tape) SparseMul(s *Sparse, x *Tensor) *Tensor { return t.sparseMul(s, x, -2) }

func (t *Tape) sparseMul(s *Sparse, x *Tensor, axis int) *Tensor {
	axis = x.shape.axis(axis)
	if x.Dim(axis) != s.cols {
		panic(mismatch("SparseMul", shapeOf(s.rows, s.cols), x.shape))
	}
	y := t.result(x.shape.with(axis, s.rows), sparseBackward, x)
	y.sparse, y.ints[0] = s, x.shape.span(axis+1, x.Rank())
	t.dev.SparseMul(y.data, &s.matrix, x.data, kernels.SparseProduct{Width: y.ints[0]})
	return y
}

func sparseBackward(t *Tape, y *Tensor) {
	dx, out := t.gradOf(y.in[0], 1)
	t.dev.SparseMul(dx, &y.sparse.matrix, y.grad, kernels.SparseProduct{Width: y.ints[0], Transpose: true, Accumulate: out.Accumulate})
}

// Gather picks indices along an axis, in any order and with repeats. The index
// −1 gives zeros, as a convolution's padding needs.
func (t *Tape) Gather(x *Tensor, axis int, indices []int32) *Tensor {
	t.gather = selection(t.gather, x.Dim(axis), indices)
	return t.sparseMul(t.Sparse(t.gather), x, axis)
}

// selection builds, in the memory of m, the matrix that picks rows out of n.
func selection(m kernels.CSR, n int, indices []int32) kernels.CSR {
	m = kernels.CSR{Rows: len(indices), Cols: n, Start: append(m.Start[:0], 0), Column: m.Column[:0], Value: m.Value[:0]}
	for _, i := range indices {
		if i != -1 {
			m.Column, m.Value = append(m.Column, i), append(m.Value, 1)
		}
		m.Start = append(m.Start, int32(len(m.Column)))
	}
	return m
}
