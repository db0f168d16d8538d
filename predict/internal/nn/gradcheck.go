package nn

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// CheckGradients compares Backward with central differences, for tests. For each
// weight it tries the element with the largest gradient, and `samples` others.
// loss must build the same pass on every call; dropout is kept the same for it.
// Give a layer that starts at zero other values first, or it hides all before it.
func CheckGradients(p *Params, samples int, loss func(*Tape) *Tensor) error {
	t := NewTape(p.dev, 1)
	defer t.Close()
	defer p.ClearGrads()
	random := t.random
	pass := func() *Tensor {
		t.Reset(Train)
		t.random = random
		return loss(t)
	}
	p.ClearGrads()
	t.Backward(pass())
	pick := rand.New(rand.NewPCG(1, 2))
	anyGradient := false
	for _, w := range p.all {
		grad := make([]float32, w.Len())
		if err := t.ReadGrad(grad, w); err != nil {
			return err
		}
		at := largest(grad)
		scale := math.Abs(float64(grad[at]))
		anyGradient = anyGradient || scale > 0
		for range min(samples+1, w.Len()) {
			if err := checkElement(t, w, at, float64(grad[at]), scale, pass); err != nil {
				return err
			}
			at = pick.IntN(w.Len())
		}
	}
	if !anyGradient {
		return errors.New("every gradient is zero, so nothing was checked")
	}
	return nil
}

func largest(values []float32) (at int) {
	for i, v := range values {
		if math.Abs(float64(v)) > math.Abs(float64(values[at])) {
			at = i
		}
	}
	return at
}

// checkElement tries several steps: in float32 a short one drowns in rounding,
// while a long one may cross the kink of a ReLU.
func checkElement(t *Tape, w *Tensor, at int, grad, scale float64, pass func() *Tensor) error {
	element, original := w.data.Slice(at, 1), make([]float32, 1)
	if err := t.dev.Download(original, element); err != nil {
		return err
	}
	defer t.dev.Upload(element, original)
	var slopes []float64
	for _, step := range []float32{1e-2, 2e-3, 4e-4} {
		var loss [2]float64
		for i, moved := range []float32{original[0] - step, original[0] + step} {
			t.dev.Upload(element, []float32{moved})
			value, err := t.Value(pass())
			if err != nil {
				return err
			}
			loss[i] = float64(value)
		}
		slope := (loss[1] - loss[0]) / float64(2*step)
		rounding := 2e-7 * max(math.Abs(loss[0]), math.Abs(loss[1])) / float64(step)
		if math.Abs(slope-grad) <= 0.01*scale+rounding+1e-5 {
			return nil
		}
		slopes = append(slopes, slope)
	}
	return fmt.Errorf("%s[%d]: the gradient is %.6g, but differences give %.6g", w.name, at, grad, slopes)
}
