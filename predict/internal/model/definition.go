package model

import (
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/safetensors"
)

// Definition describes a kind of model. It has either Build or Rule.
type Definition struct {
	Name string
	// Presets holds "default", and others such as "paper" that list only what
	// differs from it. They may also set the names in trainerDefaults.
	Presets map[string]Settings
	// Switches name the parts, such as views, that an ablation can leave out.
	Switches []string
	// Reads lists the groups of inputs that the model uses. Nil means all.
	Reads []string
	// CorrectsBase says that the network reads Sample.Base, and that with its
	// starting weights it forecasts just that.
	CorrectsBase bool
	// CheckSettings, if set, refuses values that Build could not use on any dataset.
	CheckSettings func(Settings) error

	// Prepare, if set, measures scalers and graphs on the hours that train and
	// validate; the history holds no later ones. The state is stored as JSON.
	// The notes tell the user of anything left out.
	Prepare func(config Config, history *History, samples []Sample) (state any, notes []string, err error)
	// Build adds a network's weights to params, given the state from Prepare.
	Build func(config Config, state json.RawMessage, params *nn.Params) (Network, error)
	// Rule makes a model that needs no gradient descent.
	Rule func(config Config, state json.RawMessage) (Predictor, error)
}

// Uses reports whether a group of inputs reaches the model under a Config.
func (d Definition) Uses(config Config, group string) bool {
	return config.Uses(group) && (d.Reads == nil || slices.Contains(d.Reads, group))
}

// Network is a model that learns by gradient descent. One goroutine uses it at
// a time.
type Network interface {
	// Lookback is the farthest hour back that it reads.
	Lookback() int
	// Forward returns the expected risk, in the dataset's units, as [B, H, N].
	// Values below zero are raised to zero later.
	Forward(tape *nn.Tape, batch Batch) *nn.Tensor
	// Loss runs the network and returns the one number that training lowers.
	Loss(tape *nn.Tape, batch Batch) *nn.Tensor
}

// Predictor is a trained model. One goroutine uses it at a time.
type Predictor interface {
	Lookback() int
	// Predict returns the expected risk as [B, H, N].
	Predict(samples []Sample) ([]float32, error)
}

// Weights are a network's trained values by name.
type Weights = map[string]safetensors.Tensor

var sharedCPU = sync.OnceValues(func() (*kernels.Device, error) { return kernels.Open("cpu") })

// runner is a network on a device.
type runner struct {
	Network
	config Config
	params *nn.Params
	tape   *nn.Tape
	batch  Batch
}

func (d Definition) start(config Config, state json.RawMessage, device *kernels.Device, seed uint64) (r *runner, err error) {
	if device == nil {
		if device, err = sharedCPU(); err != nil {
			return nil, err
		}
	}
	r = &runner{config: config, params: nn.NewParams(device, seed), tape: nn.NewTape(device, seed)}
	if r.Network, err = d.Build(config, state, r.params); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r runner) close() {
	r.tape.Close()
	r.params.Close()
}

// Restore returns a trained model, ready to predict. A nil device is the CPU.
func (d Definition) Restore(config Config, state json.RawMessage, weights Weights, device *kernels.Device) (Predictor, error) {
	if d.Rule != nil {
		return d.Rule(config, state)
	}
	if err := d.checkSettings(config.Settings); err != nil {
		return nil, err
	}
	r, err := d.start(config, state, device, 0)
	if err != nil {
		return nil, err
	}
	values := make(map[string][]float32, len(weights))
	for name, tensor := range weights {
		values[name] = tensor.Values
	}
	if err := r.params.Import(values); err != nil {
		r.close()
		return nil, err
	}
	// A service swaps models for as long as it runs, and the collector does not
	// see a GPU's memory.
	runtime.AddCleanup(r, runner.close, *r)
	return r, nil
}

func (r *runner) Predict(samples []Sample) ([]float32, error) {
	defer runtime.KeepAlive(r)
	// Passes are kept to about this many zones, to bound their memory.
	const zonesPerPass = 4096
	size := r.config.Horizon * r.config.Zones
	risk := make([]float32, len(samples)*size)
	rest := risk
	for part := range slices.Chunk(samples, max(min(r.config.Settings.Int("batch"), zonesPerPass/r.config.Zones), 1)) {
		r.tape.Reset(nn.Infer)
		forecast := r.Forward(r.tape, Batch{Samples: part})
		if forecast.Len() != len(part)*size {
			return nil, fmt.Errorf("the network gave shape %v for %d samples", forecast.Shape(), len(part))
		}
		if err := r.tape.Read(rest[:forecast.Len()], forecast); err != nil {
			return nil, err
		}
		rest = rest[forecast.Len():]
	}
	return risk, nil
}
