package cvit

import (
	"math"
	"slices"
	"testing"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/twin"
)

func TestAgreesWithTwin(t *testing.T) {
	var s sizes
	g := twin.Load(t, "testdata/twin.safetensors", &s)
	n := newNetwork(g.Params, s)
	g.Check(func(tape *nn.Tape) (output, loss *nn.Tensor) {
		forecast := n.forward(tape, g.Input("image"), g.Input("context"))
		return forecast, weightedMSE(tape, forecast, g.Values("risk"), g.Input("weight"))
	})
}

func deflated(t *testing.T, s severity, forecasts ...float32) []float32 {
	t.Helper()
	device, err := kernels.Open("cpu")
	if err != nil {
		t.Fatal(err)
	}
	tape := nn.NewTape(device, 1)
	defer tape.Close()
	risks := make([]float32, len(forecasts))
	if err := tape.Read(risks, s.deflate(tape, tape.Input(forecasts, len(forecasts)))); err != nil {
		t.Fatal(err)
	}
	return risks
}

// The weighted mean is the constant with the least weighted squared error.
func TestDeflatingTheWeightedMeanGivesTheMean(t *testing.T) {
	for _, quietHours := range []int{0, 5, 500} {
		risks := append(make([]float32, quietHours), 1, 1, 2, 3, 8)
		mean := 15 / float64(len(risks))
		weightedMean := (0.2 + 0.2 + 0.25*2 + 0.5*3 + 0.5*8) / (1.65 + 0.05*float32(quietHours))
		s := measureSeverity(risks)
		if got := deflated(t, s, weightedMean)[0]; math.Abs(float64(got)/mean-1) > 1e-4 {
			t.Errorf("%d quiet hours: deflate gives %v, want %v", quietHours, got, mean)
		}
		if got := s.inflate(float32(mean)); math.Abs(float64(got/weightedMean)-1) > 1e-4 {
			t.Errorf("%d quiet hours: inflate gives %v, want %v", quietHours, got, weightedMean)
		}
	}
}

func TestDeflatingKeepsTheOrder(t *testing.T) {
	risks := deflated(t, measureSeverity([]float32{1, 2}), -1, 0, 0.1, 1, 1.5, 1.6, 2.1, 50)
	if !slices.IsSorted(risks) || len(slices.Compact(slices.Clone(risks))) != len(risks) {
		t.Errorf("rising forecasts became %v", risks)
	}
}
