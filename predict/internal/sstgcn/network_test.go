package sstgcn

import (
	"slices"
	"testing"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

func TestAgreesWithTwin(t *testing.T) {
	for _, file := range []string{"twin", "twin-paper"} {
		t.Run(file, func(t *testing.T) {
			var sizes Sizes
			g := twin.Load(t, "testdata/"+file+".safetensors", &sizes)
			graph := Graph{Length: g.Values("length")}
			var roads []int32
			for row := range slices.Chunk(g.Values("touching"), len(graph.Length)) {
				var neighbours []int32
				for other, touches := range row {
					if touches > 0 {
						neighbours = append(neighbours, int32(other))
					}
				}
				graph.Neighbours, roads = append(graph.Neighbours, neighbours), append(roads, int32(len(roads)))
			}
			var batch Batch
			batch.Fill(graph, roads)
			network := New(g.Params, sizes)
			g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
				logits := network.Logits(tape, &batch, tape.Gather(g.Input("features"), 1, batch.Nodes), g.Input("context"))
				return logits, tape.BCE(logits, g.Input("label"), nil)
			})
		})
	}
}

func TestSubgraphOfAHubIsBounded(t *testing.T) {
	const roads = 500
	star := Graph{Neighbours: make([][]int32, roads), Length: make([]float32, roads)}
	for spoke := int32(1); spoke < roads; spoke++ {
		star.Neighbours[0], star.Neighbours[spoke] = append(star.Neighbours[0], spoke), []int32{0}
	}
	var batch Batch
	batch.Fill(star, []int32{0, 300})
	if !slices.Equal(batch.First, []int32{0, maxNodes, 2 * maxNodes}) || !slices.Equal(batch.Nodes[maxNodes:][:3], []int32{300, 0, 1}) {
		t.Errorf("subgraphs start at %v, and hold %v", batch.First, batch.Nodes)
	}
}
