package nn

import (
	"errors"
	"math"

	"tachostream/kernels"
)

// ErrDiverged means that a gradient was infinite or not a number.
var ErrDiverged = errors.New("training diverged, as a gradient is not finite: lower the learning rate, and check the data for extreme values")

// Adam is the optimiser of Kingma and Ba (ICLR 2015). Its settings may change between steps.
type Adam struct {
	Rate, Beta1, Beta2, Epsilon float64
	// Decay is the weight_decay of PyTorch's AdamW.
	Decay float64
	// ClipNorm, if above 0, limits the norm of all gradients together.
	ClipNorm float64

	params  *Params
	moments []moments
	squares kernels.Buffer
	scalar  [1]float32
}

type moments struct {
	first, second kernels.Buffer
	steps         int
}

// NewAdam returns an optimiser, with PyTorch's defaults, for the weights that p has now.
func NewAdam(p *Params, rate float64) *Adam {
	a := &Adam{Rate: rate, Beta1: 0.9, Beta2: 0.999, Epsilon: 1e-8, params: p, squares: p.alloc(1)}
	for _, w := range p.all {
		m := moments{first: p.alloc(w.Len()), second: p.alloc(w.Len())}
		p.dev.Zero(m.first)
		p.dev.Zero(m.second)
		a.moments = append(a.moments, m)
	}
	return a
}

// Step updates each weight that has a gradient, and clears the gradients. With
// ErrDiverged the weights are left as they were.
func (a *Adam) Step() error {
	defer a.params.ClearGrads()
	norm, err := a.gradNorm()
	if err != nil {
		return err
	}
	if math.IsNaN(norm) || math.IsInf(norm, 0) {
		return ErrDiverged
	}
	step := kernels.AdamStep{Rate: a.Rate, Beta1: a.Beta1, Beta2: a.Beta2, Epsilon: a.Epsilon, GradScale: 1, Decay: a.Decay}
	if a.ClipNorm > 0 {
		step.GradScale = min(1, a.ClipNorm/(norm+1e-6))
	}
	for i := range a.moments {
		if w, m := a.params.all[i], &a.moments[i]; w.hasGrad {
			m.steps++
			step.Step = m.steps
			a.params.dev.Adam(w.data, m.first, m.second, w.grad, step)
		}
	}
	return a.params.dev.Err()
}

func (a *Adam) gradNorm() (float64, error) {
	dev := a.params.dev
	dev.Zero(a.squares)
	for _, w := range a.params.all {
		if w.hasGrad {
			grad := strided(w.grad, 1)
			dev.Combine(kernels.Mul, strided(a.squares, 0), grad, grad, []int{w.Len()}, accumulate)
		}
	}
	err := dev.Download(a.scalar[:], a.squares)
	return math.Sqrt(float64(a.scalar[0])), err
}
