// Package nn is reverse-mode automatic differentiation over a kernels.Device,
// with the layers and the optimiser that the models share. Weight layouts,
// names, gate order and defaults are PyTorch's, so twins can share weights.
//
// One training step:
//
//	tape.Reset(nn.Train)
//	loss := tape.MSE(layer.Apply(tape, tape.Input(x, rows, in)), tape.Input(y, rows, out), nil)
//	tape.Backward(loss)
//	err := adam.Step()
//
// Shapes that do not fit are a fault in the model's code, and panic. A device's
// failure is returned by the next call that reads from it.
package nn

import (
	"fmt"
	"math/rand/v2"

	"tachostream/kernels"
)

// Mode says what a pass is for.
type Mode int

const (
	// Infer records no gradients and drops nothing out.
	Infer Mode = iota
	// Train records gradients and applies dropout.
	Train
	// Differentiate records gradients without dropout, to compare with a twin.
	Differentiate
)

// Tape runs operations and records them for Backward. It reuses its memory at
// each Reset, so a steady step allocates nothing. It serves one goroutine; any
// number of tapes may infer from the same parameters at once.
type Tape struct {
	dev     *kernels.Device
	mode    Mode
	random  rand.PCG
	arena   arena
	tensors pool[Tensor]
	sparses pool[Sparse]
	floats  slab[float32]
	indices slab[int32]
	lists   slab[*Tensor]
	gather  kernels.CSR
	scalar  [1]float32
	spent   bool
}

// NewTape returns a tape in Infer mode. The seed decides its dropout.
func NewTape(dev *kernels.Device, seed uint64) *Tape {
	return &Tape{dev: dev, random: *rand.NewPCG(seed, 0), arena: arena{dev: dev}}
}

// Reset starts a new pass, ending the life of the last one's tensors.
func (t *Tape) Reset(mode Mode) {
	t.mode, t.spent = mode, false
	t.arena.reset()
	t.tensors.used, t.sparses.used = 0, 0
	t.floats.used, t.indices.used, t.lists.used = 0, 0, 0
}

// Floats returns n zeros on the host, in which to build an input. Like Indices
// and List, it lends memory until the next Reset.
func (t *Tape) Floats(n int) []float32 { return t.floats.take(n) }

// Indices returns n zeros.
func (t *Tape) Indices(n int) []int32 { return t.indices.take(n) }

// List returns an empty list with room for n tensors.
func (t *Tape) List(n int) []*Tensor { return t.lists.take(n)[:0] }

// Close frees the tape's device memory.
func (t *Tape) Close() {
	t.arena.free()
	for _, s := range t.sparses.items {
		t.dev.FreeSparse(&s.matrix)
	}
}

// Input copies data to the device as a tensor that needs no gradient.
func (t *Tape) Input(data []float32, dims ...int) *Tensor {
	x := t.result(shapeOf(dims...), nil)
	if len(data) != x.Len() {
		panic(fmt.Sprintf("nn: %d values for shape %v", len(data), x.shape))
	}
	t.dev.Upload(x.data, data)
	return x
}

// Borrow is an Input that is not copied on the CPU, for large data that stays
// unchanged until the next Reset.
func (t *Tape) Borrow(data []float32, dims ...int) *Tensor {
	s := shapeOf(dims...)
	buffer, ok := t.dev.Wrap(data)
	if !ok || len(data) != s.len() {
		return t.Input(data, dims...)
	}
	x := t.tensors.next()
	*x = Tensor{shape: s, data: buffer}
	return x
}

// Zeros returns a tensor of zeros.
func (t *Tape) Zeros(dims ...int) *Tensor {
	x := t.result(shapeOf(dims...), nil)
	t.dev.Zero(x.data)
	return x
}

// Read copies x into dst, which has x.Len() elements.
func (t *Tape) Read(dst []float32, x *Tensor) error { return t.dev.Download(dst, x.data) }

