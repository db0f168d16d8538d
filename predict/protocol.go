package predict

import (
	"fmt"
	"slices"
	"strings"

	"tachostream/predict/internal/score"
)

// DefaultProtocol is the protocol that an empty name stands for.
const DefaultProtocol = "holdout"

// protocol says how an evaluation divides the hours, and what it measures.
type protocol struct {
	name     string
	horizon  int
	measures []string
	// divide places the first origins of training, validation and test within a
	// number of hours, and the end of the hours that training may see.
	divide func(hours int) (train, validate, end, test int)
	// gap is the number of hours that each later part loses at its start.
	gap int
	// rounds says that the protocol's paper rounded its forecasts.
	rounds bool
	// grid selects the GSNet benchmark's RMSE, and its scores for rush hours.
	grid bool
}

const fourWeeks = 4 * 7 * 24

var protocols = []protocol{
	{
		name: DefaultProtocol, horizon: Horizon,
		measures: []string{score.MSE, score.RecallAtK, score.Deviance, score.Brier, score.Calibration},
		divide: func(hours int) (train, validate, end, test int) {
			return hoursIn, hours * 7 / 10, hours * 8 / 10, hours * 8 / 10
		},
	},
	{
		name: "mg-tar", horizon: 6, measures: []string{score.MSE, score.RecallAtK},
		divide: paperSplit(80, 10),
	},
	{
		name: "df-tar", horizon: 12, measures: []string{score.MAE, score.RMSE}, rounds: true,
		divide: paperSplit(70, 5),
	},
	{
		name: "c-vit", horizon: 1, measures: []string{score.RMSE, score.Recall, score.MAP, score.MSE}, grid: true, gap: fourWeeks,
		divide: func(hours int) (train, validate, end, test int) {
			return fourWeeks, hours*6/10 + fourWeeks, hours * 8 / 10, hours*8/10 + fourWeeks
		},
	},
}

// paperSplit trains on the origins up to and including a share of the hours, and
// validates on the last of those. Shares are in percent.
func paperSplit(training, validation int) func(int) (train, validate, end, test int) {
	return func(hours int) (train, validate, end, test int) {
		end = hours*training/100 + 1
		return hoursIn, hoursIn + (end-hoursIn)*(100-validation)/100, end, end
	}
}

// Protocols returns the names of the protocols that [Evaluate] knows.
func Protocols() []string {
	var names []string
	for _, p := range protocols {
		names = append(names, p.name)
	}
	return names
}

func protocolOf(name string) (protocol, error) {
	if name == "" {
		name = DefaultProtocol
	}
	i := slices.Index(Protocols(), name)
	if i < 0 {
		return protocol{}, fmt.Errorf("there is no protocol %q; choose from %s", name, strings.Join(Protocols(), ", "))
	}
	return protocols[i], nil
}

// plan divides some hours. With late reports, training and validation end that
// much earlier, since the first test origin cannot know of later accidents.
func (p protocol) plan(hours span, delay int) (parts split, test span) {
	train, validate, end, first := p.divide(hours.len())
	at := func(hour int) int { return hours.from + hour }
	lost := max(end-(first-delay), 0)
	return split{
		train:    span{at(train), at(validate - p.gap - lost)},
		validate: span{at(validate - lost), at(end - lost)},
		horizon:  p.horizon,
	}, span{at(first), hours.to - p.horizon + 1}
}

// leastHours is the shortest history in which each part has an origin, with no delay.
func (p protocol) leastHours() int {
	for hours := minTrainingHours; ; hours++ {
		if parts, test := p.plan(span{0, hours}, 0); parts.validate.to >= minTrainingHours && min(parts.train.len(), parts.validate.len(), test.len()) > 0 {
			return hours
		}
	}
}
