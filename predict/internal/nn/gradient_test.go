package nn

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"tachostream/kernels"
)

func openCPU(t testing.TB) *kernels.Device {
	t.Helper()
	dev, err := kernels.Open("cpu")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { dev.Close() })
	return dev
}

// graph builds a computation on the weights that it adds.
type graph func(p *Params) func(*Tape) *Tensor

// on makes a graph of random weights with the given shapes.
func on(build func(t *Tape, x []*Tensor) *Tensor, shapes ...[]int) graph {
	return func(p *Params) func(*Tape) *Tensor {
		var x []*Tensor
		for i, dims := range shapes {
			x = append(x, p.New(fmt.Sprint("x", i), Normal(1), dims...))
		}
		return func(t *Tape) *Tensor { return build(t, x) }
	}
}

func unary(f func(*Tape, *Tensor) *Tensor) graph {
	return on(func(t *Tape, x []*Tensor) *Tensor { return f(t, x[0]) }, []int{2, 3, 5})
}

func binary(f func(*Tape, *Tensor, *Tensor) *Tensor, a, b []int) graph {
	return on(func(t *Tape, x []*Tensor) *Tensor { return f(t, x[0], x[1]) }, a, b)
}

func loss(f func(*Tape, *Tensor, *Tensor, *Tensor) *Tensor) graph {
	return on(func(t *Tape, x []*Tensor) *Tensor { return f(t, x[0], x[1], x[2]) }, []int{3, 5}, []int{3, 5}, []int{5})
}

func encoder(size EncoderSize) graph {
	return func(p *Params) func(*Tape) *Tensor {
		x, e := p.New("x", Normal(1), 2, 3, 6), NewEncoder(p, "e", size)
		return func(t *Tape) *Tensor { return e.Apply(t, x) }
	}
}

var (
	picks    = []int32{2, -1, 0, 2}
	lopsided = kernels.CSR{Rows: 4, Cols: 3, Start: []int32{0, 2, 2, 3, 5}, Column: []int32{0, 2, 1, 2, 0}, Value: []float32{1, -2, 3, 0.5, 2}}
)

