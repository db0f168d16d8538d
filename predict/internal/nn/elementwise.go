package nn

import "tachostream/kernels"

// Add returns a + b. Add, Sub, Mul and Div broadcast as NumPy does.
func (t *Tape) Add(a, b *Tensor) *Tensor { return t.binary(kernels.Add, a, b) }

// Sub returns a − b.
func (t *Tape) Sub(a, b *Tensor) *Tensor { return t.binary(kernels.Sub, a, b) }

// Mul returns a · b, element by element.
func (t *Tape) Mul(a, b *Tensor) *Tensor { return t.binary(kernels.Mul, a, b) }

// Div returns a / b.
func (t *Tape) Div(a, b *Tensor) *Tensor { return t.Mul(a, t.apply(kernels.Reciprocal, 0, b)) }

// spread reads a buffer of shape s as broadcast to full.
func spread(b kernels.Buffer, s, full shape) kernels.View {
	return kernels.View{Buffer: b, Stride: s.over(full)}
}

func (t *Tape) binary(op kernels.Op, a, b *Tensor) *Tensor {
	s := broadcast(a.shape, b.shape)
	y := t.result(s, binaryBackward, a, b)
	y.ints[0] = int(op)
	t.dev.Combine(op, spread(y.data, s, s), spread(a.data, a.shape, s), spread(b.data, b.shape, s), s.dims(), overwrite)
	return y
}

func binaryBackward(t *Tape, y *Tensor) {
	op, s := kernels.Op(y.ints[0]), y.shape
	dy := spread(y.grad, s, s)
	// The first operand goes last, as it may take over y's gradient.
	for i := 1; i >= 0; i-- {
		x, other := y.in[i], y.in[1-i]
		switch {
		case !x.learns():
		case op == kernels.Mul:
			dx, out := t.gradOf(x, 1)
			t.dev.Combine(kernels.Mul, spread(dx, x.shape, s), dy, spread(other.data, other.shape, s), s.dims(), out)
		case i == 0 && x.Len() == y.Len():
			t.giveGrad(x, y.grad)
		default:
			dx, out := t.gradOf(x, 1)
			if i == 1 && op == kernels.Sub {
				out.Scale = -1
			}
			t.dev.Combine(kernels.Copy, spread(dx, x.shape, s), dy, dy, s.dims(), out)
		}
	}
}

// Scale returns factor · x.
func (t *Tape) Scale(x *Tensor, factor float32) *Tensor {
	return t.rearrange(x, x.shape, x.shape.over(x.shape), 0, factor)
}

// Shift returns x + amount.
func (t *Tape) Shift(x *Tensor, amount float32) *Tensor { return t.apply(kernels.Shift, amount, x) }

// Clamp limits x to [low, high].
func (t *Tape) Clamp(x *Tensor, low, high float32) *Tensor {
	return t.apply(kernels.AtMost, high, t.apply(kernels.AtLeast, low, x))
}

// ReLU returns max(x, 0).
func (t *Tape) ReLU(x *Tensor) *Tensor { return t.apply(kernels.ReLU, 0, x) }

// Sigmoid returns 1 / (1 + e⁻ˣ).
func (t *Tape) Sigmoid(x *Tensor) *Tensor { return t.apply(kernels.Sigmoid, 0, x) }

// Tanh returns the hyperbolic tangent.
func (t *Tape) Tanh(x *Tensor) *Tensor { return t.apply(kernels.Tanh, 0, x) }

// Exp returns eˣ.
func (t *Tape) Exp(x *Tensor) *Tensor { return t.apply(kernels.Exp, 0, x) }

// Log returns the natural logarithm.
func (t *Tape) Log(x *Tensor) *Tensor { return t.apply(kernels.Log, 0, x) }

// Softplus returns log(1 + eˣ).
func (t *Tape) Softplus(x *Tensor) *Tensor { return t.apply(kernels.Softplus, 0, x) }

// Abs returns |x|.
func (t *Tape) Abs(x *Tensor) *Tensor { return t.apply(kernels.Abs, 0, x) }

func (t *Tape) apply(f kernels.Func, param float32, x *Tensor) *Tensor {
	y := t.result(x.shape, applyBackward, x)
	y.ints[0], y.scalar = int(f), param
	t.dev.Apply(f, param, y.data, x.data)
	return y
}

func applyBackward(t *Tape, y *Tensor) {
	t.dev.ApplyGrad(kernels.Func(y.ints[0]), y.scalar, y.grad, y.in[0].data, y.data)
	t.giveGrad(y.in[0], y.grad)
}

// Dropout zeroes a share of x and scales up the rest, in Train mode only.
func (t *Tape) Dropout(x *Tensor, rate float32) *Tensor {
	if t.mode != Train || rate == 0 {
		return x
	}
	y := t.result(x.shape, dropoutBackward, x)
	y.ints[0], y.scalar = int(int32(t.random.Uint64())), rate
	t.dev.Dropout(y.data, x.data, rate, uint32(y.ints[0]))
	return y
}

func dropoutBackward(t *Tape, y *Tensor) {
	t.dev.Dropout(y.grad, y.grad, y.scalar, uint32(y.ints[0]))
	t.giveGrad(y.in[0], y.grad)
}

// Softmax normalises over the last axis. To mask, add −1e9 first.
func (t *Tape) Softmax(x *Tensor) *Tensor {
	y := t.result(x.shape, softmaxBackward, x)
	t.dev.Softmax(y.data, x.data, x.Dim(-1))
	return y
}

func softmaxBackward(t *Tape, y *Tensor) {
	t.dev.SoftmaxGrad(y.grad, y.data, y.Dim(-1))
	t.giveGrad(y.in[0], y.grad)
}

// LayerNorm standardises the last axis [W], then applies gain and bias [W].
func (t *Tape) LayerNorm(x, gain, bias *Tensor, epsilon float32) *Tensor {
	if gain.Len() != x.Dim(-1) {
		panic(mismatch("LayerNorm", x.shape, gain.shape))
	}
	y := t.result(x.shape, layerNormBackward, x, gain, bias)
	y.saved[0], y.saved[1] = t.arena.take(x.Len()), t.arena.take(x.Len()/gain.Len())
	t.dev.LayerNorm(y.data, y.saved[0], y.saved[1], x.data, gain.data, bias.data, epsilon)
	return y
}

func layerNormBackward(t *Tape, y *Tensor) {
	x, gain, bias := y.in[0], y.in[1], y.in[2]
	normal, invStd, width := y.saved[0], y.saved[1], gain.Len()
	if gain.learns() {
		dst, out := t.gradOf(gain, 1)
		t.dev.Combine(kernels.Mul, strided(dst, 0, 1), strided(y.grad, width, 1), strided(normal, width, 1), []int{invStd.Len(), width}, out)
	}
	t.biasGrad(bias, y.grad)
	t.dev.LayerNormGrad(y.grad, normal, invStd, gain.data)
	t.giveGrad(x, y.grad)
}
