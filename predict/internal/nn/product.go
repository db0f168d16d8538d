package nn

import "tachostream/kernels"

// matrices reads a buffer as a batch of row-major matrices.
func matrices(b kernels.Buffer, rows, cols int) kernels.View {
	if b.Len() == rows*cols {
		return strided(b, 0, 0, cols, 1)
	}
	return strided(b, 0, rows*cols, cols, 1)
}

func transposed(v kernels.View) kernels.View {
	v.Stride[2], v.Stride[3] = v.Stride[3], v.Stride[2]
	return v
}

func product(batch, m, n, k int) kernels.Product {
	return kernels.Product{Outer: 1, Inner: batch, M: m, N: n, K: k}
}

// Linear returns x·wᵀ + bias for x […,I], w [O,I] and bias [O] or nil.
func (t *Tape) Linear(x, w, bias *Tensor) *Tensor {
	if w.Rank() != 2 || x.Dim(-1) != w.Dim(1) {
		panic(mismatch("Linear", x.shape, w.shape))
	}
	y := t.result(x.shape.with(-1, w.Dim(0)), linearBackward, x, w, bias)
	t.project(y.data, x.data, w, bias.dataOrNone(), overwrite)
	return y
}

func linearBackward(t *Tape, y *Tensor) {
	x, w := y.in[0], y.in[1]
	t.weightGrad(w, y.grad, x.data)
	t.biasGrad(y.in[2], y.grad)
	t.inputGrad(x, y.grad, w)
}

// project stores x·wᵀ + bias in y.
func (t *Tape) project(y, x kernels.Buffer, w *Tensor, bias kernels.Buffer, how kernels.Output) {
	out, in := w.Dim(0), w.Dim(1)
	p := product(1, x.Len()/in, out, in)
	p.Bias = bias
	t.dev.MatMul(matrices(y, p.M, out), matrices(x, p.M, in), transposed(matrices(w.data, out, in)), p, how)
}

// projectBack stores dy·w in dx.
func (t *Tape) projectBack(dx, dy kernels.Buffer, w *Tensor, how kernels.Output) {
	out, in := w.Dim(0), w.Dim(1)
	rows := dx.Len() / in
	t.dev.MatMul(matrices(dx, rows, in), matrices(dy, rows, out), matrices(w.data, out, in), product(1, rows, in, out), how)
}

func (t *Tape) inputGrad(x *Tensor, dy kernels.Buffer, w *Tensor) {
	if x.learns() {
		dx, how := t.gradOf(x, 1)
		t.projectBack(dx, dy, w, how)
	}
}

func (t *Tape) weightGrad(w *Tensor, dy, x kernels.Buffer) {
	if w.learns() {
		out, in := w.Dim(0), w.Dim(1)
		rows := x.Len() / in
		dw, how := t.gradOf(w, 1)
		t.dev.MatMul(matrices(dw, out, in), transposed(matrices(dy, rows, out)), matrices(x, rows, in), product(1, out, in, rows), how)
	}
}

func (t *Tape) biasGrad(bias *Tensor, dy kernels.Buffer) {
	if bias.learns() {
		dst, how := t.gradOf(bias, 1)
		src := strided(dy, bias.Len(), 1)
		t.dev.Combine(kernels.Copy, strided(dst, 0, 1), src, src, []int{dy.Len() / bias.Len(), bias.Len()}, how)
	}
}

// MatMul multiplies a […,M,K] by b […,K,N]. The leading axes broadcast.
func (t *Tape) MatMul(a, b *Tensor) *Tensor { return t.matMul(a, b, false) }

// MatMulT multiplies a […,M,K] by the transposes of b […,N,K].
func (t *Tape) MatMulT(a, b *Tensor) *Tensor { return t.matMul(a, b, true) }

func (t *Tape) matMul(a, b *Tensor, flip bool) *Tensor {
	m, k, n, kb := a.Dim(-2), a.Dim(-1), b.Dim(-1), b.Dim(-2)
	if flip {
		n, kb = kb, n
	}
	if k != kb {
		panic(mismatch("MatMul", a.shape, b.shape))
	}
	lead := broadcast(a.shape.without(-1).without(-1), b.shape.without(-1).without(-1))
	batch := lead.len()
	if b.Len() == k*n {
		batch, m = 1, batch*m // one tall product is quicker than many small ones
	}
	a, b = t.sharedOrFull(a, lead), t.sharedOrFull(b, lead)
	y := t.result(lead.inserted(-1, a.Dim(-2)).inserted(-1, n), matMulBackward, a, b)
	y.ints = strides{batch, m, n, k}
	if flip {
		y.ints[4] = 1
	}
	t.dev.MatMul(matrices(y.data, m, n), matrices(a.data, m, k), rightOperand(y), product(batch, m, n, k), overwrite)
	return y
}

// sharedOrFull expands x unless it is one matrix, or one for each index of lead.
func (t *Tape) sharedOrFull(x *Tensor, lead shape) *Tensor {
	if count := x.shape.span(0, x.Rank()-2); count == 1 || count == lead.len() {
		return x
	}
	full := lead.inserted(-1, x.Dim(-2)).inserted(-1, x.Dim(-1))
	return t.Expand(x, full.dims()...)
}

// rightOperand views the b of a product y as [K,N].
func rightOperand(y *Tensor) kernels.View {
	b := y.in[1]
	v := matrices(b.data, b.Dim(-2), b.Dim(-1))
	if y.ints[4] == 1 {
		return transposed(v)
	}
	return v
}

func matMulBackward(t *Tape, y *Tensor) {
	batch, m, n, k := y.ints[0], y.ints[1], y.ints[2], y.ints[3]
	dy, a := matrices(y.grad, m, n), matrices(y.in[0].data, m, k)
	t.productGrad(y.in[0], dy, transposed(rightOperand(y)), product(batch, m, k, n))
	if y.ints[4] == 1 {
		t.productGrad(y.in[1], transposed(dy), a, product(batch, n, k, m))
	} else {
		t.productGrad(y.in[1], transposed(a), dy, product(batch, k, n, m))
	}
}

// productGrad adds a·b to the gradient of x, summed over the batch if that shares x.
func (t *Tape) productGrad(x *Tensor, a, b kernels.View, p kernels.Product) {
	if !x.learns() {
		return
	}
	if all := p.Inner * p.M * p.N; all > x.Len() {
		each := t.arena.take(all)
		t.dev.MatMul(matrices(each, p.M, p.N), a, b, p, overwrite)
		t.biasGrad(x, each)
		return
	}
	dx, how := t.gradOf(x, 1)
	t.dev.MatMul(matrices(dx, p.M, p.N), a, b, p, how)
}
