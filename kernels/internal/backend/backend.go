// Package backend is the contract between package kernels and its devices.
// Package kernels documents each operation and checks every size, stride and
// index first, so a back end trusts its arguments and never sees empty work.
package backend

// MaxRank is the greatest number of axes in a Loop.
const MaxRank = 6

// Mem is a run of 4-byte words: in Host on the CPU, at Addr on a GPU.
type Mem struct {
	Host []float32
	Addr uint64
	Len  int
}

// Slice returns n words from offset on.
func (m Mem) Slice(offset, n int) Mem {
	switch {
	case m.Host != nil:
		return Mem{Host: m.Host[offset : offset+n : offset+n], Len: n}
	case m.Addr != 0:
		return Mem{Addr: m.Addr + 4*uint64(offset), Len: n}
	}
	return Mem{Len: n}
}

// Func is an element-wise function. The C and CUDA sources repeat this order.
type Func int32

// The element-wise functions.
const (
	ReLU Func = iota
	Sigmoid
	Tanh
	Exp
	Log
	Softplus
	Abs
	Huber
	Reciprocal
	Shift
	AtLeast
	AtMost
	FuncCount
)

// Op joins two elements in a Loop.
type Op int32

// The ways to join. Zero reads neither operand, and Copy only the first.
const (
	Copy Op = iota
	Add
	Sub
	Mul
	Zero
)

// Loop is dst = Scale·Op(a, b), or += with Accumulate, over Rank ≥ 1 axes.
// If Dst has a zero stride, Accumulate is set.
type Loop struct {
	Op              Op
	Rank            int
	Size, Dst, A, B [MaxRank]int
	Scale           float32
	Accumulate      bool
}

// Product is c[M,N] = Scale·a[M,K]·b[K,N] + bias[N], or += with Accumulate,
// Outer×Inner times. Strides are by outer, inner, row and column. C[3] is 1.
// There is no bias with Accumulate.
type Product struct {
	Outer, Inner, M, N, K int
	C, A, B               [4]int
	Scale                 float32
	Accumulate            bool
}

// Sparse is a matrix in compressed rows. Start and Column hold int32 bits.
type Sparse struct {
	Rows, Cols           int
	Start, Column, Value Mem
}

// Adam is one update, with the bias corrections folded into Rate and InvRoot:
//
//	g = GradScale·grad
//	w = Shrink·w − Rate·m / (√v·InvRoot + Epsilon)
type Adam struct {
	Rate, Beta1, Beta2, Epsilon, InvRoot, GradScale, Shrink float32
}

// Backend is a device. It is safe for concurrent use.
type Backend interface {
	Describe() string
	// Err returns the first failure. Later operations do nothing.
	Err() error
	Close() error

	Alloc(n int) (Mem, error)
	Free(m Mem)
	Upload(dst Mem, src []float32)
	Download(dst []float32, src Mem)

	Combine(dst, a, b Mem, l Loop)
	MatMul(c, a, b, bias Mem, p Product)
	SparseMul(y Mem, s Sparse, x Mem, width int, accumulate bool)
	Apply(f Func, param float32, y, x Mem)
	ApplyGrad(f Func, param float32, grad, x, y Mem)
	// Dropout keeps element i, times scale, if Hash(seed, i) ≥ threshold.
	Dropout(y, x Mem, seed, threshold uint32, scale float32)
	Max(y, x Mem, count, width int)
	MaxGrad(gradX, gradY, x Mem, count, width int)
	Softmax(y, x Mem, width int)
	SoftmaxGrad(grad, y Mem, width int)
	LayerNorm(y, normal, invStd, x, gain, bias Mem, epsilon float32)
	LayerNormGrad(grad, normal, invStd, gain Mem)
	GRU(next, gates, hidden, prev Mem, width int)
	GRUGrad(grad, gates, hidden, prev Mem, width int)
	LSTM(h, c, gates, prevC Mem, width int)
	LSTMGrad(gradC, gates, gradH, c, prevC Mem, width int)
	Adam(w, m, v, grad Mem, a Adam)
}

// Hash is the random number of element i. Being a pure function, it gives every
// device the same dropout mask, and the backward pass need not store it. The
// mixer is MurmurHash3's finaliser.
func Hash(seed, i uint32) uint32 {
	h := i*0x9e3779b9 + seed
	h = (h ^ h>>16) * 0x85ebca6b
	h = (h ^ h>>13) * 0xc2b2ae35
	return h ^ h>>16
}
