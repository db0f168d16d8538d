package kernels

import (
	"math"

	"tachostream/kernels/internal/backend"
)

// Func is an element-wise function of x. Some have a parameter p.
type Func int

// The element-wise functions.
const (
	ReLU       = Func(backend.ReLU) // x above 0, else p·x
	Sigmoid    = Func(backend.Sigmoid)
	Tanh       = Func(backend.Tanh)
	Exp        = Func(backend.Exp)
	Log        = Func(backend.Log)
	Softplus   = Func(backend.Softplus)
	Abs        = Func(backend.Abs)
	Huber      = Func(backend.Huber) // x²/2 within ±p, linear beyond
	Reciprocal = Func(backend.Reciprocal)
	Shift      = Func(backend.Shift)   // x + p
	AtLeast    = Func(backend.AtLeast) // max(x, p)
	AtMost     = Func(backend.AtMost)  // min(x, p)
)

func (f Func) known() bool { return f >= 0 && f < Func(backend.FuncCount) }

// sameLen reports whether the buffers have one length, above 0.
func sameLen(first Buffer, others ...Buffer) bool {
	for i := range others {
		if others[i].Len() != first.Len() {
			return false
		}
	}
	return first.Len() > 0
}

// Apply stores f(x) in y, which may be x.
func (d *Device) Apply(f Func, p float32, y, x Buffer) {
	if d.ready("Apply", f.known() && sameLen(y, x), y, x) {
		d.impl.Apply(backend.Func(f), p, y.mem, x.mem)
	}
}

// ApplyGrad turns grad from the gradient of y = f(x) into that of x.
func (d *Device) ApplyGrad(f Func, p float32, grad, x, y Buffer) {
	if d.ready("ApplyGrad", f.known() && sameLen(grad, x, y), grad, x, y) {
		d.impl.ApplyGrad(backend.Func(f), p, grad.mem, x.mem, y.mem)
	}
}

// Dropout zeroes a share 0 ≤ rate < 1 of x, scales the rest by 1/(1−rate), and
// stores that in y, which may be x. The seed alone decides which elements, on
// every device, so the same call on the gradient is the backward pass.
func (d *Device) Dropout(y, x Buffer, rate float32, seed uint32) {
	if d.ready("Dropout", rate >= 0 && rate < 1 && sameLen(y, x), y, x) {
		d.impl.Dropout(y.mem, x.mem, seed, uint32(float64(rate)*(1<<32)), 1/(1-rate))
	}
}

// AdamStep is one update by Adam (Kingma and Ba, ICLR 2015), as PyTorch does it.
type AdamStep struct {
	// Step counts this parameter's updates from 1.
	Step                        int
	Rate, Beta1, Beta2, Epsilon float64
	// GradScale multiplies the gradient first: 1, or less to clip it.
	GradScale float64
	// Decay shrinks w by Rate·Decay, as in AdamW.
	Decay float64
}

// Adam updates the weights w and the running moments m and v.
func (d *Device) Adam(w, m, v, grad Buffer, s AdamStep) {
	if d.ready("Adam", s.Step > 0 && sameLen(w, m, v, grad), w, m, v, grad) {
		step := float64(s.Step)
		d.impl.Adam(w.mem, m.mem, v.mem, grad.mem, backend.Adam{
			Rate:    float32(s.Rate / (1 - math.Pow(s.Beta1, step))),
			InvRoot: float32(1 / math.Sqrt(1-math.Pow(s.Beta2, step))),
			Beta1:   float32(s.Beta1), Beta2: float32(s.Beta2), Epsilon: float32(s.Epsilon),
			GradScale: float32(s.GradScale), Shrink: float32(1 - s.Rate*s.Decay),
		})
	}
}
