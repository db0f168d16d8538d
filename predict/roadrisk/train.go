package roadrisk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"tachostream/kernels"
	"tachostream/predict"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/sstgcn"
)

var definition = model.Definition{Name: Name, Presets: map[string]model.Settings{
	"default": {
		"filters": 16, "dense": 32, "hidden": 8, "shortcut": "yes",
		"epochs": 12, "patience": 4, "batch": 64, "learning-rate": 3e-3, "adam-epsilon": 1e-8, "clip": 5.0,
	},
	"paper": {
		"filters": 64, "shortcut": "no",
		"epochs": 100, "patience": 10, "batch": 32, "learning-rate": 1e-3, "adam-epsilon": 1e-7, "clip": 0.0,
	},
}}

const (
	maxWidth, maxBatch = 1024, 4096
	// One training sample in this many has no speeds and no weather, as when those feeds fail.
	blindEvery = 8
)

// Check reports a name or value that the model does not know.
func Check(o predict.TrainOptions) error {
	_, err := resolve(o)
	return err
}

func resolve(o predict.TrainOptions) (model.Settings, error) {
	if o.Model != "" && o.Model != Name {
		return nil, fmt.Errorf("%s is not a model of roads; a road dataset trains %s only", o.Model, Name)
	}
	for _, name := range []string{"weight-decay", "epoch-samples", "validation-samples", "warm-up", "evidence"} {
		if _, set := o.Settings[name]; set {
			return nil, fmt.Errorf("the setting %s is for models of zones, and does not apply to %s", name, Name)
		}
	}
	for _, name := range o.Without {
		if !slices.Contains(groups, name) {
			return nil, fmt.Errorf("%s has no %q to leave out; choose from %s", Name, name, strings.Join(groups, ", "))
		}
	}
	s, err := definition.Resolve(o.Preset, o.Settings)
	switch {
	case err != nil:
		return nil, err
	case o.AccidentDelay < 0:
		return nil, errors.New("the accident delay cannot be negative")
	case s.String("shortcut") != "yes" && s.String("shortcut") != "no":
		return nil, fmt.Errorf("setting shortcut=%s: give yes or no", s.String("shortcut"))
	case max(s.Int("filters"), s.Int("dense"), s.Int("hidden")) > maxWidth || s.Int("batch") > maxBatch:
		return nil, fmt.Errorf("give filters, dense and hidden up to %d, and batch up to %d", maxWidth, maxBatch)
	}
	return s, nil
}

// Train learns from a dataset. Its last year, or tenth, decides when to stop.
func Train(ctx context.Context, d *Dataset, o predict.TrainOptions) (*Model, error) {
	parts, err := partsOf(d, 1)
	if err != nil {
		return nil, err
	}
	m, err := fit(ctx, d, parts[0], parts[1], o)
	if err != nil {
		return nil, err
	}
	_, m.checksum, err = m.encode()
	return m, err
}

// runner is a network on a device.
type runner struct {
	*inputs
	params  *nn.Params
	tape    *nn.Tape
	network *sstgcn.Network
	own     *kernels.Device // if it had to open one
}

func newRunner(device *kernels.Device, in *inputs, sizes sstgcn.Sizes, seed uint64) (r *runner, err error) {
	r = &runner{inputs: in}
	if device == nil {
		if device, err = kernels.Open("cpu"); err != nil {
			return nil, err
		}
		r.own = device
	}
	r.params, r.tape = nn.NewParams(device, seed), nn.NewTape(device, seed)
	r.network = sstgcn.New(r.params, sizes)
	return r, nil
}

func (r *runner) close() {
	r.tape.Close()
	r.params.Close()
	if r.own != nil {
		r.own.Close()
	}
}

// infer returns the log-odds of cells, as if half of all cells had an accident.
func (r *runner) infer(ctx context.Context, cells []cell) ([]float32, error) {
	const atOnce = 128
	logits := make([]float32, len(cells))
	for from := 0; from < len(cells); from += atOnce {
		to := min(from+atOnce, len(cells))
		r.tape.Reset(nn.Infer)
		if err := errors.Join(ctx.Err(), r.tape.Read(logits[from:to], r.logits(r.tape, r.network, cells[from:to], 0))); err != nil {
			return nil, err
		}
	}
	return logits, nil
}

// epoch learns from every accident once, against new random cells, and returns the mean loss.
func (r *runner) epoch(ctx context.Context, adam *nn.Adam, train *part, batch int, random *rand.Rand) (mean float64, err error) {
	all := train.balanced(random)
	for chosen := range slices.Chunk(random.Perm(len(all)), batch) {
		cells, labels := make([]cell, len(chosen)), make([]float32, len(chosen))
		for i, at := range chosen {
			cells[i], labels[i] = all[at], flag(at < len(all)/2)
		}
		r.tape.Reset(nn.Train)
		loss := r.tape.BCE(r.logits(r.tape, r.network, cells, len(cells)/blindEvery), r.tape.Input(labels, len(labels)), nil)
		value, err := r.tape.Value(loss)
		r.tape.Backward(loss)
		if err := errors.Join(ctx.Err(), err, adam.Step()); err != nil {
			return 0, err
		}
		mean += float64(value) * float64(len(cells)) / float64(len(all))
	}
	return mean, nil
}

func fit(ctx context.Context, d *Dataset, train, validate part, o predict.TrainOptions) (*Model, error) {
	settings, err := resolve(o)
	if err != nil {
		return nil, err
	}
	m := &Model{about: description{
		Network: d.Network, Roads: len(d.Roads), TimeZone: d.Location.String(), TrainedUntil: timeOf(validate.to), Simulated: d.Simulated,
		Schema: newSchema(d, train.span, o.Without, o.AccidentDelay), Settings: settings, LogOdds: math.Log(validate.odds()),
		Accidents: slices.DeleteFunc(slices.Clone(d.Accidents), func(a Accident) bool { return stepOf(a.Time) >= validate.to }),
	}, location: d.Location}
	r, err := newRunner(o.Device, newInputs(d, m.about.Schema, m.about.Accidents), m.sizes(), o.Seed)
	if err != nil {
		return nil, err
	}
	defer r.close()
	adam := nn.NewAdam(r.params, settings.Float("learning-rate"))
	adam.Epsilon, adam.ClipNorm = settings.Float("adam-epsilon"), settings.Float("clip")
	random, held, best := rand.New(rand.NewPCG(o.Seed, 0)), validate.scored(), 0
	for epoch := 1; epoch <= settings.Int("epochs") && epoch-best <= settings.Int("patience"); epoch++ {
		loss, err := r.epoch(ctx, adam, &train, settings.Int("batch"), random)
		if err != nil {
			return nil, err
		}
		logits, err := r.infer(ctx, held)
		if err != nil {
			return nil, err
		}
		if auc := newOutcome(logits).scores(nil).AUC; best == 0 || auc > m.about.ValidationAUC {
			best, m.about.ValidationAUC = epoch, auc
			if m.weights, err = r.params.Export(); err != nil {
				return nil, err
			}
		}
		if o.Progress != nil {
			o.Progress(predict.Progress{Run: 1, Runs: 1, Epoch: epoch, Epochs: settings.Int("epochs"), Loss: loss, ValidationLoss: crossEntropy(logits)})
		}
	}
	return m, nil
}
