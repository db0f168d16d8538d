package mgtar

import (
	"fmt"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// sizes fix the network. V counts the views and S the static features.
type sizes struct {
	Zones, Features, Static, Views, Horizon int
	Layers, Filters                         int // of each view's graph convolutions
	Width, Heads, FeedForward               int // of the Transformer
	Hidden, Dense                           int // of the GRU and of the fully connected layer
	ViewAttention, TemporalAttention        bool
	Level, Dropout, Delta                   float32
	Start                                   []float32 // [N]
}

// network is the paper's figure 4, from the graphs on.
type network struct {
	sizes
	views           []gcn
	squeeze, excite *nn.Linear
	embed           *nn.Linear
	transformer     *nn.Encoder
	gru             *nn.GRU
	head            *paper.Head
}

func newNetwork(p *nn.Params, s sizes) *network {
	n := &network{sizes: s}
	for v := range s.Views {
		n.views = append(n.views, newGCN(p, fmt.Sprintf("views.%d", v), s))
	}
	if s.ViewAttention {
		// With so few units, a bias that started below zero could switch them all off.
		n.squeeze = nn.NewLinearFrom(p, "squeeze", s.Views, s.Views, nn.FanIn(s.Views), nn.Fill(0.5))
		n.excite = nn.NewLinear(p, "excite", s.Views, s.Views)
	}
	n.embed = nn.NewLinear(p, "embed", s.Zones*(s.Views+s.Features), s.Width)
	if s.TemporalAttention {
		n.transformer = nn.NewEncoder(p, "transformer", nn.EncoderSize{Width: s.Width, Heads: s.Heads, Hidden: s.FeedForward, Dropout: s.Dropout})
	}
	n.gru = nn.NewGRU(p, "gru", s.Width, s.Hidden)
	n.head = paper.NewHead(p, "head", paper.HeadSize{
		In: s.Hidden, Hidden: s.Dense, Layers: 1, Out: s.Horizon * s.Zones, Level: s.Level, Start: s.Start, Dropout: s.Dropout,
	})
	return n
}

// forward returns the risk ahead.
//
//	hourly  [B, T, N, F]
//	static  [N, S], or nil
//	graphs  V normalised matrices, each [N, N] or [B, T, N, N]
//	result  [B, H, N]
func (n *network) forward(t *nn.Tape, hourly, static *nn.Tensor, graphs []*nn.Tensor) *nn.Tensor {
	views := t.List(len(graphs))
	for v, graph := range graphs {
		views = append(views, n.views[v].apply(t, hourly, static, graph))
	}
	weighted := n.interViewAttention(t, t.Concat(-1, views...))
	summary := n.temporalAttention(t, t.Concat(-1, weighted, hourly))
	return t.Reshape(n.head.Apply(t, summary), -1, n.Horizon, n.Zones)
}

// interViewAttention is equations 7 and 8.
//
//	views, result  [B, T, N, V]
func (n *network) interViewAttention(t *nn.Tape, views *nn.Tensor) *nn.Tensor {
	if !n.ViewAttention {
		return views
	}
	pooled := t.Mean(views, 2)
	scores := t.Sigmoid(n.excite.Apply(t, n.squeeze.ReLU(t, pooled)))
	return t.Mul(views, t.Unsqueeze(scores, 2))
}

// temporalAttention is equation 9. Each hour of the whole city is one token.
//
//	hours   [B, T, N, V+F]
//	result  [B, Hidden]
func (n *network) temporalAttention(t *nn.Tape, hours *nn.Tensor) *nn.Tensor {
	tokens := n.embed.Apply(t, t.Dropout(t.Reshape(hours, hours.Dim(0), hours.Dim(1), -1), n.Dropout))
	if n.TemporalAttention {
		tokens = n.transformer.Apply(t, tokens)
	}
	return n.gru.Last(t, t.Transpose(tokens, 0, 1), nil)
}

// loss is equation 11. All three are [B, H, N].
func (n *network) loss(t *nn.Tape, forecast, risk, weight *nn.Tensor) *nn.Tensor {
	return t.Huber(forecast, risk, weight, n.Delta)
}

// gcn is one view's stack of graph convolutions. The last has one filter, since
// equation 7 pools a view to one number.
type gcn struct {
	// static is the part of the first layer's weight that reads static features.
	// Apart, it multiplies them once and not once an hour.
	static *nn.Linear
	layers []*nn.Linear
}

func newGCN(p *nn.Params, name string, s sizes) gcn {
	var g gcn
	if s.Static > 0 {
		g.static = nn.NewLinearFrom(p, name+".static", s.Static, s.Filters, nn.Glorot(s.Features+s.Static, s.Filters), nil)
	}
	in := s.Features
	for i := range s.Layers + 1 {
		out := s.Filters
		if i == s.Layers {
			out = 1
		}
		g.layers = append(g.layers, nn.NewLinearFrom(p, fmt.Sprintf("%s.layers.%d", name, i), in, out, nn.Glorot(in, out), nil))
		in = out
	}
	return g
}

// apply is equation 6, layer after layer. The last has no ReLU: its one filter
// often starts below zero for every input, and would silence the view for good.
//
//	hourly  [B, T, N, F]
//	static  [N, S], or nil
//	graph   [N, N] or [B, T, N, N]
//	result  [B, T, N, 1]
func (g gcn) apply(t *nn.Tape, hourly, static, graph *nn.Tensor) *nn.Tensor {
	h := g.layers[0].Apply(t, hourly)
	if static != nil {
		h = t.Add(h, g.static.Apply(t, static))
	}
	for _, layer := range g.layers[1:] {
		h = layer.Apply(t, t.ReLU(t.MatMul(graph, h)))
	}
	return t.MatMul(graph, h)
}
