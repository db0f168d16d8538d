package kernels

import (
	"math"

	"tachostream/kernels/internal/backend"
)

// MaxRank is the greatest number of axes that Combine takes.
const MaxRank = backend.MaxRank

// View reads a buffer as an array: element (i, j, …) is at i·Stride[0] +
// j·Stride[1] + …. No stride is negative. One of 0 repeats an input.
type View struct {
	Buffer Buffer
	Stride [MaxRank]int
}

// holds reports whether an array of this size, with no empty axis, lies inside the buffer.
func (v *View) holds(size []int) bool {
	var last int64
	for axis, n := range size {
		stride := v.Stride[axis]
		if n < 1 || n > math.MaxInt32 || stride < 0 || stride > math.MaxInt32 {
			return false
		}
		if last += int64(n-1) * int64(stride); last >= int64(v.Buffer.Len()) {
			return false
		}
	}
	return v.Buffer.Len() > 0
}

// Op is how Combine joins two elements.
type Op int

// The ways to join a and b.
const (
	Copy = Op(backend.Copy) // a; b is not read
	Add  = Op(backend.Add)
	Sub  = Op(backend.Sub)
	Mul  = Op(backend.Mul)
)

// Output says how a result is stored.
type Output struct {
	// Scale multiplies the result. It has no default: 0 gives zeros.
	Scale float32
	// Accumulate adds the result to what the destination holds.
	Accumulate bool
}

// Combine stores op(a, b) in dst for each index of an array of the given size,
// of fewer than 2³¹ elements. It sums over the axes where dst has stride 0. So
// it serves for broadcasting, transposing, slicing, joining and reducing. dst
// may be the same view as a or b.
func (d *Device) Combine(op Op, dst, a, b View, size []int, out Output) {
	if op == Copy {
		b = a
	}
	fits := op >= Copy && op <= Mul && len(size) <= MaxRank &&
		dst.holds(size) && a.holds(size) && b.holds(size) && countable(size)
	if !d.ready("Combine", fits, dst.Buffer, a.Buffer, b.Buffer) {
		return
	}
	loop := backend.Loop{Op: backend.Op(op), Scale: out.Scale, Accumulate: out.Accumulate}
	kept := backend.Loop{Op: backend.Zero}
	sums := false
	for axis, n := range size {
		addAxis(&loop, n, dst.Stride[axis], a.Stride[axis], b.Stride[axis])
		if dst.Stride[axis] != 0 {
			addAxis(&kept, n, dst.Stride[axis], 0, 0)
		} else if n > 1 {
			sums = true
		}
	}
	if sums && !out.Accumulate {
		d.combine(dst.Buffer, dst.Buffer, dst.Buffer, &kept)
		loop.Accumulate = true
	}
	d.combine(dst.Buffer, a.Buffer, b.Buffer, &loop)
}

func (d *Device) combine(dst, a, b Buffer, l *backend.Loop) {
	if l.Rank == 0 {
		l.Rank, l.Size[0], l.Dst[0] = 1, 1, 1
	}
	d.impl.Combine(dst.mem, a.mem, b.mem, *l)
}

func countable(size []int) bool {
	total := int64(1)
	for _, n := range size {
		if total *= int64(n); total > math.MaxInt32 {
			return false
		}
	}
	return true
}

// addAxis appends an axis, merged with the one before if the two make one run.
func addAxis(l *backend.Loop, n, dst, a, b int) {
	if n == 1 {
		return
	}
	i := l.Rank - 1
	if i >= 0 && l.Dst[i] == n*dst && l.A[i] == n*a && l.B[i] == n*b {
		n *= l.Size[i]
	} else {
		i++
	}
	l.Rank, l.Size[i], l.Dst[i], l.A[i], l.B[i] = i+1, n, dst, a, b
}

// Zero sets every value to 0.
func (d *Device) Zero(b Buffer) {
	if d.ready("Zero", true, b) && b.Len() > 0 {
		loop := backend.Loop{Op: backend.Zero}
		addAxis(&loop, b.Len(), 1, 0, 0)
		d.combine(b, b, b, &loop)
	}
}

// Product gives the sizes of Outer×Inner matrix products [M,K]·[K,N]. Two batch
// axes let attention heads be multiplied where they lie.
type Product struct {
	Outer, Inner, M, N, K int
	// Bias, unless empty, holds N values to add to every row after scaling.
	// It cannot be used with Accumulate.
	Bias Buffer
}

// MatMul stores a·b in c. Each view's axes are outer, inner, row and column, so
// swapping its last two strides transposes an input. The column stride of c is
// 1, and no two elements of c share a place.
func (d *Device) MatMul(c, a, b View, p Product, out Output) {
	size := [4]int{p.Outer, p.Inner, p.M, p.N}
	fits := c.holds(size[:]) && countable(size[:]) && c.Stride[3] == 1 &&
		a.holds([]int{p.Outer, p.Inner, p.M, p.K}) && b.holds([]int{p.Outer, p.Inner, p.K, p.N}) &&
		(p.Bias.Len() == 0 || p.Bias.Len() == p.N && !out.Accumulate)
	for axis, n := range size[:3] {
		fits = fits && (n == 1 || c.Stride[axis] >= p.N)
	}
	if d.ready("MatMul", fits, c.Buffer, a.Buffer, b.Buffer, p.Bias) {
		d.impl.MatMul(c.Buffer.mem, a.Buffer.mem, b.Buffer.mem, p.Bias.mem, backend.Product{
			Outer: p.Outer, Inner: p.Inner, M: p.M, N: p.N, K: p.K,
			C: [4]int(c.Stride[:]), A: [4]int(a.Stride[:]), B: [4]int(b.Stride[:]),
			Scale: out.Scale, Accumulate: out.Accumulate,
		})
	}
}