var graphs = map[string]graph{
	"add":          binary((*Tape).Add, []int{2, 1, 5}, []int{3, 1}),
	"sub":          binary((*Tape).Sub, []int{3, 5}, []int{3, 5}),
	"mul":          binary((*Tape).Mul, []int{5}, []int{2, 3, 5}),
	"div":          unary(func(t *Tape, x *Tensor) *Tensor { return t.Div(x, t.Exp(x)) }),
	"used twice":   unary(func(t *Tape, x *Tensor) *Tensor { h := t.Tanh(x); return t.Mul(t.Add(h, h), t.Sub(t.Exp(h), h)) }),
	"scale, shift": unary(func(t *Tape, x *Tensor) *Tensor { return t.Shift(t.Scale(x, -3), 1) }),
	"clamp":        unary(func(t *Tape, x *Tensor) *Tensor { return t.Clamp(x, -0.5, 0.7) }),
	"relu":         unary((*Tape).ReLU),
	"sigmoid":      unary((*Tape).Sigmoid),
	"abs":          unary((*Tape).Abs),
	"log":          unary(func(t *Tape, x *Tensor) *Tensor { return t.Log(t.Softplus(x)) }),
	"softmax":      unary((*Tape).Softmax),
	"dropout":      unary(func(t *Tape, x *Tensor) *Tensor { return t.Dropout(x, 0.3) }),
	"permute":      unary(func(t *Tape, x *Tensor) *Tensor { return t.Transpose(t.Permute(t.Tanh(x), 2, 0, 1), 0, 1) }),
	"expand":       unary(func(t *Tape, x *Tensor) *Tensor { return t.Expand(t.Unsqueeze(x, 1), 2, 4, 3, 5) }),
	"slice front":  unary(func(t *Tape, x *Tensor) *Tensor { return t.Slice(t.Tanh(x), 1, 0, 2) }),
	"slices": unary(func(t *Tape, x *Tensor) *Tensor {
		h := t.Tanh(x)
		return t.Concat(-1, t.At(h, 0, 1), t.At(t.Slice(h, 2, 1, 3), 0, 0), t.Reshape(h, 3, -1))
	}),
	"stack":              binary(func(t *Tape, a, b *Tensor) *Tensor { return t.Stack(1, a, b, a) }, []int{2, 3}, []int{2, 3}),
	"mean":               unary(func(t *Tape, x *Tensor) *Tensor { return t.Mean(t.Mean(x, 1), -1) }),
	"gather":             unary(func(t *Tape, x *Tensor) *Tensor { return t.Gather(x, 1, picks) }),
	"max":                unary(func(t *Tape, x *Tensor) *Tensor { return t.Max(x, 1) }),
	"sparse":             unary(func(t *Tape, x *Tensor) *Tensor { return t.SparseMul(t.Sparse(lopsided), x) }),
	"matmul":             binary((*Tape).MatMul, []int{2, 3, 4}, []int{2, 4, 5}),
	"matmul, shared a":   binary((*Tape).MatMul, []int{3, 4}, []int{2, 4, 5}),
	"matmul, shared b":   binary((*Tape).MatMul, []int{2, 3, 4}, []int{4, 5}),
	"matmul, broadcast":  binary((*Tape).MatMul, []int{2, 1, 3, 4}, []int{3, 4, 1}),
	"matmul T":           binary((*Tape).MatMulT, []int{2, 3, 4}, []int{2, 5, 4}),
	"matmul T, shared b": binary((*Tape).MatMulT, []int{2, 3, 4}, []int{5, 4}),
	"mse":                loss((*Tape).MSE),
	"mae":                loss((*Tape).MAE),
	"huber":              loss(func(t *Tape, a, b, w *Tensor) *Tensor { return t.Huber(a, b, w, 1) }),
	"poisson":            loss((*Tape).Poisson),
	"bce":                loss((*Tape).BCE),
	"attend": on(func(t *Tape, x []*Tensor) *Tensor {
		return t.Attend(x[0], x[1], x[2], 2)
	}, []int{2, 3, 6}, []int{2, 4, 6}, []int{2, 4, 10}),
	"encoder": encoder(EncoderSize{Width: 6, Heads: 2, Hidden: 7, Dropout: 0.1}),
	"linear, relu": func(p *Params) func(*Tape) *Tensor {
		x, l := p.New("x", Normal(1), 2, 3, 5), NewLinear(p, "l", 5, 7)
		return func(t *Tape) *Tensor { return l.ReLU(t, x) }
	},
	"conv": func(p *Params) func(*Tape) *Tensor {
		x, c := p.New("x", Normal(1), 2, 12, 2), NewConv(p, "c", ConvSize{3, 4, 3, 2, 2, 5})
		return func(t *Tape) *Tensor { return c.Apply(t, x) }
	},
	"gru": func(p *Params) func(*Tape) *Tensor {
		x, h, g := p.New("x", Normal(1), 4, 2, 3, 5), p.New("h", Normal(1), 2, 3, 7), NewGRU(p, "g", 5, 7)
		return func(t *Tape) *Tensor {
			return t.Add(g.Last(t, x, t.Tanh(h)), g.Step(t, t.At(x, 0, 1), g.Last(t, t.Tanh(x), nil)))
		}
	},
	"lstm": func(p *Params) func(*Tape) *Tensor {
		x, l := p.New("x", Normal(1), 4, 3, 5), NewLSTM(p, "l", 5, 7)
		return func(t *Tape) *Tensor {
			all, state := l.Run(t, t.Tanh(x), LSTMState{})
			_, state = l.Run(t, t.Slice(x, 0, 0, 1), state)
			return t.Add(all, t.Mul(state.H, state.C))
		}
	},
}

func sumAll(t *Tape, x *Tensor) *Tensor { return t.Scale(t.MeanAll(x), float32(x.Len())) }

// scalar weighs each output differently, so that errors cannot cancel.
func scalar(forward func(*Tape) *Tensor) func(*Tape) *Tensor {
	random, weights := rand.New(rand.NewPCG(3, 4)), make([]float32, 1000)
	for i := range weights {
		weights[i] = float32(random.NormFloat64())
	}
	return func(t *Tape) *Tensor {
		y := forward(t)
		return sumAll(t, t.Mul(y, t.Borrow(weights[:y.Len()], y.Shape()...)))
	}
}

func TestGradientsMatchDifferences(t *testing.T) {
	for name, build := range graphs {
		t.Run(name, func(t *testing.T) {
			p := NewParams(openCPU(t), 1)
			if err := CheckGradients(p, 20, scalar(build(p))); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestCheckGradientsFindsAWrongOne(t *testing.T) {
	p := NewParams(openCPU(t), 1)
	leaky := unary(func(t *Tape, x *Tensor) *Tensor { return t.Add(x, t.Scale(t.Detach(x), 0.05)) })
	if err := CheckGradients(p, 3, scalar(leaky(p))); err == nil || !strings.Contains(err.Error(), "x0[") {
		t.Errorf("a gradient 5%% short gave %v", err)
	}
}

func TestSteadyStepAllocatesNothing(t *testing.T) {
	for name, build := range graphs {
		p := NewParams(openCPU(t), 1)
		forward, tape := scalar(build(p)), NewTape(p.Device(), 1)
		adam := NewAdam(p, 1e-3)
		allocations := testing.AllocsPerRun(3, func() {
			tape.Reset(Train)
			tape.Backward(forward(tape))
			if err := adam.Step(); err != nil {
				t.Fatal(name, err)
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations in a step", name, allocations)
		}
	}
}
