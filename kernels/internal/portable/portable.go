// Package portable is the plain CPU back end, in Go and gonum. It runs on every
// architecture, and it is the oracle that the tuned back ends are tested against.
package portable

import (
	"math"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"tachostream/kernels/internal/backend"
)

type mem = backend.Mem

// Backend implements backend.Backend, where its methods are documented.
type Backend struct{}

func (Backend) Describe() string                { return "portable" }
func (Backend) Err() error                      { return nil }
func (Backend) Close() error                    { return nil }
func (Backend) Free(mem)                        {}
func (Backend) Upload(dst mem, src []float32)   { copy(dst.Host, src) }
func (Backend) Download(dst []float32, src mem) { copy(dst, src.Host) }

// Alloc aligns to a cache line, for the vector kernels that share it.
func (Backend) Alloc(n int) (mem, error) {
	const line = 16
	words := make([]float32, n+line-1)
	skip := int(-uintptr(unsafe.Pointer(&words[0])) / 4 % line)
	return mem{Host: words[skip : skip+n], Len: n}, nil
}

func (Backend) Combine(dst, a, b mem, l backend.Loop) { combine(dst.Host, a.Host, b.Host, &l, 0) }

func combine(dst, a, b []float32, l *backend.Loop, axis int) {
	n, sd, sa, sb := l.Size[axis], l.Dst[axis], l.A[axis], l.B[axis]
	switch {
	case axis < l.Rank-1:
		for i := range n {
			combine(dst[i*sd:], a[i*sa:], b[i*sb:], l, axis+1)
		}
	case sd == 0:
		var sum float64
		for i := range n {
			sum += float64(join(l.Op, a[i*sa], b[i*sb]))
		}
		dst[0] += l.Scale * float32(sum)
	case l.Accumulate:
		for i := range n {
			dst[i*sd] += l.Scale * join(l.Op, a[i*sa], b[i*sb])
		}
	default:
		for i := range n {
			dst[i*sd] = l.Scale * join(l.Op, a[i*sa], b[i*sb])
		}
	}
}

func join(op backend.Op, a, b float32) float32 {
	switch op {
	case backend.Copy:
		return a
	case backend.Add:
		return a + b
	case backend.Sub:
		return a - b
	case backend.Mul:
		return a * b
	}
	return 0
}

func (Backend) MatMul(c, a, b, bias mem, p backend.Product) {
	for outer := range p.Outer {
		for inner := range p.Inner {
			at := func(m mem, stride [4]int) []float32 { return m.Host[outer*stride[0]+inner*stride[1]:] }
			matMul(at(c, p.C), at(a, p.A), at(b, p.B), bias.Host, &p)
		}
	}
}

func matMul(c, a, b, bias []float32, p *backend.Product) {
	if !p.Accumulate {
		for i := range p.M {
			row := c[i*p.C[2]:][:p.N]
			clear(row)
			copy(row, bias)
		}
	}
	transA, leadA, okA := blasLayout(p.M, p.K, p.A)
	transB, leadB, okB := blasLayout(p.K, p.N, p.B)
	if okA && okB {
		gonum.Implementation{}.Sgemm(transA, transB, p.M, p.N, p.K, p.Scale, a, leadA, b, leadB, 1, c, max(p.C[2], p.N))
		return
	}
	for i := range p.M {
		for j := range p.N {
			var sum float32
			for k := range p.K {
				sum += a[i*p.A[2]+k*p.A[3]] * b[k*p.B[2]+j*p.B[3]]
			}
			c[i*p.C[2]+j] += p.Scale * sum
		}
	}
}

// blasLayout puts a matrix's strides in the terms of BLAS, if it has any for them.
func blasLayout(rows, cols int, stride [4]int) (t blas.Transpose, lead int, ok bool) {
	if stride[3] == 1 && stride[2] >= cols {
		return blas.NoTrans, stride[2], true
	}
	return blas.Trans, stride[3], stride[2] == 1 && stride[3] >= rows
}

func (Backend) SparseMul(y mem, s backend.Sparse, x mem, width int, accumulate bool) {
	if !accumulate {
		clear(y.Host)
	}
	index := func(m mem, i int) int { return int(math.Float32bits(m.Host[i])) }
	for row := range y.Len / width {
		batch, r := row/s.Rows, row%s.Rows
		dst := y.Host[row*width:][:width]
		for e := index(s.Start, r); e < index(s.Start, r+1); e++ {
			weight := s.Value.Host[e]
			for j, v := range x.Host[(batch*s.Cols+index(s.Column, e))*width:][:width] {
				dst[j] += weight * v
			}
		}
	}
}
