//go:build amd64 || arm64

package cpu

/*
#cgo CFLAGS: -O2 -g0 -Wall
#cgo noescape call
#cgo nocallback call
#include "job.h"

static void call(runner run, const job *j, float *p0, float *p1, float *p2, float *p3, float *p4, float *p5, idx from, idx to) {
	float *p[] = {p0, p1, p2, p3, p4, p5};
	run(j, p, from, to);
}
*/
import "C"

import (
	"fmt"
	"unsafe"

	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/portable"
)

type mem = backend.Mem

type instructionSet struct {
	name string
	run  C.runner
}

// vector implements backend.Backend. Memory and Max are the portable ones.
type vector struct {
	portable.Backend
	set     instructionSet
	team    team
	scratch chan mem
}

func vectorised(threads int) (all []backend.Backend) {
	for _, set := range instructionSets() {
		v := &vector{set: set, scratch: make(chan mem, 4*threads)}
		v.team.start(threads, v.runPart)
		all = append(all, v)
	}
	return all
}

func (v *vector) Describe() string {
	if v.team.threads == 1 {
		return v.set.name + ", 1 thread"
	}
	return fmt.Sprintf("%s, %d threads", v.set.name, v.team.threads)
}

// task is a job with its buffers.
type task struct {
	job     C.job
	buffers [6]*C.float
}

func address(m mem) *C.float { return (*C.float)(unsafe.SliceData(m.Host)) }

// do runs the units of a job. cost is a guess at its time in processor cycles.
func (v *vector) do(job *C.job, units, cost int, buffers ...mem) {
	t := task{job: *job}
	for i := range buffers {
		t.buffers[i] = address(buffers[i])
	}
	if !v.team.share(&t, units, cost) {
		v.runPart(&t, 0, units)
	}
}

func (v *vector) runPart(t *task, from, to int) {
	p := t.buffers
	if t.job.kind == C.MATMUL {
		scratch := v.takeScratch()
		defer v.returnScratch(scratch)
		p[4] = address(scratch)
	}
	C.call(v.set.run, &t.job, p[0], p[1], p[2], p[3], p[4], p[5], C.idx(from), C.idx(to))
}

// Scratch is kept in a channel because a sync.Pool would lose it at each collection.
func (v *vector) takeScratch() mem {
	select {
	case m := <-v.scratch:
		return m
	default:
		m, _ := v.Alloc(C.SCRATCH_LEN) // the CPU's Alloc has no error to give
		return m
	}
}

func (v *vector) returnScratch(m mem) {
	select {
	case v.scratch <- m:
	default:
	}
}

func flag(set bool) C.int32_t {
	if set {
		return 1
	}
	return 0
}

func fill(dst *[C.MAX_RANK]C.idx, src ...int) {
	for i, n := range src {
		dst[i] = C.idx(n)
	}
}

func (v *vector) MatMul(c, a, b, bias mem, p backend.Product) {
	job := C.job{kind: C.MATMUL, scale: C.float(p.Scale), accumulate: flag(p.Accumulate)}
	fill(&job.size, p.Outer, p.Inner, p.M, p.N, p.K)
	fill(&job.dst, p.C[:]...)
	fill(&job.a, p.A[:]...)
	fill(&job.b, p.B[:]...)
	batch := p.Outer * p.Inner
	v.do(&job, batch*((p.M+C.TILE_ROWS-1)/C.TILE_ROWS), batch*p.M*(p.N+8)*(p.K+8)/16, c, a, b, bias)
}

func (v *vector) Combine(dst, a, b mem, l backend.Loop) {
	job := C.job{kind: C.COMBINE, op: C.int32_t(l.Op), rank: C.int32_t(l.Rank), scale: C.float(l.Scale), accumulate: flag(l.Accumulate)}
	fill(&job.size, l.Size[:]...)
	fill(&job.dst, l.Dst[:]...)
	fill(&job.a, l.A[:]...)
	fill(&job.b, l.B[:]...)
	cost := 1
	for _, n := range l.Size[:l.Rank] {
		cost *= n
	}
	if l.Dst[0] == 0 {
		cost = 0 // threads would race on the sums
	}
	v.do(&job, l.Size[0], cost/2, dst, a, b)
}

