package sstgcn

import (
	"math"
	"slices"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
)

const (
	hops = 2
	// maxNodes bounds the work on a road that touches very many. Nearer hops come first.
	maxNodes = 48
	// reach is the distance, in metres, over which a link's weight falls to 1/e.
	reach = 200
)

// Graph is a road network with the roads as nodes.
type Graph struct {
	Neighbours [][]int32
	Length     []float32 // metres
}

// Batch is the subgraphs around some roads, side by side as one graph.
type Batch struct {
	// Nodes lists the roads of each subgraph in turn, its own road first.
	Nodes []int32
	// First has the place in Nodes at which each subgraph starts, and then the end.
	First []int32

	laplacian kernels.CSR
}

// Len returns the number of subgraphs.
func (b *Batch) Len() int { return len(b.First) - 1 }

// Fill replaces the batch with the subgraphs around some roads.
func (b *Batch) Fill(g Graph, roads []int32) {
	b.Nodes, b.First = b.Nodes[:0], append(b.First[:0], 0)
	l := &b.laplacian
	l.Start, l.Column, l.Value = append(l.Start[:0], 0), l.Column[:0], l.Value[:0]
	for _, road := range roads {
		first := len(b.Nodes)
		b.Nodes = g.appendAround(b.Nodes, road)
		b.First = append(b.First, int32(len(b.Nodes)))
		b.addLaplacian(g, first)
	}
	l.Rows, l.Cols = len(b.Nodes), len(b.Nodes)
}

func (g Graph) appendAround(nodes []int32, road int32) []int32 {
	first := len(nodes)
	nodes = append(nodes, road)
	for hop, from := 0, first; hop < hops; hop++ {
		ring := nodes[from:]
		from = len(nodes)
		for _, inner := range ring {
			for _, next := range g.Neighbours[inner] {
				if len(nodes)-first == maxNodes {
					return nodes
				}
				if !slices.Contains(nodes[first:], next) {
					nodes = append(nodes, next)
				}
			}
		}
	}
	return nodes
}

// distances fills d with the shortest ways between the roads' middles, by Floyd and Warshall.
func (g Graph) distances(d []float32, nodes []int32) {
	n := len(nodes)
	for i, from := range nodes {
		for j, to := range nodes {
			switch {
			case i == j:
				d[i*n+j] = 0
			case slices.Contains(g.Neighbours[from], to):
				d[i*n+j] = (g.Length[from] + g.Length[to]) / 2
			default:
				d[i*n+j] = float32(math.Inf(1))
			}
		}
	}
	for via := range n {
		for i := range n {
			row, toVia := d[i*n:(i+1)*n], d[i*n+via]
			for j, onward := range d[via*n : (via+1)*n] {
				if toVia+onward < row[j] {
					row[j] = toVia + onward
				}
			}
		}
	}
}

// addLaplacian adds I − D^-½ A D^-½ for the nodes from first on.
func (b *Batch) addLaplacian(g Graph, first int) {
	l, n := &b.laplacian, len(b.Nodes)-first
	start := len(l.Value)
	l.Value = slices.Grow(l.Value, n*n)[:start+n*n]
	block := l.Value[start:]
	g.distances(block, b.Nodes[first:])
	var degree [maxNodes]float64
	for at, distance := range block {
		const farthest = 30 // keeps the weights clear of slow subnormal numbers
		weight := math.Exp(-min(float64(distance)/reach, farthest))
		block[at] = float32(weight)
		degree[at/n] += weight
	}
	for i := range n {
		for j := range n {
			block[i*n+j] /= -float32(math.Sqrt(degree[i] * degree[j]))
			l.Column = append(l.Column, int32(first+j))
		}
		block[i*n+i]++
		l.Start = append(l.Start, int32(len(l.Column)))
	}
}

// padding returns the indices that spread the nodes over rows of equal length,
// those that take them back, and the mask that hides the filling from a softmax.
func (b *Batch) padding(t *nn.Tape) (padded, unpadded []int32, mask []float32) {
	var width int32
	for i := range b.Len() {
		width = max(width, b.First[i+1]-b.First[i])
	}
	padded, unpadded, mask = t.Indices(b.Len()*int(width)), t.Indices(len(b.Nodes)), t.Floats(b.Len()*int(width))
	for at := range padded {
		padded[at], mask[at] = -1, -1e9
	}
	for i := range b.Len() {
		for node := b.First[i]; node < b.First[i+1]; node++ {
			at := int32(i)*width + node - b.First[i]
			padded[at], mask[at], unpadded[node] = node, 0, at
		}
	}
	return padded, unpadded, mask
}

// members is the matrix that adds up each subgraph's nodes.
func (b *Batch) members(t *nn.Tape) kernels.CSR {
	columns, ones := t.Indices(len(b.Nodes)), t.Floats(len(b.Nodes))
	for i := range columns {
		columns[i], ones[i] = int32(i), 1
	}
	return kernels.CSR{Rows: b.Len(), Cols: len(columns), Start: b.First, Column: columns, Value: ones}
}
