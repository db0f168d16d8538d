package nn

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func mustRead(t *testing.T, tape *Tape, x *Tensor) []float32 {
	t.Helper()
	values := make([]float32, x.Len())
	if err := tape.Read(values, x); err != nil {
		t.Fatal(err)
	}
	return values
}

func near(got, want []float32) bool {
	return slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 })
}

// A gradient check cannot see a forward pass that is wrong but consistent.
func TestValuesWorkedOutOnPaper(t *testing.T) {
	g := NewTape(openCPU(t), 1)
	x := g.Borrow([]float32{1, 2, 3, 4, 5, 6}, 2, 3)
	row, column := g.Input([]float32{1, 0, -1}, 3), g.Input([]float32{1, 2}, 2, 1)
	ones := g.Input([]float32{1, 1, 1}, 3)
	for name, c := range map[string]struct {
		got   *Tensor
		shape []int
		want  []float32
	}{
		"broadcast": {g.Sub(row, column), []int{2, 3}, []float32{0, -1, -2, -1, -2, -3}},
		"div":       {g.Div(x, column), []int{2, 3}, []float32{1, 2, 3, 2, 2.5, 3}},
		"clamp":     {g.Clamp(x, 2, 4), []int{2, 3}, []float32{2, 2, 3, 4, 4, 4}},
		"transpose": {g.Transpose(x, 0, 1), []int{3, 2}, []float32{1, 4, 2, 5, 3, 6}},
		"slice":     {g.Slice(x, 1, 1, 3), []int{2, 2}, []float32{2, 3, 5, 6}},
		"at":        {g.At(x, -1, -1), []int{2}, []float32{3, 6}},
		"concat":    {g.Concat(1, column, x), []int{2, 4}, []float32{1, 1, 2, 3, 2, 4, 5, 6}},
		"stack":     {g.Stack(-1, row, ones), []int{3, 2}, []float32{1, 1, 0, 1, -1, 1}},
		"gather":    {g.Gather(x, 1, picks), []int{2, 4}, []float32{3, 0, 1, 3, 6, 0, 4, 6}},
		"mean":      {g.Mean(x, 0), []int{3}, []float32{2.5, 3.5, 4.5}},
		"max":       {g.Max(x, 1), []int{2}, []float32{3, 6}},
		"matmul":    {g.MatMul(g.Transpose(column, 0, 1), x), []int{1, 3}, []float32{9, 12, 15}},
		"linear":    {g.Linear(row, x, column), []int{2}, []float32{-1, 0}},
		"sparse":    {g.SparseMul(g.Sparse(lopsided), g.Unsqueeze(row, 1)), []int{4, 1}, []float32{3, 0, 0, 1.5}},
		"softmax":   {g.Softmax(g.Log(g.At(x, 0, 0))), []int{3}, []float32{1. / 6, 2. / 6, 3. / 6}},
		"norm":      {g.LayerNorm(g.At(x, 0, 1), ones, row, 0), []int{3}, []float32{1 - 1.224745, 0, 1.224745 - 1}},
		"mse":       {g.MSE(row, ones, g.At(x, 0, 0)), nil, []float32{14. / 3}},
		"huber":     {g.Huber(row, ones, nil, 1), nil, []float32{2. / 3}},
		"poisson":   {g.Poisson(row, ones, nil), nil, []float32{(math.E + 1 + 1/math.E) / 3}},
		"bce":       {g.BCE(row, ones, nil), nil, []float32{(0.313262 + 0.693147 + 1.313262) / 3}},
	} {
		if got := mustRead(t, g, c.got); !near(got, c.want) || !slices.Equal(c.got.Shape(), c.shape) {
			t.Errorf("%s is %v shaped %v, want %v shaped %v", name, got, c.got.Shape(), c.want, c.shape)
		}
	}
}

func TestConvPadsWithZeros(t *testing.T) {
	p := NewParams(openCPU(t), 1)
	conv := NewConv(p, "c", ConvSize{Height: 2, Width: 2, KernelHeight: 1, KernelWidth: 3, In: 1, Out: 1})
	if err := p.Import(map[string][]float32{"c.weight": {100, 10, 1}, "c.bias": {0.5}}); err != nil {
		t.Fatal(err)
	}
	g := NewTape(p.Device(), 1)
	if got := mustRead(t, g, conv.Apply(g, g.Input([]float32{1, 2, 3, 4}, 4, 1))); !near(got, []float32{12.5, 120.5, 34.5, 340.5}) {
		t.Errorf("got %v", got)
	}
}

