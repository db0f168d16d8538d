package kernels

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

func openCPU(t *testing.T) *Device {
	t.Helper()
	d, err := Open("cpu")
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestOpenExplainsWhatItCannot(t *testing.T) {
	if _, err := Open("tpu"); !errors.Is(err, ErrUnknownDevice) || !strings.Contains(err.Error(), `"tpu": use cpu, cuda or auto`) {
		t.Errorf("tpu gave %v", err)
	}
	if hasCUDA {
		return
	}
	if _, err := Open("cuda"); err == nil || !strings.Contains(err.Error(), "-tags cuda") {
		t.Errorf("cuda gave %v", err)
	}
	if d, err := Open("auto"); err != nil || d.Name() != "cpu" {
		t.Errorf("auto gave %v and %v", d, err)
	}
}

// The back ends trust their arguments, so each of these would otherwise reach C or a GPU.
func TestWrongArgumentsFailTheDevice(t *testing.T) {
	store := Output{Scale: 1}
	v := func(b Buffer, stride ...int) View {
		return view(nil, stride, func(int) Buffer { return b })
	}
	two := Product{Outer: 1, Inner: 1, M: 2, N: 2, K: 2}
	load := func(m CSR) func(*Device, Buffer, Buffer) {
		return func(d *Device, _, _ Buffer) { d.LoadSparse(new(Sparse), m) }
	}
	// a has 4 values and b has 6.
	for name, misuse := range map[string]func(d *Device, a, b Buffer){
		"negative Alloc":    func(d *Device, _, _ Buffer) { d.Alloc(-1) },
		"short Upload":      func(d *Device, a, _ Buffer) { d.Upload(a, make([]float32, 3)) },
		"foreign buffer":    func(d *Device, _, _ Buffer) { d.Zero(plainDevice().Alloc(4)) },
		"view past the end": func(d *Device, a, b Buffer) { d.Combine(Copy, v(b, 1), v(a, 1), View{}, []int{5}, store) },
		"negative stride":   func(d *Device, a, b Buffer) { d.Combine(Add, v(b, 1), v(a, 1), v(a, -1), []int{2}, store) },
		"overflowing view":  func(d *Device, a, b Buffer) { d.Combine(Copy, v(b, math.MaxInt), v(a, 1), View{}, []int{3}, store) },
		"endless loop":      func(d *Device, a, b Buffer) { d.Combine(Copy, v(b), v(a), View{}, []int{1 << 20, 1 << 20}, store) },
		"empty axis":        func(d *Device, a, b Buffer) { d.Combine(Copy, v(b, 1), v(a, 1), View{}, []int{0}, store) },
		"seven axes":        func(d *Device, a, b Buffer) { d.Combine(Copy, v(b), v(a), View{}, slices.Repeat([]int{1}, 7), store) },
		"unknown op":        func(d *Device, a, b Buffer) { d.Combine(9, v(b), v(a), v(a), nil, store) },
		"short operand": func(d *Device, a, b Buffer) {
			d.MatMul(v(b, 0, 0, 2, 1), v(a, 0, 0, 3, 1), v(a, 0, 0, 2, 1), two, store)
		},
		"overlapping rows": func(d *Device, a, b Buffer) {
			d.MatMul(v(b, 0, 0, 1, 1), v(a, 0, 0, 2, 1), v(a, 0, 0, 2, 1), two, store)
		},
		"transposed result": func(d *Device, a, b Buffer) {
			d.MatMul(v(b, 0, 0, 1, 2), v(a, 0, 0, 2, 1), v(a, 0, 0, 2, 1), two, store)
		},
		"short bias": func(d *Device, a, b Buffer) {
			d.MatMul(v(b, 0, 0, 2, 1), v(a), v(a), Product{1, 1, 2, 2, 2, a.Slice(0, 1)}, store)
		},
		"column past the end": load(CSR{Rows: 1, Cols: 2, Start: []int32{0, 1}, Column: []int32{2}, Value: []float32{1}}),
		"falling row starts":  load(CSR{Rows: 2, Cols: 2, Start: []int32{0, 2, 1}, Column: []int32{0}, Value: []float32{1}}),
		"missing values":      load(CSR{Rows: 1, Cols: 2, Start: []int32{0, 1}, Column: []int32{0}}),
		"unloaded matrix":     func(d *Device, a, b Buffer) { d.SparseMul(a, new(Sparse), b, SparseProduct{Width: 2}) },
		"unknown function":    func(d *Device, a, _ Buffer) { d.Apply(99, 0, a, a) },
		"Apply":               func(d *Device, a, b Buffer) { d.Apply(Exp, 0, a, b) },
		"ApplyGrad":           func(d *Device, a, b Buffer) { d.ApplyGrad(Exp, 0, b, b, a) },
		"dropping all":        func(d *Device, a, _ Buffer) { d.Dropout(a, a, 1, 0) },
		"Adam's step 0":       func(d *Device, a, _ Buffer) { d.Adam(a, a, a, a, AdamStep{}) },
		"broken row":          func(d *Device, a, _ Buffer) { d.Softmax(a, a, 3) },
		"no width":            func(d *Device, a, _ Buffer) { d.SoftmaxGrad(a, a, 0) },
		"LayerNorm":           func(d *Device, a, b Buffer) { d.LayerNorm(b, b, a, b, a, a, 1) },
		"LayerNormGrad":       func(d *Device, a, b Buffer) { d.LayerNormGrad(b, b, a, a) },
		"GRU":                 func(d *Device, a, b Buffer) { d.GRU(a, b, b, a, 2) },
		"LSTM":                func(d *Device, a, b Buffer) { d.LSTM(a, a, b, a, 2) },
		"Max":                 func(d *Device, a, b Buffer) { d.Max(a, b, 2, 2) },
		"overflowing Max":     func(d *Device, a, _ Buffer) { d.Max(a, a, math.MaxInt/2+2, 2) },
		"closed":              func(d *Device, _, _ Buffer) { d.Close() },
	} {
		d := openCPU(t)
		a, b := d.Alloc(4), d.Alloc(6)
		misuse(d, a, b)
		first := d.Err()
		d.Softmax(a, b, -1)
		if later := d.Download(make([]float32, 4), a); first == nil || !errors.Is(later, first) {
			t.Errorf("%s: the error was %v, and later %v", name, first, later)
		}
	}
}

func TestDropoutKeepsTheMeanAndVariesWithTheSeed(t *testing.T) {
	const n = 100_000
	d := openCPU(t)
	b := d.Alloc(n)
	d.Upload(b, slices.Repeat([]float32{1}, n))
	for seed, want := range []float64{0.75, 0.75 * 0.75} {
		d.Dropout(b, b, 0.25, uint32(seed))
		values := make([]float32, n)
		if err := d.Download(values, b); err != nil {
			t.Fatal(err)
		}
		var kept, mean float64
		for _, v := range values {
			kept, mean = kept+min(float64(v), 1)/n, mean+float64(v)/n
		}
		if math.Abs(kept-want) > 0.01 || math.Abs(mean-1) > 0.02 {
			t.Errorf("pass %d kept %.3f with mean %.3f, want %.3f and 1", seed+1, kept, mean, want)
		}
	}
}
