package nn

import (
	"fmt"
	"slices"

	"tachostream/kernels"
)

// Reshape gives x a new shape without copying. One size may be −1, for the rest.
func (t *Tape) Reshape(x *Tensor, dims ...int) *Tensor {
	var room strides
	sizes := append(room[:0], dims...)
	if i := slices.Index(sizes, -1); i >= 0 {
		sizes[i] = 1
		sizes[i] = max(1, x.Len()/shapeOf(sizes...).len())
	}
	s := shapeOf(sizes...)
	if s.len() != x.Len() {
		panic(mismatch("Reshape", x.shape, s))
	}
	return t.view(x, s, 0)
}

// Unsqueeze inserts an axis of size 1.
func (t *Tape) Unsqueeze(x *Tensor, axis int) *Tensor { return t.view(x, x.shape.inserted(axis, 1), 0) }

// Detach returns x cut off from the gradient.
func (t *Tape) Detach(x *Tensor) *Tensor {
	y := t.view(x, x.shape, 0)
	y.wantsGrad = false
	return y
}

// rearrange copies x, read from offset with the given strides, to a new tensor.
func (t *Tape) rearrange(x *Tensor, s shape, stride strides, offset int, scale float32) *Tensor {
	from := t.view(x, shapeOf(x.Len()-offset), offset)
	y := t.result(s, rearrangeBackward, from)
	y.ints, y.scalar = stride, scale
	src := kernels.View{Buffer: from.data, Stride: stride}
	t.dev.Combine(kernels.Copy, spread(y.data, s, s), src, src, s.dims(), kernels.Output{Scale: scale})
	return y
}

func rearrangeBackward(t *Tape, y *Tensor) {
	dx, out := t.gradOf(y.in[0], y.scalar)
	if !out.Accumulate && y.Len() < dx.Len() {
		t.dev.Zero(dx)
	}
	dy := spread(y.grad, y.shape, y.shape)
	t.dev.Combine(kernels.Copy, kernels.View{Buffer: dx, Stride: y.ints}, dy, dy, y.shape.dims(), out)
}

// Permute reorders the axes: axis i of the result is axes[i] of x.
func (t *Tape) Permute(x *Tensor, axes ...int) *Tensor {
	s, from := x.shape, x.shape.over(x.shape)
	var stride strides
	seen := 0
	for i, axis := range axes {
		axis = x.shape.axis(axis)
		s.dim[i], stride[i] = x.shape.dim[axis], from[axis]
		seen |= 1 << axis
	}
	if len(axes) != s.rank || seen != 1<<s.rank-1 {
		panic(fmt.Sprintf("nn: %v is no permutation of the axes of %v", slices.Clone(axes), x.shape))
	}
	return t.rearrange(x, s, stride, 0, 1)
}

// Transpose swaps two axes.
func (t *Tape) Transpose(x *Tensor, a, b int) *Tensor {
	axes := strides{0, 1, 2, 3, 4, 5}
	a, b = x.shape.axis(a), x.shape.axis(b)
	axes[a], axes[b] = b, a
	return t.Permute(x, axes[:x.Rank()]...)
}

// Expand broadcasts x to a shape.
func (t *Tape) Expand(x *Tensor, dims ...int) *Tensor {
	s := shapeOf(dims...)
	return t.rearrange(x, s, x.shape.over(s), 0, 1)
}

// Slice keeps the indices [from, to) of an axis. On the first axis it copies nothing.
func (t *Tape) Slice(x *Tensor, axis, from, to int) *Tensor {
	axis = x.shape.axis(axis)
	if from < 0 || from >= to || to > x.shape.dim[axis] {
		panic(fmt.Sprintf("nn: no slice [%d,%d) on axis %d of %v", from, to, axis, x.shape))
	}
	s, stride := x.shape.with(axis, to-from), x.shape.over(x.shape)
	if s.span(0, axis) == 1 {
		return t.view(x, s, from*stride[axis])
	}
	return t.rearrange(x, s, stride, from*stride[axis], 1)
}