// Inference keeps one step's gates where training keeps them all.
func TestInferenceGivesTheSameValues(t *testing.T) {
	for name, build := range graphs {
		p := NewParams(openCPU(t), 1)
		forward, g := build(p), NewTape(p.Device(), 1)
		inferred := mustRead(t, g, forward(g))
		g.Reset(Differentiate)
		if !slices.Equal(inferred, mustRead(t, g, forward(g))) {
			t.Errorf("%s differs between the modes", name)
		}
	}
}

func TestShapesThatDoNotFitAreNamed(t *testing.T) {
	g := NewTape(openCPU(t), 1)
	x, column := g.Zeros(2, 3), g.Zeros(2, 1)
	for name, misuse := range map[string]func(){
		"add":     func() { g.Add(x, g.Zeros(2)) },
		"matmul":  func() { g.MatMul(x, x) },
		"reshape": func() { g.Reshape(x, 4, -1) },
		"permute": func() { g.Permute(x, 0, 0) },
		"slice":   func() { g.Slice(x, 1, 2, 4) },
		"concat":  func() { g.Concat(0, x, column) },
		"loss":    func() { g.MSE(column, x, nil) },
		"weight":  func() { g.MSE(column, column, x) },
	} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, "[2 3]") {
					t.Errorf("%s: the panic was %q", name, message)
				}
			}()
			misuse()
		}()
	}
}

func TestStartingWeightsDependOnSeedAndNameAlone(t *testing.T) {
	weights := func(seed uint64, names ...string) []float32 {
		p := NewParams(openCPU(t), seed)
		for _, name := range names {
			p.New(name, Normal(1), 4)
		}
		all, _ := p.Export()
		return all["w"]
	}
	if !slices.Equal(weights(1, "w"), weights(1, "other", "w")) || slices.Equal(weights(1, "w"), weights(2, "w")) {
		t.Error("a weight must follow its seed and ignore other layers")
	}
}

func TestImportRefusesOtherWeightsAndChangesNothing(t *testing.T) {
	p := NewParams(openCPU(t), 1)
	p.New("a", Fill(1), 1)
	p.New("b", Fill(1), 2)
	for want, weights := range map[string]map[string][]float32{
		`"b" has 0 values`: {"a": {5}},
		`"b" has 1 values`: {"a": {5}, "b": {5}},
		`no weight "c"`:    {"a": {5}, "b": {5, 5}, "c": {5}},
	} {
		err := p.Import(weights)
		if now, _ := p.Export(); err == nil || !strings.Contains(err.Error(), want) || now["a"][0] != 1 {
			t.Errorf("got %v and weights %v, want %s", err, now, want)
		}
	}
}

func TestAdam(t *testing.T) {
	// The gradient is (3, 4). A first step moves each weight by rate · g/(|g|+epsilon).
	for name, c := range map[string]struct {
		adjust func(*Adam)
		want   []float32
	}{
		"plain":   {func(*Adam) {}, []float32{0.9, 0.9}},
		"decay":   {func(a *Adam) { a.Decay = 0.5 }, []float32{0.85, 0.85}},
		"clipped": {func(a *Adam) { a.ClipNorm, a.Epsilon = 1, 1 }, []float32{1 - 0.1*0.6/1.6, 1 - 0.1*0.8/1.8}},
	} {
		p := NewParams(openCPU(t), 1)
		w, unused := p.New("w", Fill(1), 2), p.New("unused", Fill(1), 1)
		adam, g := NewAdam(p, 0.1), NewTape(p.Device(), 1)
		c.adjust(adam)
		step := func(gradient ...float32) error {
			g.Reset(Train)
			g.Backward(sumAll(g, g.Mul(w, g.Input(gradient, 2))))
			return adam.Step()
		}
		if err := step(float32(math.NaN()), 0); !errors.Is(err, ErrDiverged) {
			t.Errorf("%s: a NaN gradient gave %v", name, err)
		}
		if err := step(3, 4); err != nil || !near(mustRead(t, g, w), c.want) || mustRead(t, g, unused)[0] != 1 {
			t.Errorf("%s: got %v and error %v, want %v", name, mustRead(t, g, w), err, c.want)
		}
	}
}
