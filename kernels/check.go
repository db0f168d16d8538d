package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"

	"tachostream/kernels/internal/portable"
)

// Check runs every operation on d, forward and backward and at awkward sizes,
// and compares the results with those of the plain CPU code. It returns how many
// cases agreed, and an error that names the first that did not.
func Check(d *Device) (passed int, err error) {
	oracle := &Device{name: "cpu", impl: portable.Backend{}}
	for _, c := range checkCases() {
		if err := c.compare(d, oracle, usualMargin); err != nil {
			return passed, fmt.Errorf("%s: %s: %w", d, c.name, err)
		}
		passed++
	}
	return passed, nil
}

type checkCase struct {
	name string
	run  func(*trial)
}

// tolerance is relative to the expected value, or to 1 if that is smaller.
const tolerance = 1e-4

func (c checkCase) compare(d, oracle *Device, margin int) error {
	got, err := c.results(d, margin)
	if err != nil {
		return err
	}
	want, err := c.results(oracle, margin)
	if err != nil {
		return err
	}
	for b := range want {
		for i, w := range want[b] {
			if g := got[b][i]; !agree(float64(g), float64(w)) {
				return fmt.Errorf("buffer %d has %g at %d, where the plain CPU code has %g", b, g, i-margin, w)
			}
		}
	}
	return nil
}

func agree(got, want float64) bool {
	if math.IsNaN(want) || math.IsInf(want, 0) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

// results returns all the buffers of the case, inputs too, with their margins.
func (c checkCase) results(d *Device, margin int) ([][]float32, error) {
	t := &trial{Device: d, margin: margin, source: rand.New(rand.NewPCG(1, 2))}
	c.run(t)
	var all [][]float32
	for _, b := range t.buffers {
		defer d.Free(b)
		values := make([]float32, b.Len())
		if err := d.Download(values, b); err != nil {
			return nil, err
		}
		all = append(all, values)
	}
	return all, nil
}

// trial makes the same buffers for a case on any device.
type trial struct {
	*Device
	margin  int
	source  *rand.Rand
	buffers []Buffer
}

// usualMargin is the values either side of a buffer, which show a stray write. It is
// odd so that nothing can rely on alignment.
const usualMargin = 17

func (t *trial) filled(n int, value func(i int) float32) Buffer {
	margin := t.margin
	values := make([]float32, n+2*margin)
	for i := range values {
		if values[i] = 1234; i >= margin && i < margin+n {
			values[i] = value(i - margin)
		}
	}
	b := t.Alloc(len(values))
	t.Upload(b, values)
	t.buffers = append(t.buffers, b)
	return b.Slice(margin, n)
}

func (t *trial) between(n int, low, high float32) Buffer {
	return t.filled(n, func(int) float32 { return low + (high-low)*t.source.Float32() })
}

func (t *trial) random(n int) Buffer { return t.between(n, -1, 1) }

// output is full of NaN unless it is to be added to, so that reading it shows.
func (t *trial) output(n int, accumulate bool) Buffer {
	if accumulate {
		return t.random(n)
	}
	return t.filled(n, func(int) float32 { return float32(math.NaN()) })
}

// view makes a buffer just long enough for the strides.
func view(size, stride []int, alloc func(n int) Buffer) View {
	var v View
	copy(v.Stride[:], stride)
	last := 0
	for axis, n := range size {
		last += (n - 1) * stride[axis]
	}
	v.Buffer = alloc(last + 1)
	return v
}
