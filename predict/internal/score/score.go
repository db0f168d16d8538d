// Package score computes the measures of the evaluation protocols.
//
// Every measure is a function of sums over origins, so that any set of days can
// be scored, and resampled, without visiting the forecasts again.
package score

import (
	"math"
	"slices"
)

// Names of the measures.
const (
	MSE         = "mse"
	MAE         = "mae"
	RMSE        = "rmse"
	RecallAtK   = "recall_at_k"
	Recall      = "recall"
	MAP         = "map"
	Deviance    = "deviance"
	Brier       = "brier"
	Calibration = "calibration"
)

// floor stands in for a forecast of zero in the deviance, which would be infinite.
const floor = 1e-6

// Rules say how a protocol scores.
type Rules struct {
	Measures []string
	Zones    int // scored ones
	Horizon  int
	// GridCells, when set, selects the GSNet benchmark's RMSE, which is relative
	// to the whole grid.
	GridCells int
}

// K is the number of zones that recall_at_k picks.
func (r Rules) K() int { return max(int(math.RoundToEven(0.2*float64(r.Zones))), 1) }

// Positions in the sums of one step. Each zone's squared error and count follow,
// where a measure needs them.
const (
	hours = iota
	values
	absolute
	squared
	deviance
	brier
	predicted
	observed
	hoursWithRisk
	recallAtK
	positives
	positiveSquared
	hits
	precision
	byZone
)

// Sums holds the sums of each step over some origins.
type Sums [][]float64

// NewSums returns the sums over no origins.
func (r Rules) NewSums() Sums {
	width := byZone
	if slices.Contains(r.Measures, RMSE) && r.GridCells == 0 {
		width += 2 * r.Zones
	}
	sums := make(Sums, r.Horizon)
	for step := range sums {
		sums[step] = make([]float64, width)
	}
	return sums
}

// Merge adds other sums to these.
func (s Sums) Merge(other Sums) {
	for step := range s {
		for i, value := range other[step] {
			s[step][i] += value
		}
	}
}

// Add scores the forecast of one hour, over the zones whose truth is not NaN.
func (r Rules) Add(sums Sums, step int, truth, forecast, probability []float32) {
	sum := sums[step]
	known, risky := make([]int, 0, len(truth)), make([]int, 0, len(truth))
	for zone := range truth {
		y, mean := float64(truth[zone]), float64(forecast[zone])
		if math.IsNaN(y) {
			continue
		}
		known = append(known, zone)
		square, happened := (y-mean)*(y-mean), 0.0
		sum[values]++
		sum[absolute] += math.Abs(y - mean)
		sum[squared] += square
		if len(sum) > byZone {
			sum[byZone+2*zone] += square
			sum[byZone+2*zone+1]++
		}
		sum[predicted] += mean
		sum[observed] += y
		sum[deviance] += 2 * (max(mean, floor) - y)
		if y > 0 {
			risky, happened = append(risky, zone), 1
			sum[deviance] += 2 * y * math.Log(y/max(mean, floor))
			sum[positiveSquared] += square
		}
		miss := happened - float64(probability[zone])
		sum[brier] += miss * miss
	}
	if len(known) > 0 {
		sum[hours]++
	}
	if len(risky) > 0 {
		r.addRanking(sum, truth, Descending(known, forecast), Descending(risky, truth))
	}
}

func (r Rules) addRanking(sum []float64, truth []float32, ranked, risky []int) {
	worst := risky[:min(r.K(), len(risky))]
	sum[hoursWithRisk]++
	for _, zone := range ranked[:min(r.K(), len(ranked))] {
		if slices.Contains(worst, zone) {
			sum[recallAtK] += 1 / float64(len(worst))
		}
	}
	found := 0.0
	for place, zone := range ranked[:len(risky)] {
		if truth[zone] > 0 {
			found++
			sum[precision] += found / float64(place+1) / float64(len(risky))
		}
	}
	sum[hits] += found
	sum[positives] += float64(len(risky))
}

// Descending sorts zones by their values, in place. Ties go to the lower index.
func Descending[V float32 | float64](zones []int, values []V) []int {
	slices.SortFunc(zones, func(a, b int) int {
		switch {
		case values[a] > values[b]:
			return -1
		case values[a] < values[b]:
			return 1
		}
		return a - b
	})
	return zones
}

// Scores returns the protocol's measures over the steps given. One that has no
// value, like a recall without accidents, is left out.
func (r Rules) Scores(sums Sums) map[string]float64 {
	var total [byZone]float64
	var recalls, roots mean
	for _, sum := range sums {
		for i := range total {
			total[i] += sum[i]
		}
		recalls.add(sum[recallAtK] / sum[hoursWithRisk])
		for i := byZone; i < len(sum); i += 2 {
			roots.add(math.Sqrt(sum[i] / sum[i+1]))
		}
	}
	rmse := roots.value()
	if r.GridCells > 0 {
		share := total[positives] / (total[hours] * float64(r.GridCells))
		rmse = math.Sqrt(total[positiveSquared] / total[positives] / share)
	}
	all := [...]struct {
		name  string
		value float64
	}{
		{MSE, total[squared] / total[values]},
		{MAE, total[absolute] / total[values]},
		{RMSE, rmse},
		{RecallAtK, recalls.value()},
		{Recall, total[hits] / total[positives]},
		{MAP, total[precision] / total[hours]},
		{Deviance, total[deviance] / total[values]},
		{Brier, total[brier] / total[values]},
		{Calibration, total[predicted] / total[observed]},
	}
	scores := map[string]float64{}
	for _, m := range all {
		if slices.Contains(r.Measures, m.name) && !math.IsNaN(m.value) && !math.IsInf(m.value, 0) {
			scores[m.name] = m.value
		}
	}
	return scores
}

// mean averages the values that are numbers.
type mean struct{ sum, count float64 }

func (m *mean) add(value float64) {
	if !math.IsNaN(value) {
		m.sum, m.count = m.sum+value, m.count+1
	}
}

func (m *mean) value() float64 { return m.sum / m.count }
