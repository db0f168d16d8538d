package predict

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"tachostream/kernels"
	"tachostream/predict/internal/baseline"
	"tachostream/predict/internal/baserate"
	"tachostream/predict/internal/model"
)

const (
	// Horizon is the number of hours that a forecast covers.
	Horizon = 6
	// hoursIn is the number of hours before the first origin.
	hoursIn = 12
	// minTrainingHours is the least that gives two whole days after hoursIn.
	minTrainingHours = 72
)

// ErrTooLittleHistory says that a dataset has too few settled hours, or no
// accidents, to train or score on. [RankByOffences] needs neither.
var ErrTooLittleHistory = errors.New("too little accident history")

// TrainOptions choose a model and how to train it. The zero value trains the
// default model on the CPU.
type TrainOptions struct {
	Model string // one of Models
	// Preset is "default", or "paper" for the sizes that a model's paper gives.
	Preset string
	// Settings change single values of the preset, such as "epochs": "10".
	Settings map[string]string
	// Without leaves out groups of inputs, such as "offences", or parts of the model.
	Without []string
	// AccidentDelay is how late accident reports will reach the model.
	AccidentDelay time.Duration
	Seed          uint64
	Device        *kernels.Device
	// Progress, if set, is called after each epoch.
	Progress func(Progress)
}

// Progress describes an epoch that has ended. Training may stop before Epochs.
type Progress struct {
	// Run counts from 1 to Runs, as an evaluation trains several times.
	Run, Runs      int
	Epoch, Epochs  int
	Loss           float64
	ValidationLoss float64
}

// Check reports a name or value that the chosen model does not know.
func (o TrainOptions) Check() error {
	_, _, err := o.resolve()
	return err
}

func (o TrainOptions) resolve() (model.Definition, model.Settings, error) {
	definition, err := definitionOf(o.Model)
	if err != nil {
		return definition, nil, err
	}
	known := slices.Concat(model.Groups, definition.Switches)
	for _, name := range o.Without {
		if !slices.Contains(known, name) {
			return definition, nil, fmt.Errorf("%s has no %q to leave out; choose from %s", definition.Name, name, strings.Join(known, ", "))
		}
	}
	if o.AccidentDelay < 0 {
		return definition, nil, fmt.Errorf("the accident delay is %v; it cannot be negative", o.AccidentDelay)
	}
	settings, err := definition.Resolve(o.Preset, o.Settings)
	return definition, settings, err
}

func (o TrainOptions) delayHours() int { return int(math.Ceil(o.AccidentDelay.Hours())) }

// split divides the origins that a model learns from. It sees no hour from
// validate.to on.
type split struct {
	train, validate span
	horizon         int
}

// Train fits a model to the settled hours of a dataset. The last eighth of them
// decides when a network stops. The same dataset and options give the same model
// on one machine.
func Train(ctx context.Context, d *Dataset, options TrainOptions) (*Model, error) {
	if err := cmp.Or(options.Check(), d.check()); err != nil {
		return nil, err
	}
	hours := d.reported()
	boundary := hours.to - hours.len()/8
	parts := split{span{hours.from + hoursIn, boundary}, span{boundary, hours.to}, Horizon}
	if err := checkTrainable(d, parts); err != nil {
		return nil, err
	}
	return train(ctx, d, options, parts)
}

// train takes parts that have passed checkTrainable.
func train(ctx context.Context, d *Dataset, options TrainOptions, parts split) (*Model, error) {
	definition, settings, err := options.resolve()
	if err != nil {
		return nil, err
	}
	config, notes := newConfig(d, definition, options.Without, parts)
	d = d.Slice(0, parts.validate.to)
	m := &Model{location: d.Location, header: modelHeader{
		Name: definition.Name, Zones: slices.Clone(d.Zones), ZoneSource: d.ZoneSource, TimeZone: d.Location.String(),
		Holidays: slices.Clone(d.Holidays), RiskDefinition: d.RiskDefinition, Simulated: d.Simulated,
		Config: config, Notes: notes, DelayHours: options.delayHours(),
	}}
	h := &m.header
	h.Config.Horizon, h.Config.Settings = parts.horizon, settings
	history, _, err := m.history(d)
	if err != nil {
		return nil, err
	}
	h.BaseRate = baserate.NewTally(len(d.Zones), baserate.NewScale(history.Risk))
	walker := m.walk(d, history, options.delayHours())
	training, validation := walker.samples(parts.train), walker.samples(parts.validate)
	if len(training) == 0 || len(validation) == 0 {
		return nil, fmt.Errorf("%w: the hours that should train or validate have no reports", ErrTooLittleHistory)
	}
	if definition.CorrectsBase {
		// Until reports arrive the base rate is a mere prior. A network that learnt to
		// correct that would go on correcting the real one.
		first := d.reported().from + hoursIn + options.delayHours()
		training = slices.DeleteFunc(training, func(s model.Sample) bool { return s.Origin < first })
		if err := cmp.Or(walker.addBases(ctx, training), walker.addBases(ctx, validation)); err != nil {
			return nil, err
		}
	}
	walker.countUntil(d.hours)
	h.BaseRate, h.Seasonal, h.RiskPerAccident = walker.tally, baseline.NewProfile(history), riskPerAccident(walker)

	var state any
	if definition.Prepare != nil {
		if state, notes, err = definition.Prepare(h.Config, history, slices.Concat(training, validation)); err != nil {
			return nil, fmt.Errorf("%s: %w", definition.Name, err)
		}
		h.Notes = append(h.Notes, notes...)
	}
	if h.State, err = json.Marshal(state); err != nil {
		return nil, fmt.Errorf("%s: %w", definition.Name, err)
	}
	if definition.Build != nil {
		if err := m.trainNetwork(ctx, definition, options, training, validation); err != nil {
			return nil, fmt.Errorf("%s: %w", definition.Name, err)
		}
	}
	_, checksum, err := modelFormat.Encode(m.header, m.weights)
	if err == nil {
		err = m.seal(checksum, options.Device)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) trainNetwork(ctx context.Context, definition model.Definition, options TrainOptions, training, validation []model.Sample) error {
	job := model.Job{
		Config: m.header.Config, State: m.header.State, Device: options.Device, Seed: options.Seed,
		Training: training, Validation: validation,
	}
	if options.Progress != nil {
		job.Progress = func(epoch, epochs int, loss, validationLoss float64) {
			options.Progress(Progress{1, 1, epoch, epochs, loss, validationLoss})
		}
	}
	weights, note, err := definition.Train(ctx, job)
	m.weights, m.header.Notes = weights, append(m.header.Notes, note)
	return err
}

func checkTrainable(d *Dataset, parts split) error {
	hours := d.Slice(0, max(parts.validate.to, 0)).reported()
	switch {
	case hours.len() < minTrainingHours:
		return fmt.Errorf("%w: %d settled hours to train on, and at least %d are needed", ErrTooLittleHistory, hours.len(), minTrainingHours)
	case parts.train.len() == 0 || parts.validate.len() == 0:
		return fmt.Errorf("%w: %d settled hours leave none to train or to validate on", ErrTooLittleHistory, hours.len())
	case !slices.ContainsFunc(d.Risk.slice(hours.from, hours.to).values, isPositive):
		return fmt.Errorf("%w: the %d hours to train on hold no accident", ErrTooLittleHistory, hours.len())
	}
	return nil
}
