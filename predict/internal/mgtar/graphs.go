package mgtar

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// similarity scores two zones by their features, scaled from 0 to 1.
type similarity func(a, b []float64) float64

// similarities are the measures of the paper's table XI. A distance is negated,
// so that zones no farther apart than the mean are linked.
var similarities = map[string]similarity{
	"jaccard":   jaccard,
	"cosine":    func(a, b []float64) float64 { return floats.Dot(a, b) / (floats.Norm(a, 2) * floats.Norm(b, 2)) },
	"pearson":   func(a, b []float64) float64 { return stat.Correlation(a, b, nil) },
	"euclidean": func(a, b []float64) float64 { return -floats.Distance(a, b, 2) },
	"cityblock": func(a, b []float64) float64 { return -floats.Distance(a, b, 1) },
}

// jaccard is the weighted form, which extends that of sets to amounts.
func jaccard(a, b []float64) float64 {
	var sum, apart float64
	for i := range a {
		sum, apart = sum+a[i]+b[i], apart+math.Abs(a[i]-b[i])
	}
	// These are twice the sums of the minima and of the maxima.
	return (sum - apart) / (sum + apart)
}

// linker builds similarity graphs, in memory that it reuses.
type linker struct {
	zones            int
	measure          similarity
	features, scores []float64
}

// link is equations 4 and 5: it links the zones whose similarity is at least the
// mean of the matrix. A score that is undefined, as 0/0 is, counts as 0.
//
//	graph     [N, N], which it fills and normalises
//	features  [N, F]
func (l *linker) link(graph, features []float32) {
	n, width := l.zones, len(features)/l.zones
	l.features = l.features[:0]
	for _, value := range features {
		l.features = append(l.features, float64(value))
	}
	if l.scores == nil {
		l.scores = make([]float64, n*n)
	}
	for i := range n {
		for j := range i + 1 {
			score := l.measure(l.features[i*width:][:width], l.features[j*width:][:width])
			if math.IsNaN(score) {
				score = 0
			}
			l.scores[i*n+j], l.scores[j*n+i] = score, score
		}
	}
	// The margin keeps rounding from parting zones that are all alike.
	threshold := stat.Mean(l.scores, nil) - 1e-9
	for i, score := range l.scores {
		if graph[i] = 0; score >= threshold {
			graph[i] = 1
		}
	}
	normalise(graph, n)
}

// adjacency is equation 3, normalised: [N, N].
func adjacency(neighbours [][]int) []float32 {
	n := len(neighbours)
	graph := make([]float32, n*n)
	for zone := range neighbours {
		for _, neighbour := range neighbours[zone] {
			graph[zone*n+neighbour] = 1
		}
	}
	normalise(graph, n)
	return graph
}

// normalise turns links [N, N] into D^−½ (A + I) D^−½, with one loop per zone.
func normalise(graph []float32, n int) {
	for i := range n {
		graph[i*n+i] = 0
	}
	// The diagonal holds each zone's D^−½ until the other entries are done.
	for i := range n {
		degree := float32(1)
		for _, link := range graph[i*n:][:n] {
			degree += link
		}
		graph[i*n+i] = float32(1 / math.Sqrt(float64(degree)))
	}
	for i := range n {
		for j := range i {
			weight := graph[i*n+j] * graph[i*n+i] * graph[j*n+j]
			graph[i*n+j], graph[j*n+i] = weight, weight
		}
	}
	for i := range n {
		graph[i*n+i] *= graph[i*n+i]
	}
}
