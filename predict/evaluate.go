package predict

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/score"
)

const maxSeeds = 100

// EvaluateOptions choose what [Evaluate] trains and how it scores.
type EvaluateOptions struct {
	TrainOptions
	Protocol string // one of Protocols
	// Seeds is the number of times that a network is trained, from Seed up. The
	// scores are the mean over them. 0 means 1.
	Seeds int
	// Ablate also trains the model without each of its groups of inputs and each
	// of its parts in turn.
	Ablate bool
}

// Check reports a name or value that is not known.
func (o EvaluateOptions) Check() error {
	if _, err := protocolOf(o.Protocol); err != nil {
		return err
	}
	if o.Seeds < 0 || o.Seeds > maxSeeds {
		return fmt.Errorf("%d seeds: give from 1 to %d", o.Seeds, maxSeeds)
	}
	return o.TrainOptions.Check()
}

// Intervals holds the 95% interval of each measure, from a bootstrap over the
// test days. With only one day there are none.
type Intervals map[string][2]float64

// Result is how one model did on the test hours.
type Result struct {
	Scores    Scores    `json:"scores"`
	Intervals Intervals `json:"intervals"`
	// Difference is the interval of the evaluated model's score minus this one's,
	// on the same days. Where it holds 0, the test cannot tell the two apart.
	Difference Intervals `json:"difference,omitempty"`
	// Steps holds the scores of each hour ahead.
	Steps []Scores `json:"steps"`
	// Seeds holds the scores of each run, if there were several.
	Seeds []Scores `json:"seeds,omitempty"`
	// Rounded scores forecasts rounded to whole numbers, under df-tar.
	Rounded Scores `json:"rounded,omitempty"`
	// RushHours scores the hours 6–8 and 15–18, under c-vit.
	RushHours Scores `json:"rush_hours,omitempty"`
}

// Evaluation is the outcome of [Evaluate]. Its JSON also has the model's scores
// at the top level, and those of the baselines under "baselines".
type Evaluation struct {
	Model              string    `json:"model"`
	Protocol           string    `json:"protocol"`
	Measures           []string  `json:"measures"`
	Without            []string  `json:"without,omitempty"`
	AccidentDelayHours int       `json:"accident_delay_hours"`
	Simulated          bool      `json:"simulated"`
	Zones              int       `json:"zones"` // that were scored
	K                  int       `json:"k"`     // of recall_at_k
	TestStart          time.Time `json:"test_start"`
	TestOrigins        int       `json:"test_origins"`
	// TrainingSeconds is the mean time that one run took to train.
	TrainingSeconds float64 `json:"training_seconds"`
	Result
	Baselines map[string]Result `json:"baseline_results"`
	// Ablations holds the result without each group or part.
	Ablations map[string]Result `json:"ablations,omitempty"`
	// Reliability and Days describe the first run, one hour ahead.
	Reliability []Bin    `json:"reliability"`
	Days        []Day    `json:"days"`
	Notes       []string `json:"notes,omitempty"`
}

// MarshalJSON adds the scores at the top level, and "baselines".
func (e Evaluation) MarshalJSON() ([]byte, error) {
	type plain Evaluation
	text, err := json.Marshal(plain(e))
	if err != nil {
		return nil, err
	}
	var fields map[string]any
	if err := json.Unmarshal(text, &fields); err != nil {
		return nil, err
	}
	for name, value := range e.Scores {
		fields[name] = value
	}
	scores := map[string]Scores{}
	for name, result := range e.Baselines {
		scores[name] = result.Scores
	}
	fields["baselines"] = scores
	return json.Marshal(fields)
}

