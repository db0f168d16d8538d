package score

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const resamples = 1000

// Days holds the sums of each day, for one run of one model.
type Days []Sums

// Pool returns the sums over all days of some runs.
func (r Rules) Pool(runs ...Days) Sums {
	total := r.NewSums()
	for _, days := range runs {
		for _, day := range days {
			total.Merge(day)
		}
	}
	return total
}

// Mean averages scores measure by measure.
func Mean(runs []map[string]float64) map[string]float64 {
	averaged := map[string]float64{}
	for _, scores := range runs {
		for name, value := range scores {
			averaged[name] += value / float64(len(runs))
		}
	}
	return averaged
}

// Draws holds each measure's values over resampled days.
type Draws []map[string]float64

// Bootstrap scores days drawn with replacement, averaging over the runs of a
// model. The same number of days always gives the same draws, so the draws of
// two models are paired. One day alone gives none.
func (r Rules) Bootstrap(runs []Days) Draws {
	days := len(runs[0])
	if days < 2 {
		return nil
	}
	random := rand.New(rand.NewPCG(1, uint64(days)))
	draws := make(Draws, resamples)
	for i := range draws {
		picked := make([]int, days)
		for day := range picked {
			picked[day] = random.IntN(days)
		}
		scores := make([]map[string]float64, len(runs))
		for run := range runs {
			total := r.NewSums()
			for _, day := range picked {
				total.Merge(runs[run][day])
			}
			scores[run] = r.Scores(total)
		}
		draws[i] = Mean(scores)
	}
	return draws
}

// Minus returns the differences from the paired draws of another model.
func (d Draws) Minus(other Draws) Draws {
	differences := make(Draws, len(d))
	for i := range d {
		differences[i] = map[string]float64{}
		for name, value := range d[i] {
			if theirs, ok := other[i][name]; ok {
				// Rounding in the mean over runs must not pass for a clear difference.
				if math.Abs(value-theirs) < 1e-12*math.Abs(value) {
					theirs = value
				}
				differences[i][name] = value - theirs
			}
		}
	}
	return differences
}

// Intervals returns the central 95% of each measure's draws.
func (d Draws) Intervals() map[string][2]float64 {
	values := map[string][]float64{}
	for _, scores := range d {
		for name, value := range scores {
			values[name] = append(values[name], value)
		}
	}
	intervals := map[string][2]float64{}
	for name, drawn := range values {
		slices.Sort(drawn)
		intervals[name] = [2]float64{stat.Quantile(0.025, stat.Empirical, drawn, nil), stat.Quantile(0.975, stat.Empirical, drawn, nil)}
	}
	return intervals
}
