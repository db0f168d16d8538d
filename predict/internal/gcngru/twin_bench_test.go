package gcngru

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"tachostream/kernels"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

// These benchmarks time the network alone, from inputs that are already encoded.
// They report their sizes, which bench/twins/speed.py gives to the PyTorch twin.

const (
	benchInputs  = 60 // 2F with 20 series
	benchHorizon = 6
)

type benchNetwork struct {
	layers
	settings      model.Settings
	params        *nn.Params
	tape          *nn.Tape
	rows, context int
	random        []float32
}

// newBenchNetwork makes the default network. With 0 rows it takes those of a training step.
func newBenchNetwork(b *testing.B, rows int) *benchNetwork {
	settings, err := Definition.Resolve("default", nil)
	if err != nil {
		b.Fatal(err)
	}
	device, err := kernels.Open("cpu")
	if err != nil {
		b.Fatal(err)
	}
	if rows == 0 {
		rows = settings.Int("batch") * settings.Int("zones-per-sample")
	}
	n := &benchNetwork{settings: settings, params: nn.NewParams(device, 1), tape: nn.NewTape(device, 1), rows: rows, context: contextWidth}
	n.layers = newLayers(n.params, benchInputs, n.context, settings.Int("hidden"), benchHorizon)
	random := rand.New(rand.NewPCG(1, 1))
	for range window * rows * benchInputs {
		n.random = append(n.random, random.Float32())
	}
	return n
}

// input uploads values, as every real pass must.
func (n *benchNetwork) input(width int) *nn.Tensor {
	return n.tape.Input(n.random[:n.rows*width], n.rows, width)
}

func (n *benchNetwork) logRate() *nn.Tensor {
	past := n.tape.Borrow(n.random, window, n.rows, benchInputs)
	return n.tape.Add(n.input(benchHorizon), n.correction(n.tape, past, n.input(n.context)))
}

func (n *benchNetwork) reportSizes(b *testing.B, steps int) {
	for unit, size := range map[string]int{
		"steps": steps, "hours": window, "rows": n.rows, "inputs": benchInputs,
		"context": n.context, "hidden": n.settings.Int("hidden"), "horizon": benchHorizon,
	} {
		b.ReportMetric(float64(size), unit)
	}
}

func BenchmarkNetworkEpoch(b *testing.B) {
	n := newBenchNetwork(b, 0)
	steps := n.settings.Int("epoch-samples") / n.settings.Int("batch")
	adam := nn.NewAdam(n.params, n.settings.Float("learning-rate"))
	adam.Decay, adam.ClipNorm = n.settings.Float("weight-decay"), n.settings.Float("clip")
	for b.Loop() {
		for range steps {
			n.tape.Reset(nn.Train)
			n.tape.Backward(n.tape.Poisson(n.logRate(), n.input(benchHorizon), n.input(benchHorizon)))
			if err := adam.Step(); err != nil {
				b.Fatal(err)
			}
		}
	}
	n.reportSizes(b, steps)
}

func BenchmarkNetworkForecast(b *testing.B) {
	for _, zones := range []int{25, 467, 5000} {
		b.Run(fmt.Sprint("zones=", zones), func(b *testing.B) {
			n, risk := newBenchNetwork(b, zones), make([]float32, zones*benchHorizon)
			for b.Loop() {
				n.tape.Reset(nn.Infer)
				if err := n.tape.Read(risk, n.tape.Exp(n.logRate())); err != nil {
					b.Fatal(err)
				}
			}
			n.reportSizes(b, 0)
		})
	}
}
