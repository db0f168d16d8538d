package kernels

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"tachostream/kernels/internal/backend"
	"tachostream/kernels/internal/cpu"
	"tachostream/kernels/internal/portable"
)

func plainDevice() *Device { return &Device{name: "cpu", impl: portable.Backend{}} }

// onEachSet runs a test on every instruction set that this processor has.
func onEachSet(t *testing.T, threads int, test func(*testing.T, *Device)) {
	for _, impl := range cpu.All(threads) {
		name, _, _ := strings.Cut(impl.Describe(), ",")
		t.Run(name, func(t *testing.T) { test(t, &Device{name: "cpu", impl: impl}) })
	}
}

func mustAgree(t *testing.T, d *Device, margin int, cases []checkCase) {
	t.Helper()
	for _, c := range cases {
		if err := c.compare(d, plainDevice(), margin); err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
	}
}

// randomCases covers the tails that the fixed sizes of Check leave out.
func randomCases(count int) (cases []checkCase) {
	r := rand.New(rand.NewPCG(5, 6))
	for i := range count {
		p := Product{Outer: 1 + r.IntN(2), Inner: 1 + r.IntN(2), M: 1 + r.IntN(20), N: 1 + i%130, K: 1 + r.IntN(20)}
		cases = append(cases, productCase(p, r.IntN(2) == 0, r.IntN(2) == 0, r.IntN(3)))
		cases = append(cases, combineCase(Op(r.IntN(4)), randomLoop(r), Output{Scale: 2, Accumulate: r.IntN(2) == 0}))
		if i < 35 {
			cases = append(cases, rowCasesOf(3, i+1)...)
			cases = append(cases, sparseCase(1+r.IntN(9), 1+r.IntN(9), 2, SparseProduct{Width: 3*i + 1, Transpose: i%2 == 0, Accumulate: i%3 == 0}))
		}
	}
	return cases
}

func randomLoop(r *rand.Rand) (loop [4][]int) {
	rank := 1 + r.IntN(4)
	for range rank - 1 {
		loop[0] = append(loop[0], 1+r.IntN(4))
	}
	loop[0] = append(loop[0], 1+r.IntN(40))
	for operand := 1; operand < 4; operand++ {
		loop[operand] = make([]int, rank)
		order, step := []int{3, 2, 1, 0}[4-rank:], 1
		if r.IntN(4) == 0 {
			order = r.Perm(rank)
		}
		for _, axis := range order {
			if r.IntN(4) > 0 {
				loop[operand][axis] = step
				step = step*loop[0][axis] + r.IntN(2)
			}
		}
	}
	return loop
}

// largeCases are big enough to be shared between threads.
func largeCases() []checkCase {
	return append(rowCasesOf(1001, 51),
		productCase(Product{Outer: 1, Inner: 1, M: 157, N: 301, K: 263}, true, true, 1),
		productCase(Product{Outer: 5, Inner: 7, M: 25, N: 33, K: 27}, false, false, 2),
		combineCase(Add, [4][]int{{100_003}, {1}, {1}, {0}}, Output{Scale: 3, Accumulate: true}),
		combineCase(Mul, [4][]int{{101, 33, 35}, {35, 0, 1}, {1155, 35, 1}, {0, 1, 0}}, Output{Scale: 1}),
		combineCase(Copy, [4][]int{{3001, 35}, {0, 1}, {35, 1}, {35, 1}}, Output{Scale: 1}),
		sparseCase(301, 77, 5, SparseProduct{Width: 37}), applyCase(Softplus, 50_003), dropoutCase(50_003), adamCase(50_003))
}

func TestEveryInstructionSetAgreesWithThePlainCode(t *testing.T) {
	onEachSet(t, 3, func(t *testing.T, d *Device) {
		if _, err := Check(d); err != nil {
			t.Fatal(err)
		}
		mustAgree(t, d, usualMargin, randomCases(260))
		if !testing.Short() {
			mustAgree(t, d, usualMargin, largeCases())
		}
	})
}

func TestThreadsAndConcurrentCallersChangeNoBit(t *testing.T) {
	alone, shared := &Device{impl: cpu.New(1)}, &Device{impl: cpu.New(3)}
	sameBits := func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }
	var callers sync.WaitGroup
	for _, c := range largeCases() {
		callers.Go(func() {
			want, _ := c.results(alone, 0)
			got, err := c.results(shared, 0)
			if err != nil || !slices.EqualFunc(got, want, func(a, b []float32) bool { return slices.EqualFunc(a, b, sameBits) }) {
				t.Errorf("%s differs on three threads (error: %v)", c.name, err)
			}
		})
	}
	callers.Wait()
}

// Check's tolerance is absolute near 0, where small rates and gradients live.
func TestFunctionsKeepTheirRelativePrecision(t *testing.T) {
	var x []float32
	for v := float32(1e-12); v < 80; v *= 1.01 {
		x = append(x, v, -v)
	}
	apply := func(d *Device, f Func) []float32 {
		b, y := d.Alloc(len(x)), make([]float32, len(x))
		d.Upload(b, x)
		d.Apply(f, 0, b, b)
		if err := d.Download(y, b); err != nil {
			t.Fatal(err)
		}
		return y
	}
	onEachSet(t, 1, func(t *testing.T, d *Device) {
		for _, f := range []Func{Sigmoid, Tanh, Exp, Log, Softplus} {
			got := apply(d, f)
			for i, want := range apply(plainDevice(), f) {
				if math.Abs(float64(got[i]/want-1)) > 1e-6 {
					t.Fatalf("function %d of %g is %g, want %g", f, x[i], got[i], want)
				}
			}
		}
	})
}

type slightlyWrong struct{ portable.Backend }

func (s slightlyWrong) Dropout(y, x backend.Mem, seed, threshold uint32, scale float32) {
	s.Backend.Dropout(y, x, seed, threshold, scale*1.001)
}

func TestCheckNamesAFaultyOperation(t *testing.T) {
	if _, err := Check(&Device{impl: slightlyWrong{}}); err == nil || !strings.Contains(err.Error(), "Dropout") {
		t.Errorf("a dropout 0.1%% out gave %v", err)
	}
}

func TestSharedOperationsAllocateNothing(t *testing.T) {
	d := &Device{impl: cpu.New(2)}
	b := d.Alloc(1 << 17)
	d.Zero(b)
	if n := testing.AllocsPerRun(50, func() { d.Apply(Tanh, 0, b, b) }); n != 0 {
		t.Errorf("%v allocations in an operation", n)
	}
}