// Value returns the only element of x.
func (t *Tape) Value(x *Tensor) (float32, error) {
	err := t.Read(t.scalar[:], x)
	return t.scalar[0], err
}

// ReadGrad copies the gradient of a parameter into dst. It is
// zero where the loss does not depend on x.
func (t *Tape) ReadGrad(dst []float32, x *Tensor) error {
	root := x.root()
	if root.backward != nil {
		panic("nn: Backward keeps the gradients of parameters only")
	}
	if !root.hasGrad {
		clear(dst)
		return t.dev.Err()
	}
	return t.dev.Download(dst, root.grad.Slice(x.offset, x.Len()))
}

// Backward adds the gradient of a one-element loss to every parameter that it
// depends on. It runs once per pass, since it works in the saved buffers.
func (t *Tape) Backward(loss *Tensor) {
	if t.mode == Infer || t.spent || loss.Len() != 1 {
		panic("nn: Backward runs once per pass, on one element, and not in Infer mode")
	}
	t.spent = true
	if !loss.wantsGrad {
		return
	}
	one := t.arena.take(1)
	t.scalar[0] = 1
	t.dev.Upload(one, t.scalar[:])
	t.giveGrad(loss, one)
	for i := t.tensors.used - 1; i >= 0; i-- {
		if y := t.tensors.items[i]; y.hasGrad && y.backward != nil {
			y.backward(t, y)
		}
	}
}

// result makes the output of an operation on the inputs, of which some may be nil.
func (t *Tape) result(s shape, backward func(*Tape, *Tensor), inputs ...*Tensor) *Tensor {
	y := t.tensors.next()
	*y = Tensor{shape: s, data: t.arena.take(s.len())}
	y.backward = backward
	for i, x := range inputs {
		y.in[i] = x
		y.wantsGrad = y.wantsGrad || t.mode != Infer && x.learns()
	}
	return y
}

// view makes a tensor that shares the memory of x from offset on.
func (t *Tape) view(x *Tensor, s shape, offset int) *Tensor {
	y := t.tensors.next()
	*y = Tensor{shape: s, data: x.data.Slice(offset, s.len()), wantsGrad: x.wantsGrad, base: x.root(), offset: x.offset + offset}
	return y
}

// gradOf returns where the gradient of x goes, and how to store into it. The
// first to write all of it overwrites, which saves clearing it.
func (t *Tape) gradOf(x *Tensor, scale float32) (kernels.Buffer, kernels.Output) {
	root := x.root()
	out := kernels.Output{Scale: scale, Accumulate: root.hasGrad}
	if !root.hasGrad {
		root.hasGrad = true
		if root.grad.Len() == 0 {
			root.grad = t.arena.take(root.Len())
		}
		if x.Len() < root.Len() {
			t.dev.Zero(root.grad)
			out.Accumulate = true
		}
	}
	return root.grad.Slice(x.offset, x.Len()), out
}

// giveGrad adds grad to the gradient of x, or saves the copy by letting x keep
// the buffer. The caller must be done with it.
func (t *Tape) giveGrad(x *Tensor, grad kernels.Buffer) {
	if !x.learns() {
		return
	}
	if root := x.root(); root.grad.Len() == 0 && x.Len() == root.Len() {
		root.grad, root.hasGrad = grad, true
		return
	}
	dst, out := t.gradOf(x, 1)
	t.copy(dst, grad, out)
}

var (
	overwrite  = kernels.Output{Scale: 1}
	accumulate = kernels.Output{Scale: 1, Accumulate: true}
)

func strided(b kernels.Buffer, stride ...int) kernels.View {
	v := kernels.View{Buffer: b}
	copy(v.Stride[:], stride)
	return v
}

func (t *Tape) copy(dst, src kernels.Buffer, out kernels.Output) {
	t.dev.Combine(kernels.Copy, strided(dst, 1), strided(src, 1), kernels.View{}, []int{dst.Len()}, out)
}
