// Package sstgcn is the network of Kim, Lee, Jung, Yang and Hong, "SST-GCN: The
// Sequential based Spatio-Temporal Graph Convolutional networks for Minute-level
// and Road-level Traffic Accident Risk Prediction" (2024), and its subgraphs.
package sstgcn

import "tachostream/predict/internal/nn"

// Sizes are the widths of the inputs and the layers. The second layer of each
// pair is half as wide as the first.
type Sizes struct {
	Node, Context          int
	Filters, Dense, Hidden int
	// Shortcut also gives the road's own features straight to the joining layers.
	// The Laplacian passes on little but their difference from the neighbours'.
	Shortcut bool
}

// Network scores roads.
type Network struct {
	shortcut         bool
	gcn              [2]*nn.Linear
	slope            [2]*nn.Tensor
	attention        *nn.Linear
	static, join     [2]*nn.Linear
	lstm             *nn.LSTM
	hidden, response *nn.Linear
}

// New adds the network's weights to p.
func New(p *nn.Params, s Sizes) *Network {
	pooled, dense := (s.Filters+1)/2, (s.Dense+1)/2
	joined := pooled + dense
	if s.Shortcut {
		joined += s.Node
	}
	layer := func(name string, in, out int) *nn.Linear {
		return nn.NewLinearFrom(p, name, in, out, nn.Glorot(in, out), nn.Fill(0))
	}
	return &Network{
		shortcut:  s.Shortcut,
		gcn:       [2]*nn.Linear{layer("gcn1", s.Node, s.Filters), layer("gcn2", s.Filters, pooled)},
		slope:     [2]*nn.Tensor{p.New("slope1", nn.Fill(0), s.Filters), p.New("slope2", nn.Fill(0), pooled)},
		attention: nn.NewLinearFrom(p, "attention", pooled, 1, nn.Glorot(pooled, 1), nil),
		static:    [2]*nn.Linear{layer("static1", s.Context, s.Dense), layer("static2", s.Dense, dense)},
		join:      [2]*nn.Linear{layer("join1", joined, s.Dense), layer("join2", s.Dense, dense)},
		lstm:      nn.NewLSTM(p, "lstm", dense, s.Hidden),
		hidden:    layer("hidden", s.Hidden, s.Hidden),
		response:  layer("response", s.Hidden, 1),
	}
}

// Logits maps the features of the batch's nodes [T,N,Node] and the context of its
// subgraphs [T,B,Context] to the log-odds of an accident, [B].
func (n *Network) Logits(t *nn.Tape, b *Batch, nodes, context *nn.Tensor) *nn.Tensor {
	laplacian, x := t.Sparse(b.laplacian), nodes
	for i, layer := range n.gcn {
		x = layer.Apply(t, t.SparseMul(laplacian, x))
		positive := t.ReLU(x)
		x = t.Add(positive, t.Mul(t.Sub(x, positive), n.slope[i]))
	}
	parts := append(t.List(3), n.pool(t, b, x), twoLayers(t, n.static, context))
	if n.shortcut {
		parts = append(parts, t.Gather(nodes, 1, b.First[:b.Len()]))
	}
	_, last := n.lstm.Run(t, twoLayers(t, n.join, t.Concat(-1, parts...)), nn.LSTMState{})
	return t.Reshape(n.response.Apply(t, n.hidden.ReLU(t, last.H)), -1)
}

func twoLayers(t *nn.Tape, layers [2]*nn.Linear, x *nn.Tensor) *nn.Tensor {
	return layers[1].ReLU(t, layers[0].ReLU(t, x))
}

// pool sums each subgraph's nodes by their attention. Only the scores are padded
// to the largest subgraph, for the softmax.
func (n *Network) pool(t *nn.Tape, b *Batch, x *nn.Tensor) *nn.Tensor {
	steps := x.Dim(0)
	padded, unpadded, mask := b.padding(t)
	scores := t.Add(t.Gather(t.Reshape(n.attention.Apply(t, x), steps, -1), 1, padded), t.Input(mask, len(mask)))
	shares := t.Reshape(t.Softmax(t.Reshape(scores, steps, b.Len(), -1)), steps, -1)
	return t.SparseMul(t.Sparse(b.members(t)), t.Mul(x, t.Unsqueeze(t.Gather(shares, 1, unpadded), 2)))
}
