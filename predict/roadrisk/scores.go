package roadrisk

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Scores are measured on accidents against as many random cells. All but AUC take
// even odds on those samples as the threshold.
type Scores struct {
	Precision float64 `json:"precision"`
	Recall    float64 `json:"recall"`
	F1        float64 `json:"f1"`
	Accuracy  float64 `json:"accuracy"`
	AUC       float64 `json:"auc"`
}

// outcome is the log-odds of balanced cells, the first half of which had an accident.
type outcome struct {
	logits []float32
	rising []int
}

func newOutcome(logits []float32) outcome {
	o := outcome{logits, make([]int, len(logits))}
	for i := range o.rising {
		o.rising[i] = i
	}
	slices.SortFunc(o.rising, func(a, b int) int { return cmp.Compare(logits[a], logits[b]) })
	return o
}

// scores counts each cell by its weight, or once if there are none. A tie counts half toward the AUC.
func (o outcome) scores(weights []float64) Scores {
	var accidents, others, pairs, hits, alarms float64
	for at := 0; at < len(o.rising); {
		var tiedAccidents, tiedOthers float64
		logit := o.logits[o.rising[at]]
		for ; at < len(o.rising) && cmp.Compare(o.logits[o.rising[at]], logit) == 0; at++ {
			weight := 1.0
			if weights != nil {
				weight = weights[o.rising[at]]
			}
			if o.rising[at] < len(o.rising)/2 {
				tiedAccidents += weight
			} else {
				tiedOthers += weight
			}
		}
		pairs += tiedAccidents * (others + tiedOthers/2)
		accidents, others = accidents+tiedAccidents, others+tiedOthers
		if logit > 0 {
			hits, alarms = hits+tiedAccidents, alarms+tiedOthers
		}
	}
	return Scores{
		Precision: hits / max(hits+alarms, 1), Recall: hits / max(accidents, 1), F1: 2 * hits / max(hits+alarms+accidents, 1),
		Accuracy: (hits + others - alarms) / max(accidents+others, 1), AUC: pairs / max(accidents*others, 1),
	}
}

func crossEntropy(logits []float32) (mean float64) {
	for i, logit := range logits {
		if i < len(logits)/2 {
			logit = -logit
		}
		mean += math.Log1p(math.Exp(float64(logit))) / float64(len(logits))
	}
	return mean
}

func meanScores(runs []outcome, weights []float64) (mean Scores) {
	n := float64(len(runs))
	for _, run := range runs {
		s := run.scores(weights)
		mean = Scores{mean.Precision + s.Precision/n, mean.Recall + s.Recall/n, mean.F1 + s.F1/n, mean.Accuracy + s.Accuracy/n, mean.AUC + s.AUC/n}
	}
	return mean
}

// bootstrap returns the 95% interval of a statistic of the test cells, over draws of
// their days. Every statistic gets the same draws.
func bootstrap(test span, cells []cell, statistic func(weights []float64) float64) [2]float64 {
	const draws, stepsPerDay = 1000, 24 * stepsPerHour
	random := rand.New(rand.NewPCG(1, 1))
	days, weights, values := make([]float64, (test.to-test.from+stepsPerDay-1)/stepsPerDay), make([]float64, len(cells)), make([]float64, draws)
	for draw := range values {
		clear(days)
		for range days {
			days[random.IntN(len(days))]++
		}
		for i, c := range cells {
			weights[i] = days[(c.step-test.from)/stepsPerDay]
		}
		values[draw] = statistic(weights)
	}
	slices.Sort(values)
	return [2]float64{values[draws/40], values[draws-1-draws/40]}
}

// reliability returns the mean probability and the share of accidents in each tenth of the cells.
func (o outcome) reliability() (bins [][2]float64) {
	for tenth := range slices.Chunk(o.rising, (len(o.rising)+9)/10) {
		var predicted, observed float64
		for _, at := range tenth {
			predicted += 1 / (1 + math.Exp(-float64(o.logits[at])))
			observed += float64(flag(at < len(o.rising)/2))
		}
		bins = append(bins, [2]float64{predicted / float64(len(tenth)), observed / float64(len(tenth))})
	}
	return bins
}
