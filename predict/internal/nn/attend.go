package nn

import (
	"math"

	"tachostream/kernels"
)

// Attend is scaled dot-product attention, softmax(q·kᵀ/√d)·v, for each of
// the heads that the last axis divides into. q is […,L,W], k is […,S,W], v is
// […,S,V] and the result is […,L,V].
func (t *Tape) Attend(q, k, v *Tensor, heads int) *Tensor {
	if q.shape.with(-2, 1) != k.shape.with(-2, 1) || q.Dim(-1)%heads != 0 {
		panic(mismatch("Attend", q.shape, k.shape))
	}
	if k.shape.with(-1, 1) != v.shape.with(-1, 1) || v.Dim(-1)%heads != 0 {
		panic(mismatch("Attend", k.shape, v.shape))
	}
	y := t.result(q.shape.with(-1, v.Dim(-1)), attendBackward, q, k, v)
	a := attentionOf(q, k, v, heads)
	scores := shapeOf(a.batch, heads, a.l, a.s)
	weights := t.arena.take(scores.len())
	y.saved[0], y.ints[0] = weights, heads
	w := spread(weights, scores, scores)
	t.dev.MatMul(w, a.split(q.data, a.l), transposed(a.split(k.data, a.s)), a.product(a.l, a.s, a.d), kernels.Output{Scale: a.scale})
	t.dev.Softmax(weights, weights, a.s)
	t.dev.MatMul(a.split(y.data, a.l), w, a.split(v.data, a.s), a.product(a.l, a.dv, a.s), overwrite)
	return y
}

// attention holds the sizes of an Attend. d and dv are the widths of one head.
type attention struct {
	batch, heads, l, s, d, dv int
	scale                     float32
}

func attentionOf(q, k, v *Tensor, heads int) attention {
	d := q.Dim(-1) / heads
	return attention{q.shape.span(0, q.Rank()-2), heads, q.Dim(-2), k.Dim(-2), d, v.Dim(-1) / heads, float32(1 / math.Sqrt(float64(d)))}
}

// split views [B,rows,W] as [B,heads,rows,W/heads] without moving anything.
func (a attention) split(b kernels.Buffer, rows int) kernels.View {
	width := b.Len() / (a.batch * rows)
	return strided(b, rows*width, width/a.heads, width, 1)
}

func (a attention) product(m, n, k int) kernels.Product {
	return kernels.Product{Outer: a.batch, Inner: a.heads, M: m, N: n, K: k}
}

func attendBackward(t *Tape, y *Tensor) {
	q, k, v := y.in[0], y.in[1], y.in[2]
	a := attentionOf(q, k, v, y.ints[0])
	scores := shapeOf(a.batch, a.heads, a.l, a.s)
	dy, weights, dScores := a.split(y.grad, a.l), y.saved[0], t.arena.take(scores.len())
	ds := spread(dScores, scores, scores)
	if v.learns() {
		dv, how := t.gradOf(v, 1)
		t.dev.MatMul(a.split(dv, a.s), transposed(spread(weights, scores, scores)), dy, a.product(a.s, a.dv, a.l), how)
	}
	t.dev.MatMul(ds, dy, transposed(a.split(v.data, a.s)), a.product(a.l, a.s, a.dv), overwrite)
	t.dev.SoftmaxGrad(dScores, weights, a.s)
	if q.learns() {
		dq, how := t.gradOf(q, a.scale)
		t.dev.MatMul(a.split(dq, a.l), ds, a.split(k.data, a.s), a.product(a.l, a.d, a.s), how)
	}
	if k.learns() {
		dk, how := t.gradOf(k, a.scale)
		t.dev.MatMul(a.split(dk, a.s), transposed(ds), a.split(q.data, a.l), a.product(a.s, a.d, a.l), how)
	}
}
