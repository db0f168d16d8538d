package nn

import (
	"fmt"
	"math"
	"math/rand/v2"

	"tachostream/kernels"
)

// CheckDevice runs one training step on dev and on the CPU, for tests, and
// compares the loss, each gradient and each weight afterwards. build adds a
// model's weights and returns its loss, which must be the same pass each time.
func CheckDevice(dev *kernels.Device, build func(*Params) func(*Tape) *Tensor) error {
	cpu, err := kernels.Open("cpu")
	if err != nil {
		return err
	}
	defer cpu.Close()
	want, err := recordStep(cpu, build)
	if err != nil {
		return err
	}
	got, err := recordStep(dev, build)
	if err != nil {
		return err
	}
	for i, w := range want {
		allowed := 1e-4*math.Abs(float64(w.values[largest(w.values)])) + 1e-6
		for j, v := range w.values {
			if !(math.Abs(float64(got[i].values[j]-v)) <= allowed) {
				return fmt.Errorf("%s[%d] is %g on %s and %g on the CPU", w.name, j, got[i].values[j], dev.Name(), v)
			}
		}
	}
	return nil
}

type reading struct {
	name   string
	values []float32
}

func recordStep(dev *kernels.Device, build func(*Params) func(*Tape) *Tensor) (readings []reading, err error) {
	p, t := NewParams(dev, 1), NewTape(dev, 1)
	defer p.Close()
	defer t.Close()
	forward := build(p)
	if err := p.jitter(); err != nil {
		return nil, err
	}
	// The device keeps any error for the last read.
	record := func(name string, x *Tensor, read func([]float32, *Tensor) error) {
		values := make([]float32, x.Len())
		err = read(values, x)
		readings = append(readings, reading{name, values})
	}
	t.Reset(Train)
	loss := forward(t)
	record("the loss", loss, t.Read)
	t.Backward(loss)
	for _, w := range p.all {
		record("the gradient of "+w.name, w, t.ReadGrad)
	}
	adam := NewAdam(p, 0.01)
	// With the usual epsilon, a gradient that is only rounding would take a full step either way.
	adam.Epsilon, adam.ClipNorm = 0.01, 1
	if err := adam.Step(); err != nil {
		return nil, err
	}
	for _, w := range p.all {
		record(w.name, w, t.Read)
	}
	return readings, err
}

// jitter moves every weight a little, since a layer at zero hides all before it.
func (p *Params) jitter() error {
	weights, err := p.Export()
	if err != nil {
		return err
	}
	random, noise := rand.New(rand.NewPCG(1, 2)), Normal(0.02)
	for _, w := range p.all {
		for i := range weights[w.name] {
			weights[w.name][i] += noise(random)
		}
	}
	return p.Import(weights)
}
