package portable

import (
	"math"

	"tachostream/kernels/internal/backend"
)

func sigmoid(x float32) float32 { return float32(1 / (1 + math.Exp(-float64(x)))) }
func tanh(x float32) float32    { return float32(math.Tanh(float64(x))) }

func value(f backend.Func, p, x float64) float64 {
	switch f {
	case backend.ReLU:
		return max(x, 0) + p*min(x, 0)
	case backend.Sigmoid:
		return 1 / (1 + math.Exp(-x))
	case backend.Tanh:
		return math.Tanh(x)
	case backend.Exp:
		return math.Exp(x)
	case backend.Log:
		return math.Log(x)
	case backend.Softplus:
		return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x)))
	case backend.Abs:
		return math.Abs(x)
	case backend.Huber:
		inner := min(math.Abs(x), p)
		return inner * (math.Abs(x) - inner/2)
	case backend.Reciprocal:
		return 1 / x
	case backend.AtLeast:
		return max(x, p)
	case backend.AtMost:
		return min(x, p)
	}
	return x + p
}

// slope is the derivative at x, where y = f(x). At a kink it is PyTorch's choice.
func slope(f backend.Func, p, x, y float64) float64 {
	switch f {
	case backend.ReLU:
		return choose(x > 0, 1, p)
	case backend.Sigmoid:
		return y * (1 - y)
	case backend.Tanh:
		return 1 - y*y
	case backend.Exp:
		return y
	case backend.Log:
		return 1 / x
	case backend.Softplus:
		return 1 / (1 + math.Exp(-x))
	case backend.Abs:
		return choose(x > 0, 1, choose(x < 0, -1, 0))
	case backend.Huber:
		return max(-p, min(x, p))
	case backend.Reciprocal:
		return -y * y
	case backend.AtLeast:
		return choose(x >= p, 1, 0)
	case backend.AtMost:
		return choose(x <= p, 1, 0)
	}
	return 1
}

func choose(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

func (Backend) Apply(f backend.Func, param float32, y, x mem) {
	for i, v := range x.Host {
		y.Host[i] = float32(value(f, float64(param), float64(v)))
	}
}

func (Backend) ApplyGrad(f backend.Func, param float32, grad, x, y mem) {
	for i, v := range x.Host {
		grad.Host[i] *= float32(slope(f, float64(param), float64(v), float64(y.Host[i])))
	}
}

func (Backend) Dropout(y, x mem, seed, threshold uint32, scale float32) {
	for i, v := range x.Host {
		if backend.Hash(seed, uint32(i)) < threshold {
			v = 0
		}
		y.Host[i] = v * scale
	}
}

func (Backend) Adam(w, m, v, grad mem, a backend.Adam) {
	for i, weight := range w.Host {
		g := a.GradScale * grad.Host[i]
		m.Host[i] = a.Beta1*m.Host[i] + (1-a.Beta1)*g
		v.Host[i] = a.Beta2*v.Host[i] + (1-a.Beta2)*g*g
		root := float32(math.Sqrt(float64(v.Host[i])))
		w.Host[i] = a.Shrink*weight - a.Rate*m.Host[i]/(root*a.InvRoot+a.Epsilon)
	}
}
