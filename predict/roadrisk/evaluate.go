package roadrisk

import (
	"context"
	"fmt"
	"slices"
	"time"

	"tachostream/predict"
)

// Evaluation is what 'tacho evaluate --protocol sst-gcn --json' prints.
type Evaluation struct {
	Model     string `json:"model"`
	Protocol  string `json:"protocol"`
	Simulated bool   `json:"simulated,omitempty"`
	// Scores are the mean of Seeds.
	Scores
	// Calibration is the accidents that the corrected probabilities expect, over those observed.
	Calibration   float64           `json:"calibration"`
	ValidationAUC float64           `json:"validation_auc"`
	Seeds         []Scores          `json:"seeds"`
	Baselines     map[string]Scores `json:"baselines"`
	// Ablations are by the group of inputs that was left out.
	Ablations map[string]Scores `json:"ablations,omitempty"`
	// Intervals has the 95% interval of "auc", and as "auc_over_NAME" that of the lead over each baseline.
	Intervals map[string][2]float64 `json:"intervals"`
	// Reliability pairs the mean uncorrected probability with the share of accidents, in
	// each tenth of the first seed's test samples.
	Reliability   [][2]float64 `json:"reliability"`
	ValidateFrom  time.Time    `json:"validate_from"`
	TestFrom      time.Time    `json:"test_from"`
	TestUntil     time.Time    `json:"test_until"`
	TestAccidents int          `json:"test_accidents"`
	Notes         []string     `json:"notes"`
}

// Evaluate trains on the early part of a dataset and scores the last year, or tenth.
func Evaluate(ctx context.Context, d *Dataset, o predict.EvaluateOptions) (*Evaluation, error) {
	if o.Protocol != "" && o.Protocol != Name {
		return nil, fmt.Errorf("the protocol %s is for zones; a road dataset takes %s only", o.Protocol, Name)
	}
	parts, err := partsOf(d, 2)
	if err != nil {
		return nil, err
	}
	train, validate, test := parts[0], parts[1], parts[2]
	s := newSchema(d, train.span, o.Without, o.AccidentDelay)
	var ablated []string
	if o.Ablate {
		ablated = s.Groups
	}
	t := &trial{data: d, parts: parts, cells: test.scored(), options: o, total: max(o.Seeds, 1) * (1 + len(ablated))}
	e := &Evaluation{
		Model: Name, Protocol: Name, Simulated: d.Simulated, Baselines: map[string]Scores{}, Ablations: map[string]Scores{},
		ValidateFrom: timeOf(validate.from).In(d.Location), TestFrom: timeOf(test.from).In(d.Location), TestUntil: timeOf(test.to).In(d.Location),
		TestAccidents: len(test.accidents),
	}
	models, runs, err := t.run(ctx, o.Without)
	if err != nil {
		return nil, err
	}
	e.Scores, e.Reliability, e.Notes = meanScores(runs, nil), runs[0].reliability(), models[0].Notes()
	for i, m := range models {
		e.Seeds = append(e.Seeds, runs[i].scores(nil))
		e.ValidationAUC += m.about.ValidationAUC / float64(len(models))
		for _, logit := range runs[i].logits[len(test.accidents):] {
			e.Calibration += m.probability(logit) / test.odds() / float64(len(test.accidents)*len(models))
		}
	}
	auc := func(weights []float64) float64 { return meanScores(runs, weights).AUC }
	e.Intervals = map[string][2]float64{"auc": bootstrap(test.span, t.cells, auc)}
	for name, baseline := range baselines(newInputs(d, s, d.Accidents), train, t.cells) {
		e.Baselines[name] = baseline.scores(nil)
		e.Intervals["auc_over_"+name] = bootstrap(test.span, t.cells, func(weights []float64) float64 { return auc(weights) - baseline.scores(weights).AUC })
	}
	for _, group := range ablated {
		_, runs, err := t.run(ctx, append(slices.Clone(o.Without), group))
		if err != nil {
			return nil, err
		}
		e.Ablations[group] = meanScores(runs, nil)
	}
	return e, nil
}

// trial is the trainings of one evaluation.
type trial struct {
	data        *Dataset
	parts       []part
	cells       []cell
	options     predict.EvaluateOptions
	done, total int
}

// run trains and tests a model for each seed.
func (t *trial) run(ctx context.Context, without []string) (models []*Model, runs []outcome, err error) {
	for seed := range max(t.options.Seeds, 1) {
		t.done++
		o := t.options.TrainOptions
		o.Without, o.Seed = without, o.Seed+uint64(seed)
		if report := o.Progress; report != nil {
			o.Progress = func(p predict.Progress) {
				p.Run, p.Runs = t.done, t.total
				report(p)
			}
		}
		m, err := fit(ctx, t.data, t.parts[0], t.parts[1], o)
		if err != nil {
			return nil, nil, err
		}
		r, err := m.open(t.data, o.Device)
		if err != nil {
			return nil, nil, err
		}
		logits, err := r.infer(ctx, t.cells)
		r.close()
		if err != nil {
			return nil, nil, err
		}
		models, runs = append(models, m), append(runs, newOutcome(logits))
	}
	return models, runs, nil
}

// baselines score a cell by the training span's share of accidents in its hour of
// the day: alone, times the road's length, and times the road's accidents so far.
func baselines(in *inputs, train part, cells []cell) map[string]outcome {
	hourOf := func(c cell) int { return timeOf(c.step).In(in.data.Location).Hour() }
	var byHour [24]float64
	for _, c := range train.accidents {
		byHour[hourOf(c)]++
	}
	var meanLength float64
	for _, road := range in.data.Roads {
		meanLength += road.Length / float64(len(in.data.Roads))
	}
	outcomes := map[string]outcome{}
	for name, factor := range map[string]func(cell) float64{
		"hour":         func(cell) float64 { return 1 },
		"hour-length":  func(c cell) float64 { return (in.data.Roads[c.road].Length + 1) / (meanLength + 1) },
		"hour-history": in.usual,
	} {
		logits := make([]float32, len(cells))
		for i, c := range cells {
			logits[i] = log(factor(c) * 24 * (byHour[hourOf(c)] + 1) / float64(len(train.accidents)+24))
		}
		outcomes[name] = newOutcome(logits)
	}
	return outcomes
}
