package roadrisk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"tachostream/predict"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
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
}, CheckSettings: checkSettings}

func checkSettings(s model.Settings) error {
	return cmp.Or(s.OneOf("shortcut", "yes", "no"), s.Within(1, maxWidth, "filters", "dense", "hidden"), s.Within(1, maxBatch, "batch"))
}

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
	for _, name := range o.Without {
		if !slices.Contains(groups, name) {
			return nil, fmt.Errorf("%s has no %q to leave out; choose from %s", Name, name, strings.Join(groups, ", "))
		}
	}
	if o.AccidentDelay < 0 {
		return nil, errors.New("the accident delay cannot be negative")
	}
	return definition.Resolve(o.Preset, o.Settings)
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
