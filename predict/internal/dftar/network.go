package dftar

import (
	"fmt"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// sizes fix the network. S counts the static features.
type sizes struct {
	Zones, Static, Horizon int
	// Features holds the F of each branch of the recurrent block.
	Features []int
	Filters  int // of the convolutional block, and the size of its result
	// Width and Heads are those of each Transformer. A width of 0 is the paper's:
	// N × F wide, with F heads.
	Width, Heads, FeedForward int
	Hidden                    int // of each GRU
	Dense, DenseLayers        int // of each head
	TemporalAttention, Gate   bool
	Level, Dropout            float32
	Start                     []float32 // [N]
}

// network is the paper's figure 4.
type network struct {
	sizes
	convolutional *convolutionalBlock
	branches      []branch
	mae, mse      *paper.Head
}

func newNetwork(p *nn.Params, s sizes) *network {
	n := &network{sizes: s}
	if s.Static > 0 {
		n.convolutional = newConvolutionalBlock(p, "convolutional", s)
	}
	for i, features := range s.Features {
		n.branches = append(n.branches, newBranch(p, fmt.Sprintf("branches.%d", i), features, s))
	}
	head := paper.HeadSize{
		In: len(s.Features) * s.Hidden, Hidden: s.Dense, Layers: s.DenseLayers, Out: s.Horizon * s.Zones,
		Level: s.Level, Start: s.Start, Dropout: s.Dropout,
	}
	n.mae, n.mse = paper.NewHead(p, "mae", head), paper.NewHead(p, "mse", head)
	return n
}

// forward returns the risk ahead by each head.
//
//	static   [N, S], or nil
//	hourly   [B, T, N, F] for each branch
//	results  [B, H, N]
func (n *network) forward(t *nn.Tape, static *nn.Tensor, hourly []*nn.Tensor) (mae, mse *nn.Tensor) {
	if static != nil {
		static = n.convolutional.apply(t, static)
	}
	states := t.List(len(n.branches))
	for i, branch := range n.branches {
		states = append(states, branch.apply(t, hourly[i], static))
	}
	fused := t.Concat(1, states...)
	if n.Gate {
		fused = t.Mul(t.Tanh(fused), t.Sigmoid(fused)) // equation 6
	}
	return t.Reshape(n.mae.Apply(t, fused), -1, n.Horizon, n.Zones), t.Reshape(n.mse.Apply(t, fused), -1, n.Horizon, n.Zones)
}

// dualLoss is equation 8. All four are [B, H, N].
func dualLoss(t *nn.Tape, mae, mse, risk, weight *nn.Tensor) *nn.Tensor {
	return t.Add(t.MAE(mae, risk, weight), t.MSE(mse, risk, weight))
}

// branch is one sub-block of the recurrent block.
type branch struct {
	embed       *nn.Linear  // nil at the paper's width
	transformer *nn.Encoder // nil without temporal attention
	gru         *nn.GRU
	dropout     float32
}

func newBranch(p *nn.Params, name string, features int, s sizes) branch {
	b := branch{dropout: s.Dropout}
	width, heads := s.Zones*features, features
	if s.Width > 0 {
		b.embed = nn.NewLinear(p, name+".embed", width, s.Width)
		width, heads = s.Width, s.Heads
	}
	if s.TemporalAttention {
		b.transformer = nn.NewEncoder(p, name+".transformer", nn.EncoderSize{Width: width, Heads: heads, Hidden: s.FeedForward, Dropout: s.Dropout})
	}
	if s.Static > 0 {
		width += s.Filters
	}
	b.gru = nn.NewGRU(p, name+".gru", width, s.Hidden)
	return b
}

// apply is equation 4. Each hour of the whole city is one token.
//
//	hourly  [B, T, N, F]
//	static  [Filters], or nil
//	result  [B, Hidden]
func (b branch) apply(t *nn.Tape, hourly, static *nn.Tensor) *nn.Tensor {
	samples, hours := hourly.Dim(0), hourly.Dim(1)
	tokens := t.Reshape(hourly, samples, hours, -1)
	if b.embed != nil {
		tokens = b.embed.Apply(t, t.Dropout(tokens, b.dropout))
	}
	if b.transformer != nil {
		tokens = b.transformer.Apply(t, tokens)
	}
	if static != nil {
		tokens = t.Concat(-1, tokens, t.Expand(static, samples, hours, static.Len()))
	}
	return b.gru.Last(t, t.Transpose(tokens, 0, 1), nil)
}

// kernelSides are those of the four convolutions.
var kernelSides = []int{9, 4, 3, 3}

const poolSide = 3

// convolutionalBlock reads the static features as an image of zones by features.
type convolutionalBlock struct {
	layers []*nn.Conv
	// pools holds, for each layer but the last, the pixels of each window in turn.
	pools [][]int32
	out   *nn.Linear
}

func newConvolutionalBlock(p *nn.Params, name string, s sizes) *convolutionalBlock {
	c := &convolutionalBlock{}
	height, width, channels := s.Zones, s.Static, 1
	for i, side := range kernelSides {
		size := nn.ConvSize{Height: height, Width: width, KernelHeight: side, KernelWidth: side, In: channels, Out: s.Filters}
		c.layers, channels = append(c.layers, nn.NewConv(p, fmt.Sprintf("%s.layers.%d", name, i), size)), s.Filters
		if i < len(kernelSides)-1 {
			c.pools = append(c.pools, poolWindows(height, width))
			height, width = pooled(height), pooled(width)
		}
	}
	c.out = nn.NewLinear(p, name+".out", height*width*channels, s.Filters)
	return c
}

func pooled(side int) int { return (side + poolSide - 1) / poolSide }

// poolWindows lists the pixels of each window. One that overhangs the image
// repeats the edge, which leaves its maximum as it is.
func poolWindows(height, width int) []int32 {
	var pixels []int32
	for window := range pooled(height) * pooled(width) {
		for tap := range poolSide * poolSide {
			row := min(window/pooled(width)*poolSide+tap/poolSide, height-1)
			col := min(window%pooled(width)*poolSide+tap%poolSide, width-1)
			pixels = append(pixels, int32(row*width+col))
		}
	}
	return pixels
}

// apply is equation 3.
//
//	static  [N, S]
//	result  [Filters]
func (c *convolutionalBlock) apply(t *nn.Tape, static *nn.Tensor) *nn.Tensor {
	image := t.Reshape(static, -1, 1)
	for i, layer := range c.layers {
		image = t.ReLU(layer.Apply(t, image))
		if i < len(c.pools) {
			image = t.Max(t.Reshape(t.Gather(image, 0, c.pools[i]), -1, poolSide*poolSide, image.Dim(1)), 1)
		}
	}
	return c.out.Apply(t, t.Reshape(image, -1))
}