func (v *vector) SparseMul(y mem, s backend.Sparse, x mem, width int, accumulate bool) {
	job := C.job{kind: C.SPARSE, width: C.idx(width), accumulate: flag(accumulate)}
	fill(&job.size, s.Rows, s.Cols)
	v.do(&job, y.Len/width, y.Len*(2+s.Value.Len/s.Rows)/4, y, s.Start, s.Column, s.Value, x)
}

func (v *vector) Apply(f backend.Func, param float32, y, x mem) {
	v.do(&C.job{kind: C.APPLY, op: C.int32_t(f), scale: C.float(param)}, y.Len, y.Len, y, x)
}

func (v *vector) ApplyGrad(f backend.Func, param float32, grad, x, y mem) {
	v.do(&C.job{kind: C.APPLY_GRAD, op: C.int32_t(f), scale: C.float(param)}, y.Len, y.Len, grad, x, y)
}

func (v *vector) Dropout(y, x mem, seed, threshold uint32, scale float32) {
	v.do(&C.job{kind: C.DROPOUT, seed: C.uint32_t(seed), threshold: C.uint32_t(threshold), scale: C.float(scale)}, y.Len, y.Len, y, x)
}

func (v *vector) Adam(w, first, second, grad mem, a backend.Adam) {
	v.do(&C.job{
		kind: C.ADAM, rate: C.float(a.Rate), beta1: C.float(a.Beta1), beta2: C.float(a.Beta2), epsilon: C.float(a.Epsilon),
		inv_root: C.float(a.InvRoot), scale: C.float(a.GradScale), shrink: C.float(a.Shrink),
	}, w.Len, 2*w.Len, w, first, second, grad)
}

// byRows runs a job whose first buffer has rows of the given width.
func (v *vector) byRows(kind C.int32_t, width, cyclesEach int, buffers ...mem) {
	v.do(&C.job{kind: kind, width: C.idx(width)}, buffers[0].Len/width, buffers[0].Len*cyclesEach, buffers...)
}

func (v *vector) Softmax(y, x mem, width int)        { v.byRows(C.SOFTMAX, width, 3, y, x) }
func (v *vector) SoftmaxGrad(grad, y mem, width int) { v.byRows(C.SOFTMAX_GRAD, width, 1, grad, y) }

func (v *vector) LayerNorm(y, normal, invStd, x, gain, bias mem, epsilon float32) {
	job := C.job{kind: C.LAYER_NORM, width: C.idx(gain.Len), epsilon: C.float(epsilon)}
	v.do(&job, invStd.Len, 2*y.Len, y, normal, invStd, x, gain, bias)
}

func (v *vector) LayerNormGrad(grad, normal, invStd, gain mem) {
	v.byRows(C.LAYER_NORM_GRAD, gain.Len, 1, grad, normal, invStd, gain)
}

func (v *vector) GRU(next, gates, hidden, prev mem, width int) {
	v.byRows(C.GRU, width, 5, next, gates, hidden, prev)
}

func (v *vector) GRUGrad(grad, gates, hidden, prev mem, width int) {
	v.byRows(C.GRU_GRAD, width, 3, grad, gates, hidden, prev)
}

func (v *vector) LSTM(h, c, gates, prevC mem, width int) {
	v.byRows(C.LSTM, width, 8, h, c, gates, prevC)
}

func (v *vector) LSTMGrad(gradC, gates, gradH, c, prevC mem, width int) {
	v.byRows(C.LSTM_GRAD, width, 4, gradC, gates, gradH, c, prevC)
}
