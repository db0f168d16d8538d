package dftar

import (
	"fmt"
	"testing"

	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

func TestAgreesWithTwin(t *testing.T) {
	for _, name := range []string{"twin", "twin-narrow"} {
		t.Run(name, func(t *testing.T) {
			var s sizes
			g := twin.Load(t, "testdata/"+name+".safetensors", &s)
			n := newNetwork(g.Params, s)
			var hourly []*nn.Tensor
			for i := range s.Features {
				hourly = append(hourly, g.Input(fmt.Sprint("hourly", i)))
			}
			g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
				mae, mse := n.forward(tape, g.Input("static"), hourly)
				return tape.Stack(0, mae, mse), dualLoss(tape, mae, mse, g.Input("risk"), g.Input("weight"))
			})
		})
	}
}
