package paper

import (
	"fmt"
	"math/rand/v2"

	"tachostream/predict/internal/nn"
)

// Head is a block of fully connected layers with ReLU, then a linear output.
// The output is relative to a level of risk, so the same learning rate suits a
// busy city and a quiet one.
type Head struct {
	hidden  []*nn.Linear
	out     *nn.Linear
	level   float32
	dropout float32
}

// HeadSize gives the sizes of a Head. Layers may be 0.
type HeadSize struct {
	In, Hidden, Layers, Out int
	Level, Dropout          float32
	// Start is the output before training, repeated to fill Out. Nil means Level.
	Start []float32
}

// NewHead adds name.hidden.0 and so on, and name.out.
func NewHead(p *nn.Params, name string, s HeadSize) *Head {
	h := &Head{level: s.Level, dropout: s.Dropout}
	for i := range s.Layers {
		h.hidden = append(h.hidden, nn.NewLinear(p, fmt.Sprintf("%s.hidden.%d", name, i), s.In, s.Hidden))
		s.In = s.Hidden
	}
	bias, next := nn.Fill(1), 0
	if s.Start != nil {
		bias = func(*rand.Rand) float32 {
			next++
			return s.Start[(next-1)%len(s.Start)] / s.Level
		}
	}
	h.out = nn.NewLinearFrom(p, name+".out", s.In, s.Out, nn.Fill(0), bias)
	return h
}

// Apply maps […, In] to risk, […, Out].
func (h *Head) Apply(t *nn.Tape, x *nn.Tensor) *nn.Tensor {
	for _, layer := range h.hidden {
		x = t.Dropout(layer.ReLU(t, x), h.dropout)
	}
	return t.Scale(h.out.Apply(t, x), h.level)
}
