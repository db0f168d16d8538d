package main

import (
	"github.com/spf13/pflag"

	"tachostream/internal/scorecard"
)

// scoringFlags adjust the 0–100 score of scorecards.
type scoringFlags struct {
	weights []string
	minKm   float64
}

func addScoringFlags(flags *pflag.FlagSet) *scoringFlags {
	f := &scoringFlags{}
	flags.StringSliceVar(&f.weights, "score-weight", nil, "points for a kind of offence, or for long_driving, as `kind=points`; may be repeated")
	flags.Float64Var(&f.minKm, "score-min-km", scorecard.DefaultScoring().MinKm, "least distance, in `km`, that gets a score")
	return f
}

func (f *scoringFlags) scoring() (scorecard.Scoring, error) {
	scoring := scorecard.DefaultScoring()
	if scoring.MinKm = f.minKm; !(f.minKm >= 0) {
		return scoring, usageErrorf("--score-min-km cannot be negative")
	}
	for _, setting := range f.weights {
		if err := scoring.SetWeight(setting); err != nil {
			return scoring, usageErrorf("--score-weight %w", err)
		}
	}
	return scoring, nil
}
