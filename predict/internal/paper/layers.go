package paper

import (
	"fmt"

	"tachostream/predict/internal/nn"
)

// Head is a block of fully connected layers with ReLU, then a linear output.
// The output is relative to a level of risk and starts at that level, so the
// same learning rate suits a busy city and a quiet one.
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
}

// NewHead adds name.hidden.0 and so on, and name.out.
func NewHead(p *nn.Params, name string, s HeadSize) *Head {
	h := &Head{level: s.Level, dropout: s.Dropout}
	for i := range s.Layers {
		h.hidden = append(h.hidden, nn.NewLinear(p, fmt.Sprintf("%s.hidden.%d", name, i), s.In, s.Hidden))
		s.In = s.Hidden
	}
	h.out = nn.NewLinearFrom(p, name+".out", s.In, s.Out, nn.Fill(0), nn.Fill(1))
	return h
}

// Apply maps […, In] to risk, […, Out].
func (h *Head) Apply(t *nn.Tape, x *nn.Tensor) *nn.Tensor {
	for _, layer := range h.hidden {
		x = t.Dropout(t.ReLU(layer.Apply(t, x)), h.dropout)
	}
	return t.Scale(h.out.Apply(t, x), h.level)
}
