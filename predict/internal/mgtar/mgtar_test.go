package mgtar

import (
	"math"
	"slices"
	"testing"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

// The twin builds its own graphs, so this checks ours too.
func TestAgreesWithTwin(t *testing.T) {
	var s sizes
	g := twin.Load(t, "testdata/twin.safetensors", &s)
	n := newNetwork(g.Params, s)
	neighbours := make([][]int, s.Zones)
	for i, link := range g.Values("links") {
		if link == 1 {
			neighbours[i/s.Zones] = append(neighbours[i/s.Zones], i%s.Zones)
		}
	}
	var hours []float32
	for hour := range slices.Chunk(g.Values("hourly"), s.Zones*s.Features) {
		hours = append(hours, graphOf("jaccard", s.Zones, hour)...)
	}
	hourly := g.Input("hourly")
	graphs := []*nn.Tensor{
		g.Params.Const(adjacency(neighbours), s.Zones, s.Zones),
		g.Params.Const(graphOf("jaccard", s.Zones, g.Values("static")), s.Zones, s.Zones),
		g.Params.Const(hours, hourly.Dim(0), hourly.Dim(1), s.Zones, s.Zones),
	}
	g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
		forecast := n.forward(tape, hourly, g.Input("static"), graphs)
		return forecast, n.loss(tape, forecast, g.Input("risk"), g.Input("weight"))
	})
}

func graphOf(measure string, zones int, features []float32) []float32 {
	graph := make([]float32, zones*zones)
	l := linker{zones: zones, measure: similarities[measure]}
	l.link(graph, features)
	return graph
}

func TestSimilarityValues(t *testing.T) {
	a, b := []float64{1, 0, 0.5}, []float64{0.5, 0.5, 1}
	for name, want := range map[string]float64{
		"jaccard": 1 / 2.5, "cosine": 1 / math.Sqrt(1.25*1.5), "pearson": 0, "euclidean": -math.Sqrt(0.75), "cityblock": -1.5,
	} {
		if got := similarities[name](a, b); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %v, want %v", name, got, want)
		}
	}
}

func TestEveryMeasureLinksLikeZones(t *testing.T) {
	features := []float32{1, 0.9, 0, 0, 0.1, 1, 0.9, 1, 0.1, 0.1, 0, 0.9}
	want := adjacency([][]int{{2}, {3}, {0}, {1}})
	for name := range similarities {
		if got := graphOf(name, 4, features); !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", name, got, want)
		}
	}
}

// At night, or with no live feed, all zones can have the same pattern.
func TestEqualZonesAreAllLinked(t *testing.T) {
	want := adjacency([][]int{{1, 2}, {0, 2}, {0, 1}})
	for name := range similarities {
		for _, zone := range [][]float32{{0, 0}, {0.1, 0.7}} {
			if got := graphOf(name, 3, slices.Repeat(zone, 3)); !slices.Equal(got, want) {
				t.Errorf("%s of %v gives %v, want %v", name, zone, got, want)
			}
		}
	}
}
