package gcngru

import (
	"testing"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

func TestAgreesWithTwin(t *testing.T) {
	var s struct{ Inputs, Context, Hidden, Horizon int }
	g := twin.Load(t, "testdata/twin.safetensors", &s)
	l := newLayers(g.Params, s.Inputs, s.Context, s.Hidden, s.Horizon)
	g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
		logRate := tape.Add(g.Input("log_base"), l.correction(tape, g.Input("past"), g.Input("context")))
		return logRate, tape.Poisson(logRate, g.Input("risk"), g.Input("weight"))
	})
}
