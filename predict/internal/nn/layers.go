package nn

import (
	"fmt"

	"tachostream/kernels"
)

// Linear is a fully connected layer. Weight is [out,in]; Bias is [out] or nil.
type Linear struct{ Weight, Bias *Tensor }

// NewLinear adds name.weight and name.bias.
func NewLinear(p *Params, name string, in, out int) *Linear {
	return NewLinearFrom(p, name, in, out, FanIn(in), FanIn(in))
}

// NewLinearFrom is NewLinear with chosen starting values. A nil bias leaves it out.
func NewLinearFrom(p *Params, name string, in, out int, weight, bias Init) *Linear {
	l := &Linear{Weight: p.New(name+".weight", weight, out, in)}
	if bias != nil {
		l.Bias = p.New(name+".bias", bias, out)
	}
	return l
}

// Apply maps […,in] to […,out].
func (l *Linear) Apply(t *Tape, x *Tensor) *Tensor { return t.Linear(x, l.Weight, l.Bias) }

// ReLU is max(Apply(x), 0). Neither gradient needs the values below zero, so it
// works in place, and a large result stays in the cache.
func (l *Linear) ReLU(t *Tape, x *Tensor) *Tensor {
	linear, y := l.Apply(t, x), t.tensors.next()
	*y = Tensor{shape: linear.shape, data: linear.data, wantsGrad: linear.wantsGrad}
	y.backward, y.in[0], y.ints[0] = applyBackward, linear, int(kernels.ReLU)
	t.dev.Apply(kernels.ReLU, 0, y.data, y.data)
	return y
}

// LayerNorm is layer normalisation over the last axis.
type LayerNorm struct {
	Weight, Bias *Tensor
	Epsilon      float32
}

// NewLayerNorm adds name.weight and name.bias.
func NewLayerNorm(p *Params, name string, width int) *LayerNorm {
	return &LayerNorm{p.New(name+".weight", Fill(1), width), p.New(name+".bias", Fill(0), width), 1e-5}
}

// Apply keeps the shape.
func (l *LayerNorm) Apply(t *Tape, x *Tensor) *Tensor {
	return t.LayerNorm(x, l.Weight, l.Bias, l.Epsilon)
}

// Conv is a convolution with stride 1 and zero padding that keeps the size, over
// an image with its channels last. A height of 1 makes it one-dimensional.
//
// Its weight is [out, kernelHeight·kernelWidth·in]: that of PyTorch's Conv2d
// after permute(0, 2, 3, 1).flatten(1).
type Conv struct {
	*Linear
	patches *Sparse
}

// ConvSize gives the sizes of a Conv.
type ConvSize struct{ Height, Width, KernelHeight, KernelWidth, In, Out int }

// NewConv adds name.weight and name.bias.
func NewConv(p *Params, name string, s ConvSize) *Conv {
	var pixels []int32
	for at := range s.Height * s.Width {
		for tap := range s.KernelHeight * s.KernelWidth {
			row := at/s.Width + tap/s.KernelWidth - (s.KernelHeight-1)/2
			col := at%s.Width + tap%s.KernelWidth - (s.KernelWidth-1)/2
			if row < 0 || row >= s.Height || col < 0 || col >= s.Width {
				pixels = append(pixels, -1)
			} else {
				pixels = append(pixels, int32(row*s.Width+col))
			}
		}
	}
	return &Conv{
		NewLinear(p, name, s.KernelHeight*s.KernelWidth*s.In, s.Out),
		p.Sparse(selection(kernels.CSR{}, s.Height*s.Width, pixels)),
	}
}

// Apply maps […,height·width,in] to […,height·width,out].
func (c *Conv) Apply(t *Tape, x *Tensor) *Tensor {
	patches := t.SparseMul(c.patches, x)
	return c.Linear.Apply(t, t.view(patches, x.shape.with(-1, patches.Len()/x.Len()*x.Dim(-1)), 0))
}

// Attention is multi-head attention (Vaswani et al., NeurIPS 2017).
type Attention struct {
	Query, Key, Value, Out *Linear
	Heads                  int
}

// NewAttention adds the linear layers name.query, name.key, name.value and name.out.
func NewAttention(p *Params, name string, width, heads int) *Attention {
	if heads < 1 || width%heads != 0 {
		panic(fmt.Sprintf("nn: %s: a width of %d does not divide into %d heads", name, width, heads))
	}
	project := func(part string) *Linear {
		return NewLinearFrom(p, name+"."+part, width, width, Glorot(width, 3*width), Fill(0))
	}
	out := NewLinearFrom(p, name+".out", width, width, FanIn(width), Fill(0))
	return &Attention{project("query"), project("key"), project("value"), out, heads}
}

// Apply lets x […,L,W] attend to itself.
func (a *Attention) Apply(t *Tape, x *Tensor) *Tensor {
	return a.Out.Apply(t, t.Attend(a.Query.Apply(t, x), a.Key.Apply(t, x), a.Value.Apply(t, x), a.Heads))
}

// Encoder is one Transformer encoder layer. It is PyTorch's
// TransformerEncoderLayer, but for having no dropout on the attention weights.
type Encoder struct {
	EncoderSize
	attention        *Attention
	linear1, linear2 *Linear
	norm1, norm2     *LayerNorm
}

// EncoderSize gives the sizes of an Encoder.
type EncoderSize struct {
	Width, Heads, Hidden int
	Dropout              float32
}

// NewEncoder adds name.attention, name.linear1, name.linear2, name.norm1 and name.norm2.
func NewEncoder(p *Params, name string, s EncoderSize) *Encoder {
	return &Encoder{
		s, NewAttention(p, name+".attention", s.Width, s.Heads),
		NewLinear(p, name+".linear1", s.Width, s.Hidden), NewLinear(p, name+".linear2", s.Hidden, s.Width),
		NewLayerNorm(p, name+".norm1", s.Width), NewLayerNorm(p, name+".norm2", s.Width),
	}
}

// Apply maps […,L,W] to the same shape.
func (e *Encoder) Apply(t *Tape, x *Tensor) *Tensor {
	x = e.norm1.Apply(t, t.Add(x, t.Dropout(e.attention.Apply(t, x), e.Dropout)))
	hidden := t.Dropout(e.linear1.ReLU(t, x), e.Dropout)
	return e.norm2.Apply(t, t.Add(x, t.Dropout(e.linear2.Apply(t, hidden), e.Dropout)))
}
