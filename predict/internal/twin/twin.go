// Package twin tests a network against the golden file that its PyTorch twin in
// bench/twins wrote. Only tests import it, and it needs no Python.
package twin

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/safetensors"
)

const (
	// tolerance is relative to the largest value of a tensor.
	tolerance = 1e-4
	// rounding is allowed besides, for gradients that are exactly 0 in theory.
	rounding = 1e-7
)

// Golden is a twin's record of one pass and of the optimiser steps that followed.
type Golden struct {
	// Params is empty, for the network under test to be built on.
	Params *nn.Params

	t       *testing.T
	tensors map[string]safetensors.Tensor
	inputs  map[string]*nn.Tensor
	adam    struct{ Rate, Epsilon, Decay, Clip float64 }
}

// Load reads a golden file, and fills the struct that sizes points to. The twin's
// field feed_forward goes to the field FeedForward.
func Load(t *testing.T, path string, sizes any) *Golden {
	t.Helper()
	g := &Golden{t: t, inputs: map[string]*nn.Tensor{}}
	data, err := os.ReadFile(path)
	g.must(err)
	file, err := safetensors.Decode(data)
	g.must(err)
	decoder := json.NewDecoder(strings.NewReader(file.Metadata["twin"]))
	decoder.DisallowUnknownFields()
	g.must(decoder.Decode(&struct{ Sizes, Adam any }{sizes, &g.adam}))
	device, err := kernels.Open("cpu")
	g.must(err)
	g.Params, g.tensors = nn.NewParams(device, 1), file.Tensors
	t.Cleanup(g.Params.Close)
	return g
}

func (g *Golden) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *Golden) tensor(name string) safetensors.Tensor {
	g.t.Helper()
	tensor, ok := g.tensors[name]
	if !ok {
		g.t.Fatalf("the twin has no %s", name)
	}
	return tensor
}

// Values returns an input of the twin.
func (g *Golden) Values(name string) []float32 { return g.tensor("input." + name).Values }

// Input returns an input of the twin, on the device.
func (g *Golden) Input(name string) *nn.Tensor {
	if g.inputs[name] == nil {
		g.inputs[name] = g.Params.Const(g.Values(name), g.tensor("input."+name).Shape...)
	}
	return g.inputs[name]
}

// Check gives the network the twin's weights. It checks the gradients against
// differences, then compares the output, each gradient, the loss at each step of
// Adam and the weights after the last.
func (g *Golden) Check(pass func(*nn.Tape) (output, loss *nn.Tensor)) {
	g.t.Helper()
	g.must(g.Params.Import(g.weights()))
	g.must(nn.CheckGradients(g.Params, 2, func(tape *nn.Tape) *nn.Tensor {
		_, loss := pass(tape)
		return loss
	}))
	tape := nn.NewTape(g.Params.Device(), 1)
	defer tape.Close()
	adam := nn.NewAdam(g.Params, g.adam.Rate)
	adam.Epsilon, adam.Decay, adam.ClipNorm = g.adam.Epsilon, g.adam.Decay, g.adam.Clip
	losses := make([]float32, len(g.tensor("losses").Values))
	for step := range losses {
		tape.Reset(nn.Differentiate)
		output, loss := pass(tape)
		g.must(tape.Read(losses[step:step+1], loss))
		if step == 0 {
			g.compareTensor("output", output, tape.Read)
		}
		tape.Backward(loss)
		if step == 0 {
			for _, weight := range g.Params.All() {
				g.compareTensor("gradient."+weight.Name(), weight, tape.ReadGrad)
			}
		}
		g.must(adam.Step())
	}
	g.compare("losses", losses)
	for _, weight := range g.Params.All() {
		g.compareTensor("trained."+weight.Name(), weight, tape.Read)
	}
}

func (g *Golden) weights() map[string][]float32 {
	weights := map[string][]float32{}
	for name, tensor := range g.tensors {
		if name, ok := strings.CutPrefix(name, "weight."); ok {
			weights[name] = tensor.Values
		}
	}
	return weights
}

func (g *Golden) compareTensor(name string, x *nn.Tensor, read func([]float32, *nn.Tensor) error) {
	g.t.Helper()
	if want := g.tensor(name).Shape; !slices.Equal(x.Shape(), want) {
		g.t.Fatalf("%s has shape %v, but the twin's has %v", name, x.Shape(), want)
	}
	values := make([]float32, x.Len())
	g.must(read(values, x))
	g.compare(name, values)
}

func (g *Golden) compare(name string, got []float32) {
	g.t.Helper()
	want := g.tensor(name).Values
	allowed := tolerance*float64(max(slices.Max(want), -slices.Min(want))) + rounding
	for i := range want {
		if miss := math.Abs(float64(got[i] - want[i])); math.IsNaN(miss) || miss > allowed {
			g.t.Errorf("%s[%d] is %v, but the twin has %v", name, i, got[i], want[i])
			return
		}
	}
}