// At takes one index of an axis, −1 being the last, and drops the axis.
func (t *Tape) At(x *Tensor, axis, index int) *Tensor {
	if index < 0 {
		index += x.Dim(axis)
	}
	return t.view(t.Slice(x, axis, index, index+1), x.shape.without(axis), 0)
}

// Concat joins tensors along an axis that they have.
func (t *Tape) Concat(axis int, parts ...*Tensor) *Tensor {
	first := parts[0].shape
	total := 0
	for _, p := range parts {
		if p.shape.with(axis, 1) != first.with(axis, 1) {
			panic(mismatch("Concat", first, p.shape))
		}
		total += p.Dim(axis)
	}
	return t.join(first.with(axis, total), axis, parts)
}

// Stack joins tensors of one shape along a new axis.
func (t *Tape) Stack(axis int, parts ...*Tensor) *Tensor {
	for _, p := range parts {
		if p.shape != parts[0].shape {
			panic(mismatch("Stack", parts[0].shape, p.shape))
		}
	}
	return t.join(parts[0].shape.inserted(axis, len(parts)), axis, parts)
}

func (t *Tape) join(s shape, axis int, parts []*Tensor) *Tensor {
	y := t.result(s, joinBackward)
	y.parts = append(t.List(len(parts)), parts...)
	rows, at := s.span(0, s.axis(axis)), 0
	y.ints[0] = rows
	for _, p := range parts {
		y.wantsGrad = y.wantsGrad || t.mode != Infer && p.wantsGrad
		width := p.Len() / rows
		src := strided(p.data, width, 1)
		t.dev.Combine(kernels.Copy, columns(y.data, rows, at), src, src, []int{rows, width}, overwrite)
		at += width
	}
	return y
}

func joinBackward(t *Tape, y *Tensor) {
	rows, at := y.ints[0], 0
	for _, p := range y.parts {
		width := p.Len() / rows
		if p.learns() {
			dst, out := t.gradOf(p, 1)
			src := columns(y.grad, rows, at)
			t.dev.Combine(kernels.Copy, strided(dst, width, 1), src, src, []int{rows, width}, out)
		}
		at += width
	}
}

// columns views a matrix with so many rows from a column on.
func columns(b kernels.Buffer, rows, from int) kernels.View {
	return strided(b.Slice(from, b.Len()-from), b.Len()/rows, 1)
}

// MeanAll averages all elements.
func (t *Tape) MeanAll(x *Tensor) *Tensor { return t.Mean(t.Reshape(x, -1), 0) }

// Mean averages over an axis and drops it.
func (t *Tape) Mean(x *Tensor, axis int) *Tensor {
	s, scale := x.shape, 1/float32(x.Dim(axis))
	y := t.result(s.without(axis), meanBackward, x)
	y.ints, y.scalar = s.with(axis, 1).over(s), scale
	src := spread(x.data, s, s)
	t.dev.Combine(kernels.Copy, kernels.View{Buffer: y.data, Stride: y.ints}, src, src, s.dims(), kernels.Output{Scale: scale})
	return y
}

func meanBackward(t *Tape, y *Tensor) {
	s := y.in[0].shape
	dx, out := t.gradOf(y.in[0], y.scalar)
	dy := kernels.View{Buffer: y.grad, Stride: y.ints}
	t.dev.Combine(kernels.Copy, spread(dx, s, s), dy, dy, s.dims(), out)
}

// Max takes the greatest along an axis and drops it. After a Gather of each
// window's members, it is max-pooling.
func (t *Tape) Max(x *Tensor, axis int) *Tensor {
	y := t.result(x.shape.without(axis), maxBackward, x)
	y.ints = strides{x.Dim(axis), x.shape.span(x.shape.axis(axis)+1, x.Rank())}
	t.dev.Max(y.data, x.data, y.ints[0], y.ints[1])
	return y
}

func maxBackward(t *Tape, y *Tensor) {
	x := y.in[0]
	dx := t.arena.take(x.Len())
	t.dev.MaxGrad(dx, y.grad, x.data, y.ints[0], y.ints[1])
	t.giveGrad(x, dx)
}
