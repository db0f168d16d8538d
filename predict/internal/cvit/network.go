package cvit

import (
	"fmt"
	"math"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// sizes fix the network. The image is I × J, a whole number of patches each way,
// and has T channels. C counts the context of all T hours.
type sizes struct {
	Rows, Cols, Channels, Context, Zones, Horizon int
	Patch                                         int // P
	Width, Heads, Layers, FeedForward             int // of the Transformer; Width is D
	Dense                                         int
	Position                                      bool
	Level, Dropout                                float32
	Start                                         []float32 // [N]
}

func (s sizes) patches() int { return s.Rows / s.Patch * (s.Cols / s.Patch) }

// network is the paper's figure 2.
type network struct {
	sizes
	embed           *nn.Linear
	token, position *nn.Tensor
	layers          []*nn.Encoder
	context         *nn.Linear
	head            *paper.Head
}

func newNetwork(p *nn.Params, s sizes) *network {
	n := &network{
		sizes:    s,
		embed:    nn.NewLinear(p, "embed", s.Channels*s.Patch*s.Patch, s.Width),
		token:    p.New("token", nn.Normal(0.02), s.Width),
		position: p.Const(sinusoids(1+s.patches(), s.Width), 1+s.patches(), s.Width),
	}
	for i := range s.Layers {
		size := nn.EncoderSize{Width: s.Width, Heads: s.Heads, Hidden: s.FeedForward, Dropout: s.Dropout}
		n.layers = append(n.layers, nn.NewEncoder(p, fmt.Sprintf("layers.%d", i), size))
	}
	fused := s.Width
	if s.Context > 0 {
		n.context, fused = nn.NewLinear(p, "context", s.Context, s.Width), 2*s.Width
	}
	n.head = paper.NewHead(p, "head", paper.HeadSize{
		In: fused, Hidden: s.Dense, Layers: 1, Out: s.Horizon * s.Zones, Level: s.Level, Start: s.Start, Dropout: s.Dropout,
	})
	return n
}

// forward returns the risk ahead.
//
//	image    [B, T, I, J]
//	context  [B, C], or nil
//	result   [B, H, N]
func (n *network) forward(t *nn.Tape, image, context *nn.Tensor) *nn.Tensor {
	samples := image.Dim(0)
	tokens := t.Concat(1, t.Expand(n.token, samples, 1, n.Width), n.embed.Apply(t, n.cut(t, image)))
	if n.Position {
		tokens = t.Add(tokens, n.position)
	}
	for _, layer := range n.layers {
		tokens = layer.Apply(t, tokens)
	}
	summary := t.At(tokens, 1, 0) // the regression token
	if context != nil {
		summary = t.Concat(1, summary, n.context.Apply(t, context))
	}
	return t.Reshape(n.head.Apply(t, summary), samples, n.Horizon, n.Zones)
}

// cut is figure 3.
//
//	image   [B, T, I, J]
//	result  [B, I·J/P², T·P²]
func (n *network) cut(t *nn.Tape, image *nn.Tensor) *nn.Tensor {
	tiles := t.Reshape(image, -1, n.Channels, n.Rows/n.Patch, n.Patch, n.Cols/n.Patch, n.Patch)
	return t.Reshape(t.Permute(tiles, 0, 2, 4, 1, 3, 5), image.Dim(0), n.patches(), -1)
}

// sinusoids is equation 1: [positions, width].
func sinusoids(positions, width int) []float32 {
	var table []float32
	for position := range positions {
		for i := range width {
			wave := math.Sin
			if i%2 == 1 {
				wave = math.Cos
			}
			table = append(table, float32(wave(float64(position)/math.Pow(10000, float64(i-i%2)/float64(width)))))
		}
	}
	return table
}
