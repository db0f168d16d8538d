//go:build openblas

// Command openblas times the CPU matrix product beside OpenBLAS and gonum, on the
// shapes that the models use, and checks that the results agree. It needs
// Debian's libopenblas-dev or the like:
//
//	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE go run -tags openblas ./bench/openblas -threads 1
package main

// #cgo pkg-config: openblas
// #include <cblas.h>
import "C"

import (
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"text/tabwriter"
	"time"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"tachostream/kernels"
)

// shape is batch products [m,k]·[k,n]. A flipped operand is stored transposed.
type shape struct {
	name           string
	batch, m, n, k int
	flipA, flipB   bool
}

// layer gives the three products of a linear layer in a training step.
func layer(name string, rows, in, out int) []shape {
	return []shape{
		{name, 1, rows, out, in, false, true},
		{"  input gradient", 1, rows, in, out, false, false},
		{"  weight gradient", 1, out, in, rows, true, false},
	}
}

var shapes = slices.Concat(
	layer("gcn-gru convolution", 3600, 60, 16),
	layer("gcn-gru gates", 300, 16, 48),
	layer("gates, 64 wide", 800, 64, 192),
	layer("Transformer feed-forward", 384, 256, 1024),
	[]shape{
		{"forecast gates, 25 zones", 1, 25, 48, 16, false, true},
		{"forecast gates, 5000 zones", 1, 5000, 48, 16, false, true},
		{"dense graph product", 384, 25, 32, 25, false, false},
		{"attention scores", 256, 17, 17, 8, false, true},
		{"attention values", 256, 17, 8, 17, false, false},
		{"square", 1, 1024, 1024, 1024, false, false},
	},
)

func main() {
	threads := flag.Int("threads", 1, "threads for every contender")
	rounds := flag.Int("rounds", 15, "rounds of about 5 ms for each contender; the best counts")
	flag.Parse()
	runtime.GOMAXPROCS(*threads)
	C.openblas_set_num_threads(C.int(*threads))
	dev, err := kernels.Open("cpu", kernels.WithThreads(*threads))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s against %s\nGFLOP/s:\n", dev, C.GoString(C.openblas_get_config()))
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "product\tbatch×M×N×K\tours\tOpenBLAS\tgonum\tours/OpenBLAS")
	logSum, lowest := 0.0, math.Inf(1)
	for _, s := range shapes {
		ours, peer, plain, err := s.measure(dev, *rounds)
		if err != nil {
			log.Fatalf("%s: %v", s.name, err)
		}
		logSum, lowest = logSum+math.Log(ours/peer), min(lowest, ours/peer)
		fmt.Fprintf(table, "%s\t%d×%d×%d×%d\t%.1f\t%.1f\t%.1f\t%.0f%%\n", s.name, s.batch, s.m, s.n, s.k, ours, peer, plain, 100*ours/peer)
	}
	table.Flush()
	fmt.Printf("geometric mean %.0f%%, lowest %.0f%%\n", 100*math.Exp(logSum/float64(len(shapes))), 100*lowest)
}

// operand is the same random matrices on the host and on the device.
type operand struct {
	host  []float32
	view  kernels.View
	lead  int
	trans blas.Transpose
	code  uint32
}

func newOperand(dev *kernels.Device, batch, rows, cols int, flip bool) operand {
	n := batch * rows * cols
	// OpenBLAS gets memory aligned like ours.
	host := make([]float32, n+15)
	o := operand{host: host[-uintptr(unsafe.Pointer(&host[0]))/4%16:][:n], lead: cols, trans: blas.NoTrans, code: C.CblasNoTrans}
	random := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	for i := range o.host {
		o.host[i] = random.Float32() - 0.5
	}
	o.view = kernels.View{Buffer: dev.Alloc(n), Stride: [kernels.MaxRank]int{0, rows * cols, cols, 1}}
	if flip {
		o.view.Stride[2], o.view.Stride[3], o.lead, o.trans, o.code = 1, rows, rows, blas.Trans, C.CblasTrans
	}
	dev.Upload(o.view.Buffer, o.host)
	return o
}

func (o *operand) at(i int) []float32 { return o.host[i*o.view.Stride[1]:] }

func (s shape) measure(dev *kernels.Device, rounds int) (ours, peer, plain float64, err error) {
	a, b := newOperand(dev, s.batch, s.m, s.k, s.flipA), newOperand(dev, s.batch, s.k, s.n, s.flipB)
	c := newOperand(dev, s.batch, s.m, s.n, false)
	plain = s.rate(func() {
		for i := range s.batch {
			gonum.Implementation{}.Sgemm(a.trans, b.trans, s.m, s.n, s.k, 1, a.at(i), a.lead, b.at(i), b.lead, 0, c.at(i), s.n)
		}
	})
	// OpenBLAS's threads spin for a while after a call, so the two take turns in
	// whole series, with a pause between.
	for range 3 {
		time.Sleep(150 * time.Millisecond)
		for range (rounds + 2) / 3 {
			ours = max(ours, s.rate(func() {
				dev.MatMul(c.view, a.view, b.view, kernels.Product{Outer: 1, Inner: s.batch, M: s.m, N: s.n, K: s.k}, kernels.Output{Scale: 1})
			}))
		}
		for range (rounds + 2) / 3 {
			peer = max(peer, s.rate(func() {
				for i := range s.batch {
					C.cblas_sgemm(C.CblasRowMajor, a.code, b.code, C.int(s.m), C.int(s.n), C.int(s.k),
						1, (*C.float)(&a.at(i)[0]), C.int(a.lead), (*C.float)(&b.at(i)[0]), C.int(b.lead), 0, (*C.float)(&c.at(i)[0]), C.int(s.n))
				}
			}))
		}
	}
	got := make([]float32, len(c.host))
	if err := dev.Download(got, c.view.Buffer); err != nil {
		return 0, 0, 0, err
	}
	for i, want := range c.host {
		if !(math.Abs(float64(got[i]-want)) <= 1e-3) {
			return 0, 0, 0, fmt.Errorf("element %d is %g, but OpenBLAS has %g", i, got[i], want)
		}
	}
	return ours, peer, plain, nil
}

// rate returns the GFLOP/s of one round.
func (s shape) rate(multiply func()) float64 {
	began, calls := time.Now(), 0
	for ; time.Since(began) < 5*time.Millisecond; calls++ {
		multiply()
	}
	return float64(2*calls*s.batch*s.m*s.n*s.k) / float64(time.Since(began).Nanoseconds())
}
