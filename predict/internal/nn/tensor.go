package nn

import (
	"fmt"
	"slices"

	"tachostream/kernels"
)

type strides = [kernels.MaxRank]int

// shape is a value, so that handling one allocates nothing.
type shape struct {
	rank int
	dim  [kernels.MaxRank]int
}

func shapeOf(dims ...int) shape {
	if len(dims) > kernels.MaxRank || slices.ContainsFunc(dims, func(n int) bool { return n < 1 }) {
		panic(fmt.Sprintf("nn: shape %v needs sizes above 0 on at most %d axes", slices.Clone(dims), kernels.MaxRank))
	}
	s := shape{rank: len(dims)}
	copy(s.dim[:], dims)
	return s
}

func (s *shape) dims() []int   { return s.dim[:s.rank] }
func (s shape) String() string { return fmt.Sprint(s.dims()) }

// span multiplies the sizes of the axes in [from, to).
func (s shape) span(from, to int) int {
	n := 1
	for _, d := range s.dim[from:to] {
		n *= d
	}
	return n
}

func (s shape) len() int { return s.span(0, s.rank) }

// axis resolves a negative axis, which counts from the end.
func (s shape) axis(a int) int {
	if a < -s.rank || a >= s.rank {
		panic(fmt.Sprintf("nn: shape %v has no axis %d", s, a))
	}
	if a < 0 {
		return a + s.rank
	}
	return a
}

func (s shape) with(axis, n int) shape {
	s.dim[s.axis(axis)] = n
	return s
}

func (s shape) without(axis int) shape {
	axis = s.axis(axis)
	copy(s.dim[axis:], s.dim[axis+1:])
	s.rank--
	s.dim[s.rank] = 0
	return s
}

// inserted adds an axis of size n, which becomes the given axis of the result.
func (s shape) inserted(axis, n int) shape {
	if s.rank == kernels.MaxRank {
		panic(fmt.Sprintf("nn: shape %v has no room for another axis", s))
	}
	s.rank++
	axis = s.axis(axis)
	copy(s.dim[axis+1:], s.dim[axis:])
	s.dim[axis] = n
	return s
}

// over returns the strides that read an array of shape s broadcast to full.
func (s shape) over(full shape) (stride strides) {
	if s.rank > full.rank {
		panic(mismatch("broadcast", s, full))
	}
	step := 1
	for i := s.rank - 1; i >= 0; i-- {
		at := i + full.rank - s.rank
		if s.dim[i] == full.dim[at] {
			stride[at] = step
		} else if s.dim[i] != 1 {
			panic(mismatch("broadcast", s, full))
		}
		step *= s.dim[i]
	}
	return stride
}

// broadcast returns the shape that a and b stretch to, by NumPy's rule.
func broadcast(a, b shape) shape {
	if a.rank < b.rank {
		a, b = b, a
	}
	full := a
	for i, n := range b.dims() {
		at := i + a.rank - b.rank
		if n != a.dim[at] && n != 1 && a.dim[at] != 1 {
			panic(mismatch("broadcast", a, b))
		}
		full.dim[at] = max(n, a.dim[at])
	}
	return full
}

func mismatch(op string, a, b shape) string {
	return fmt.Sprintf("nn: %s: shapes %v and %v do not fit", op, a, b)
}

// Tensor is a dense row-major array on a device. One that a Tape made is valid
// until that tape's next Reset; one that Params made, until they are closed.
type Tensor struct {
	shape      shape
	data, grad kernels.Buffer
	wantsGrad  bool
	hasGrad    bool
	// A view shares data and gradient with base, from offset on.
	base   *Tensor
	offset int
	// name is set for parameters, whose gradients outlive the tape.
	name string
	origin
}

// origin is what an operation leaves for its backward pass. Plain fields stand
// in for a closure, which would allocate.
type origin struct {
	backward func(t *Tape, y *Tensor)
	in       [7]*Tensor
	saved    [4]kernels.Buffer
	ints     strides
	scalar   float32
	sparse   *Sparse
	parts    []*Tensor
}

// Dim returns the size of an axis. Here and everywhere, −1 is the last axis.
func (x *Tensor) Dim(axis int) int { return x.shape.dim[x.shape.axis(axis)] }

// Rank returns the number of axes.
func (x *Tensor) Rank() int { return x.shape.rank }

// Len returns the number of elements.
func (x *Tensor) Len() int { return x.data.Len() }

// Shape returns the sizes of the axes. The caller must not change them.
func (x *Tensor) Shape() []int { return x.shape.dims() }

// Name returns a parameter's name.
func (x *Tensor) Name() string { return x.name }

func (x *Tensor) root() *Tensor {
	if x.base != nil {
		return x.base
	}
	return x
}

// learns reports whether x is there and needs a gradient.
func (x *Tensor) learns() bool { return x != nil && x.wantsGrad }

// dataOrNone returns the data of an optional tensor.
func (x *Tensor) dataOrNone() kernels.Buffer {
	if x == nil {
		return kernels.Buffer{}
	}
	return x.data
}
