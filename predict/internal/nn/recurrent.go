package nn

import "tachostream/kernels"

// Sequences have time first: x is [T,…,I] and a state is […,H]. The axes in
// between are all batch, R rows together. A whole sequence is one operation on
// the tape, so that its gates can be turned into gradients in place.

// recurrent holds the weights that GRU and LSTM have in common.
type recurrent struct {
	WeightIH, WeightHH, BiasIH, BiasHH *Tensor
}

func newRecurrent(p *Params, name string, in, hidden, gates int) recurrent {
	init := FanIn(hidden)
	return recurrent{
		WeightIH: p.New(name+".weight_ih", init, gates*hidden, in),
		WeightHH: p.New(name+".weight_hh", init, gates*hidden, hidden),
		BiasIH:   p.New(name+".bias_ih", init, gates*hidden),
		BiasHH:   p.New(name+".bias_hh", init, gates*hidden),
	}
}

// The places of a recurrent operation's inputs in origin.in.
const (
	inX = iota
	inWeightIH
	inWeightHH
	inBiasIH
	inBiasHH
	inH
	inC
)

// startState checks a starting state for the sequence x, or makes one of zeros.
func (r *recurrent) startState(t *Tape, x, state *Tensor) *Tensor {
	if x.Rank() < 2 || x.Dim(-1) != r.WeightIH.Dim(1) {
		panic(mismatch("recurrent input", x.shape, r.WeightIH.shape))
	}
	want := x.shape.without(0).with(-1, r.WeightHH.Dim(1))
	if state == nil {
		return t.Zeros(want.dims()...)
	}
	if state.shape != want {
		panic(mismatch("recurrent state", state.shape, want))
	}
	return state
}

// history is a buffer of one equal part per step, or of one part that all reuse.
type history struct {
	kernels.Buffer
	size int
}

// newHistory keeps every step only if a backward pass will want them.
func (t *Tape) newHistory(y *Tensor, steps, size int) history {
	if !y.wantsGrad {
		steps = 1
	}
	return history{t.arena.take(steps * size), size}
}

func (h history) at(step int) kernels.Buffer { return h.Slice(step*h.size%h.Len(), h.size) }

// before returns the state that a step started from.
func (h history) before(step int, start *Tensor) kernels.Buffer {
	if step == 0 {
		return start.data
	}
	return h.at(step - 1)
}

// projectionGrads adds one step's share to the gradients of the weights and of x.
func (t *Tape) projectionGrads(y *Tensor, step int, dInput, dHidden, prev kernels.Buffer) {
	x := t.At(y.in[inX], 0, step)
	t.weightGrad(y.in[inWeightIH], dInput, x.data)
	t.biasGrad(y.in[inBiasIH], dInput)
	if x.learns() {
		// The steps together write all of the gradient, so it needs no clearing.
		dx := history{y.saved[2], x.Len()}
		t.projectBack(dx.at(step), dInput, y.in[inWeightIH], overwrite)
	}
	t.weightGrad(y.in[inWeightHH], dHidden, prev)
	t.biasGrad(y.in[inBiasHH], dHidden)
}

// GRU is a gated recurrent layer, with the weights of PyTorch's GRUCell.
type GRU struct{ recurrent }

// NewGRU adds name.weight_ih, name.weight_hh, name.bias_ih and name.bias_hh.
func NewGRU(p *Params, name string, in, hidden int) *GRU {
	return &GRU{newRecurrent(p, name, in, hidden, 3)}
}

// Last returns the state after the last step, […,H]. A nil start means zeros.
func (g *GRU) Last(t *Tape, x, start *Tensor) *Tensor {
	fromZero := start == nil
	start = g.startState(t, x, start)
	steps, size, width := x.Dim(0), start.Len(), start.Dim(-1)
	y := t.result(start.shape, gruBackward, x, g.WeightIH, g.WeightHH, g.BiasIH, g.BiasHH, start)
	inputs, gates, hidden := history{x.data, x.Len() / steps}, t.newHistory(y, steps, 3*size), t.newHistory(y, steps, 3*size)
	// A step must not write the state that it reads, so inference keeps two.
	kept := steps
	if !y.wantsGrad {
		kept = 2
	}
	states := history{t.arena.take(kept * size), size}
	y.saved = [...]kernels.Buffer{gates.Buffer, hidden.Buffer, {}, states.Buffer}
	for step := range steps {
		prev, next := states.before(step, start), states.at(step)
		if step == steps-1 {
			next = y.data
		}
		t.project(gates.at(step), inputs.at(step), g.WeightIH, g.BiasIH.data, overwrite)
		if step == 0 && fromZero {
			bias := strided(g.BiasHH.data, 0, 1)
			t.dev.Combine(kernels.Copy, strided(hidden.at(0), 3*width, 1), bias, bias, []int{size / width, 3 * width}, overwrite)
		} else {
			t.project(hidden.at(step), prev, g.WeightHH, g.BiasHH.data, overwrite)
		}
		t.dev.GRU(next, gates.at(step), hidden.at(step), prev, width)
	}
	return y
}

