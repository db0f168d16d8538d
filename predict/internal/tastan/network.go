package tastan

import (
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/paper"
)

// sizes fix the network. K counts the traffic indicators, S the static features,
// C the hourly external features, and Z the zones that a pass forecasts.
type sizes struct {
	Zones, Indicators, Static, Context, Horizon int
	Hidden                                      int // D, of the encoder and the decoder
	Attention                                   int // A, of the spatial scores
	Embedding                                   int // E, of the external features
	// The paper's components L, GI, GZ, T and E.
	Local, GlobalIndicator, GlobalZone, Temporal, External bool
	Level, Dropout                                         float32
}

// network is the paper's figure 2. All zones share its weights.
type network struct {
	sizes
	local, byIndicator, byZone attention
	// These are the 1×1 convolutions of figure 3.
	poolZones, poolIndicators *nn.Linear
	encoder, decoder          *nn.GRU
	temporal                  *nn.Linear
	zone                      *nn.Tensor
	static, context           *nn.Linear
	head                      *paper.Head
}

func newNetwork(p *nn.Params, s sizes) *network {
	n := &network{sizes: s}
	fused, external := s.Indicators, 0
	if s.Local {
		n.local = newAttention(p, "local", 1, s)
	}
	if s.GlobalIndicator {
		n.byIndicator, n.poolZones = newAttention(p, "by_indicator", s.Zones, s), nn.NewLinear(p, "pool_zones", s.Zones, 1)
		fused += s.Indicators
	}
	if s.GlobalZone {
		n.byZone, n.poolIndicators = newAttention(p, "by_zone", s.Indicators, s), nn.NewLinear(p, "pool_indicators", s.Indicators, 1)
		fused += s.Zones
	}
	if s.Temporal {
		n.temporal = nn.NewLinearFrom(p, "temporal", s.Hidden, s.Hidden, nn.FanIn(s.Hidden), nil)
	}
	if s.External {
		n.zone, external = p.New("zone", nn.FanIn(s.Zones), s.Zones, s.Embedding), s.Embedding
		if s.Static > 0 {
			n.static = nn.NewLinear(p, "static", s.Static, s.Embedding)
		}
		if s.Context > 0 {
			n.context = nn.NewLinear(p, "context", s.Context, s.Embedding)
		}
	}
	n.encoder, n.decoder = nn.NewGRU(p, "encoder", fused, s.Hidden), nn.NewGRU(p, "decoder", s.Hidden+external, s.Hidden)
	n.head = paper.NewHead(p, "head", paper.HeadSize{In: s.Hidden, Out: 1, Level: s.Level})
	return n
}

// forward returns the risk ahead in some zones.
//
//	indicators  [B, T, N, K]
//	static      [N, S], or nil
//	context     [B, H, N, C], or nil
//	zones       [Z]
//	result      [B, H, Z]
func (n *network) forward(t *nn.Tape, indicators, static, context *nn.Tensor, zones []int32) *nn.Tensor {
	states := n.encode(t, t.Transpose(indicators, 0, 1), zones)
	risk := n.head.Apply(t, t.Dropout(n.decode(t, states, n.external(t, static, context, zones)), n.Dropout))
	return t.Reshape(risk, -1, n.Horizon, len(zones))
}

// encode runs the encoder over the output of the spatial fusion module.
//
//	indicators  [T, B, N, K]
//	result      T states, each [B, Z, D]
func (n *network) encode(t *nn.Tape, indicators *nn.Tensor, zones []int32) []*nn.Tensor {
	own := t.Gather(indicators, 2, zones)
	state := t.Zeros(indicators.Dim(1), len(zones), n.Hidden)
	states := t.List(indicators.Dim(0))
	for hour := range indicators.Dim(0) {
		fused := n.fuse(t, state, t.At(own, 0, hour), t.At(indicators, 0, hour))
		state = n.encoder.Step(t, fused, state)
		states = append(states, state)
	}
	return states
}

