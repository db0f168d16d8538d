package nn

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"tachostream/kernels"
)

// Init draws one starting value of a parameter.
type Init func(*rand.Rand) float32

// Fill starts every value at v.
func Fill(v float32) Init { return func(*rand.Rand) float32 { return v } }

// Uniform draws from ±bound.
func Uniform(bound float64) Init {
	return func(r *rand.Rand) float32 { return float32((2*r.Float64() - 1) * bound) }
}

// Normal draws around 0 with a standard deviation.
func Normal(deviation float64) Init {
	return func(r *rand.Rand) float32 { return float32(r.NormFloat64() * deviation) }
}

// FanIn is PyTorch's default for a layer with n inputs.
func FanIn(n int) Init { return Uniform(1 / math.Sqrt(float64(n))) }

// Glorot is the uniform rule of Glorot and Bengio (AISTATS 2010).
func Glorot(in, out int) Init { return Uniform(math.Sqrt(6 / float64(in+out))) }

// Params owns a model's device memory: named weights, and constants.
type Params struct {
	dev     *kernels.Device
	seed    uint64
	all     []*Tensor
	byName  map[string]*Tensor
	buffers []kernels.Buffer
	sparses []*Sparse
}

// NewParams returns an empty set. A weight's starting values depend on the seed
// and its name alone, so adding a layer leaves the others as they were.
func NewParams(dev *kernels.Device, seed uint64) *Params {
	return &Params{dev: dev, seed: seed, byName: map[string]*Tensor{}}
}

// Device returns the device that holds the weights.
func (p *Params) Device() *kernels.Device { return p.dev }

// New adds a weight.
func (p *Params) New(name string, init Init, dims ...int) *Tensor {
	if name == "" || p.byName[name] != nil {
		panic(fmt.Sprintf("nn: parameter name %q is empty or taken", name))
	}
	hash := fnv.New64a()
	hash.Write([]byte(name))
	random := rand.New(rand.NewPCG(p.seed, hash.Sum64()))
	values := make([]float32, shapeOf(dims...).len())
	for i := range values {
		values[i] = init(random)
	}
	w := p.Const(values, dims...)
	w.name, w.wantsGrad, w.grad = name, true, p.alloc(len(values))
	p.all, p.byName[name] = append(p.all, w), w
	return w
}

// Const keeps a tensor on the device that is neither trained nor exported.
func (p *Params) Const(values []float32, dims ...int) *Tensor {
	x := &Tensor{shape: shapeOf(dims...)}
	if len(values) != x.shape.len() {
		panic(fmt.Sprintf("nn: %d values for shape %v", len(values), x.shape))
	}
	x.data = p.alloc(len(values))
	p.dev.Upload(x.data, values)
	return x
}

// Sparse keeps a sparse matrix on the device.
func (p *Params) Sparse(m kernels.CSR) *Sparse {
	s := new(Sparse).load(p.dev, m)
	p.sparses = append(p.sparses, s)
	return s
}

func (p *Params) alloc(n int) kernels.Buffer {
	b := p.dev.Alloc(n)
	p.buffers = append(p.buffers, b)
	return b
}

// All returns the weights in the order they were added.
func (p *Params) All() []*Tensor { return p.all }

// ClearGrads forgets the gradients gathered so far. Adam.Step does it too.
func (p *Params) ClearGrads() {
	for _, w := range p.all {
		w.hasGrad = false
	}
}

// Export copies the weights from the device, by name.
func (p *Params) Export() (map[string][]float32, error) {
	weights := make(map[string][]float32, len(p.all))
	for _, w := range p.all {
		weights[w.name] = make([]float32, w.Len())
		if err := p.dev.Download(weights[w.name], w.data); err != nil {
			return nil, err
		}
	}
	return weights, nil
}

// Import replaces the weights. If names or sizes differ it changes nothing.
func (p *Params) Import(weights map[string][]float32) error {
	for _, w := range p.all {
		if got := len(weights[w.name]); got != w.Len() {
			return fmt.Errorf("weight %q has %d values, but the model needs %d, shaped %v", w.name, got, w.Len(), w.shape)
		}
	}
	for name := range weights {
		if p.byName[name] == nil {
			return fmt.Errorf("the model has no weight %q", name)
		}
	}
	for _, w := range p.all {
		p.dev.Upload(w.data, weights[w.name])
	}
	return p.dev.Err()
}

// Close frees the device memory, that of optimisers on these weights included.
func (p *Params) Close() {
	for _, b := range p.buffers {
		p.dev.Free(b)
	}
	for _, s := range p.sparses {
		p.dev.FreeSparse(&s.matrix)
	}
	p.buffers, p.sparses = nil, nil
}