// Step advances a state […,H], or nil, by one input […,I].
func (g *GRU) Step(t *Tape, x, state *Tensor) *Tensor { return g.Last(t, t.Unsqueeze(x, 0), state) }

func gruBackward(t *Tape, y *Tensor) {
	x, start := y.in[inX], y.in[inH]
	size := start.Len()
	gates, hidden, states := history{y.saved[0], 3 * size}, history{y.saved[1], 3 * size}, history{y.saved[3], size}
	if x.learns() {
		y.saved[2] = t.arena.take(x.Len())
	}
	carried := y.grad
	for step := x.Dim(0) - 1; step >= 0; step-- {
		prev := states.before(step, start)
		t.dev.GRUGrad(carried, gates.at(step), hidden.at(step), prev, start.Dim(-1))
		t.projectionGrads(y, step, gates.at(step), hidden.at(step), prev)
		if step > 0 || start.learns() {
			t.projectBack(carried, hidden.at(step), y.in[inWeightHH], accumulate)
		}
	}
	t.giveGrad(x, y.saved[2])
	t.giveGrad(start, carried)
}

// LSTM is a long short-term memory layer, with the weights of PyTorch's LSTMCell.
type LSTM struct{ recurrent }

// LSTMState is an output and a cell, each […,H]. The zero value means zeros.
type LSTMState struct{ H, C *Tensor }

// NewLSTM adds name.weight_ih, name.weight_hh, name.bias_ih and name.bias_hh.
func NewLSTM(p *Params, name string, in, hidden int) *LSTM {
	return &LSTM{newRecurrent(p, name, in, hidden, 4)}
}

// Run returns the output of each step, [T,…,H], and the last state.
func (l *LSTM) Run(t *Tape, x *Tensor, start LSTMState) (*Tensor, LSTMState) {
	h, c := l.startState(t, x, start.H), l.startState(t, x, start.C)
	steps, size, width := x.Dim(0), h.Len(), h.Dim(-1)
	// The one result holds all the outputs, then all the cells.
	y := t.result(shapeOf(2*steps*size), lstmBackward, x, l.WeightIH, l.WeightHH, l.BiasIH, l.BiasHH, h, c)
	inputs, states := history{x.data, x.Len() / steps}, history{y.data, size}
	cells := history{y.data.Slice(steps*size, steps*size), size}
	gates := t.newHistory(y, steps, 4*size)
	y.saved[0] = gates.Buffer
	bias := t.Add(t.Detach(l.BiasIH), t.Detach(l.BiasHH))
	for step := range steps {
		t.project(gates.at(step), inputs.at(step), l.WeightIH, bias.data, overwrite)
		if step > 0 || start.H != nil {
			t.project(gates.at(step), states.before(step, h), l.WeightHH, kernels.Buffer{}, accumulate)
		}
		t.dev.LSTM(states.at(step), cells.at(step), gates.at(step), cells.before(step, c), width)
	}
	return t.view(y, x.shape.with(-1, width), 0), LSTMState{t.view(y, h.shape, (steps-1)*size), t.view(y, h.shape, (2*steps-1)*size)}
}

func lstmBackward(t *Tape, y *Tensor) {
	x, h, c := y.in[inX], y.in[inH], y.in[inC]
	steps, size := x.Dim(0), h.Len()
	states, grads, gates := history{y.data, size}, history{y.grad, size}, history{y.saved[0], 4 * size}
	cells := history{y.data.Slice(steps*size, steps*size), size}
	if x.learns() {
		y.saved[2] = t.arena.take(x.Len())
	}
	gradC := grads.at(2*steps - 1)
	for step := steps - 1; step >= 0; step-- {
		t.dev.LSTMGrad(gradC, gates.at(step), grads.at(step), cells.at(step), cells.before(step, c), h.Dim(-1))
		t.projectionGrads(y, step, gates.at(step), gates.at(step), states.before(step, h))
		if step > 0 {
			t.projectBack(grads.at(step-1), gates.at(step), y.in[inWeightHH], accumulate)
		}
	}
	t.inputGrad(h, gates.at(0), y.in[inWeightHH])
	t.giveGrad(x, y.saved[2])
	t.giveGrad(c, gradC)
}
