package scorecard

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"tachostream/detect"
)

// halfScorePoints is the rate, in points per 100 km, that scores 50.
const halfScorePoints = 100

// Scoring holds what a user may adjust in the score.
type Scoring struct {
	// Weights are the points for one offence of each kind.
	Weights [detect.NumKinds]float64
	// LongDriving is the points, per 100 km, for four hours without a rest.
	LongDriving float64
	// MinKm is the least distance that gets a score.
	MinKm float64
}

// DefaultScoring is a judgement of severity. It was not fitted to accidents.
func DefaultScoring() Scoring {
	return Scoring{
		Weights: [detect.NumKinds]float64{
			detect.OS: 3, detect.LOS: 6, detect.RA: 1, detect.QS: 1, detect.RD: 2,
			detect.SS: 2, detect.SLC: 2, detect.SO: 3, detect.ST: 2, detect.SUT: 3,
		},
		LongDriving: 25, MinKm: 20,
	}
}

// SetWeight reads a setting such as "OS=5" or "long_driving=0".
func (s *Scoring) SetWeight(setting string) error {
	name, text, _ := strings.Cut(setting, "=")
	weight, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	kind, isKind := detect.ParseKind(strings.ToUpper(strings.TrimSpace(name)))
	switch inRange := weight >= 0 && weight <= 1000; {
	case err != nil || !inRange || !isKind && name != "long_driving":
		return fmt.Errorf("%q: write a kind of offence or long_driving, =, and points from 0 to 1000, such as OS=5", setting)
	case isKind:
		s.Weights[kind] = weight
	default:
		s.LongDriving = weight
	}
	return nil
}

func (s Scoring) score(t *Tally) (score *float64, unscored string) {
	km := float64(t.Millimetres) / 1e6
	switch {
	case km < s.MinKm || km == 0:
		return nil, "too_little_distance"
	case 2*t.UnjudgedMillis > t.DrivingMillis:
		// A device that reports seldom would otherwise earn a perfect score.
		return nil, "too_sparse"
	}
	var points float64
	for kind := range detect.Kind(detect.NumKinds) {
		points += s.Weights[kind] * float64(t.standing(kind)) * 100 / km
	}
	if t.droveTooLong() {
		points += s.LongDriving
	}
	return new(math.Round(1000*halfScorePoints/(halfScorePoints+points)) / 10), ""
}