// Evaluate trains a model and all baselines on the early hours of a dataset and
// scores them on the late ones. No forecast sees an hour at or after its origin.
func Evaluate(ctx context.Context, d *Dataset, options EvaluateOptions) (*Evaluation, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	if err := d.check(); err != nil {
		return nil, err
	}
	definition, _ := definitionOf(options.Model)
	x := experiment{d: d, seeds: 1}
	x.protocol, _ = protocolOf(options.Protocol)
	x.parts, x.test = x.protocol.plan(d.reported(), options.delayHours())
	if hours, least := d.reported().len(), x.protocol.leastHours(); hours < least || x.test.len() == 0 {
		return nil, fmt.Errorf("%w: the %s protocol needs %d settled hours, and there are %d", ErrTooLittleHistory, x.protocol.name, least, hours)
	}
	if definition.Build != nil {
		x.seeds = max(options.Seeds, 1)
	}
	if err := checkTrainable(d, x.parts); err != nil && options.AccidentDelay > 0 {
		return nil, fmt.Errorf("%w, with training ending early by the accident delay of %d hours", err, options.delayHours())
	} else if err != nil {
		return nil, err
	}
	var ablations []string
	if options.Ablate {
		ablations = x.ablations(definition, options.Without)
	}
	x.runs = x.seeds * (1 + len(ablations))

	main, err := x.trial(ctx, options.TrainOptions, x.seeds)
	if err != nil {
		return nil, err
	}
	first := main.sheets[0]
	e := &Evaluation{
		Model: definition.Name, Protocol: x.protocol.name, Measures: slices.Clone(x.protocol.measures), Without: options.Without,
		AccidentDelayHours: options.delayHours(), Simulated: d.Simulated, Zones: first.rules.Zones, K: first.rules.K(),
		TestStart: d.Time(x.test.from), TestOrigins: x.test.len(), TrainingSeconds: main.training.Seconds() / float64(x.seeds),
		Result: main.result(nil), Baselines: map[string]Result{}, Ablations: map[string]Result{}, Notes: main.notes, Days: first.timeline,
		Reliability: slices.DeleteFunc(first.bins[:], func(b Bin) bool { return b.ZoneHours == 0 }),
	}
	for _, baseline := range baselines {
		other, err := x.trial(ctx, TrainOptions{Model: baseline.Name, AccidentDelay: options.AccidentDelay}, 1)
		if err != nil {
			return nil, err
		}
		e.Baselines[baseline.Name] = other.result(main)
	}
	for _, name := range ablations {
		lesser := options.TrainOptions
		lesser.Without = append(slices.Clip(lesser.Without), name)
		other, err := x.trial(ctx, lesser, x.seeds)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			e.Notes = append(e.Notes, fmt.Sprintf("no result without %s: %v", name, err))
			continue
		}
		e.Ablations[name] = other.result(main)
	}
	return e, nil
}

// experiment is a dataset, divided by a protocol.
type experiment struct {
	d                *Dataset
	protocol         protocol
	parts            split
	test             span
	seeds, run, runs int
}

// ablations lists what a model has, on this dataset, that could be left out.
func (x *experiment) ablations(definition model.Definition, without []string) []string {
	config, _ := newConfig(x.d, definition, without, x.parts)
	m := Model{header: modelHeader{Name: definition.Name, Config: config}}
	groups := slices.DeleteFunc(slices.Clone(model.Groups), func(group string) bool { return !m.reads(group) })
	switches := slices.DeleteFunc(slices.Clone(definition.Switches), func(name string) bool {
		return slices.Contains(without, name) || slices.Contains(groups, name)
	})
	return append(groups, switches...)
}

// trial is one model, trained and tested under each seed.
type trial struct {
	sheets   []*sheet
	draws    score.Draws
	notes    []string
	training time.Duration
}

func (x *experiment) trial(ctx context.Context, options TrainOptions, seeds int) (*trial, error) {
	if report := options.Progress; report != nil {
		options.Progress = func(p Progress) {
			p.Run, p.Runs = x.run+1, x.runs
			report(p)
		}
	}
	t := new(trial)
	var runs []score.Days
	for range seeds {
		began := time.Now()
		m, err := train(ctx, x.d, options, x.parts)
		if err != nil {
			return nil, err
		}
		t.training += time.Since(began)
		sheet, err := m.test(ctx, x.d, x.protocol, x.test, options.delayHours())
		if err != nil {
			return nil, err
		}
		for _, note := range m.header.Notes {
			if !slices.Contains(t.notes, note) {
				t.notes = append(t.notes, note)
			}
		}
		t.sheets, runs = append(t.sheets, sheet), append(runs, sheet.days)
		if options.Seed++; options.Progress != nil {
			x.run++
		}
	}
	t.draws = t.sheets[0].rules.Bootstrap(runs)
	return t, nil
}

func (t *trial) result(evaluated *trial) Result {
	rules := t.sheets[0].rules
	average := func(of func(*sheet) score.Sums) Scores {
		var runs []map[string]float64
		for _, sheet := range t.sheets {
			runs = append(runs, rules.Scores(of(sheet)))
		}
		return score.Mean(runs)
	}
	result := Result{
		Scores:    average(func(s *sheet) score.Sums { return rules.Pool(s.days) }),
		Rounded:   average(func(s *sheet) score.Sums { return s.rounded }),
		RushHours: average(func(s *sheet) score.Sums { return s.rush }),
		Intervals: t.draws.Intervals(),
	}
	for step := range rules.Horizon {
		result.Steps = append(result.Steps, average(func(s *sheet) score.Sums { return rules.Pool(s.days)[step : step+1] }))
	}
	if len(t.sheets) > 1 {
		for _, sheet := range t.sheets {
			result.Seeds = append(result.Seeds, sheet.scores())
		}
	}
	if evaluated != nil {
		result.Difference = evaluated.draws.Minus(t.draws).Intervals()
	}
	return result
}
