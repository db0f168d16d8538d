package tastan

import (
	"testing"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

func TestAgreesWithTwin(t *testing.T) {
	var s sizes
	g := twin.Load(t, "testdata/twin.safetensors", &s)
	n := newNetwork(g.Params, s)
	var zones []int32
	for _, zone := range g.Values("zones") {
		zones = append(zones, int32(zone))
	}
	g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
		forecast := n.forward(tape, g.Input("indicators"), g.Input("static"), g.Input("context"), zones)
		return forecast, tape.MSE(forecast, g.Input("risk"), g.Input("weight"))
	})
}