// fuse is equations 6 to 11 and figure 3, for one hour.
//
//	state   [B, Z, D]
//	own     [B, Z, K]
//	city    [B, N, K]
//	result  [B, Z, 2K+N]
func (n *network) fuse(t *nn.Tape, state, own, city *nn.Tensor) *nn.Tensor {
	parts := append(t.List(3), own)
	if n.Local {
		parts[0] = t.Mul(n.local.weights(t, state, t.Unsqueeze(own, 3)), own)
	}
	global := func(a attention, pool *nn.Linear, items *nn.Tensor) *nn.Tensor {
		pooled := t.Reshape(pool.Apply(t, items), items.Dim(0), 1, -1)
		return t.Mul(a.weights(t, state, t.Unsqueeze(items, 1)), pooled)
	}
	if n.GlobalIndicator {
		parts = append(parts, global(n.byIndicator, n.poolZones, t.Transpose(city, 1, 2)))
	}
	if n.GlobalZone {
		parts = append(parts, global(n.byZone, n.poolIndicators, city))
	}
	return t.Concat(-1, parts...)
}

// external embeds the zone's number, its static features and the context.
//
//	static   [N, S], or nil
//	context  [B, H, N, C], or nil
//	result   broadcasts to [B, H, Z, E], or is nil
func (n *network) external(t *nn.Tape, static, context *nn.Tensor, zones []int32) *nn.Tensor {
	if !n.External {
		return nil
	}
	embedded := n.zone
	if static != nil {
		embedded = t.Add(embedded, n.static.Apply(t, static))
	}
	embedded = t.Gather(embedded, 0, zones)
	if context != nil {
		embedded = t.Add(embedded, n.context.Apply(t, t.Gather(context, 2, zones)))
	}
	return embedded
}

// decode runs the decoder, with the temporal attention of equations 12 to 14.
//
//	states    T states, each [B, Z, D]
//	external  broadcasts to [B, H, Z, E], or is nil
//	result    [B, H, Z, D]
func (n *network) decode(t *nn.Tape, states []*nn.Tensor, external *nn.Tensor) *nn.Tensor {
	past, state := t.Stack(2, states...), states[len(states)-1]
	if external != nil {
		external = t.Transpose(t.Expand(external, state.Dim(0), n.Horizon, state.Dim(1), n.Embedding), 0, 1)
	}
	ahead := t.List(n.Horizon)
	for step := range n.Horizon {
		input := states[len(states)-1]
		if n.Temporal {
			query := t.Unsqueeze(n.temporal.Apply(t, state), 2)
			input = t.At(t.MatMul(t.Softmax(t.MatMulT(query, past)), past), 2, 0)
		}
		if external != nil {
			input = t.Concat(-1, input, t.At(external, 0, step))
		}
		state = n.decoder.Step(t, input, state)
		ahead = append(ahead, state)
	}
	return t.Stack(1, ahead...)
}

// attention scores items against the encoder's state, in the concat form of
// equation 5.
type attention struct{ state, item, score *nn.Linear }

func newAttention(p *nn.Params, name string, itemWidth int, s sizes) attention {
	return attention{
		state: nn.NewLinear(p, name+".state", s.Hidden, s.Attention),
		item:  nn.NewLinearFrom(p, name+".item", itemWidth, s.Attention, nn.FanIn(itemWidth), nil),
		score: nn.NewLinearFrom(p, name+".score", s.Attention, 1, nn.FanIn(s.Attention), nil),
	}
}

// weights shares out 1 among I items.
//
//	state   [B, Z, D]
//	items   [B, Z or 1, I, item width]
//	result  [B, Z, I]
func (a attention) weights(t *nn.Tape, state, items *nn.Tensor) *nn.Tensor {
	hidden := t.Tanh(t.Add(t.Unsqueeze(a.state.Apply(t, state), 2), a.item.Apply(t, items)))
	return t.Softmax(t.Reshape(a.score.Apply(t, hidden), state.Dim(0), state.Dim(1), -1))
}
