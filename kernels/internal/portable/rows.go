package portable

import (
	"math"
	"slices"
)

func row(m mem, r, width int) []float32 { return m.Host[r*width:][:width] }

func (Backend) Softmax(y, x mem, width int) {
	for r := range x.Len / width {
		in, out := row(x, r, width), row(y, r, width)
		top := slices.Max(in)
		var sum float64
		for j, v := range in {
			e := math.Exp(float64(v - top))
			out[j] = float32(e)
			sum += e
		}
		for j := range out {
			out[j] /= float32(sum)
		}
	}
}

func (Backend) SoftmaxGrad(grad, y mem, width int) {
	for r := range y.Len / width {
		g, out := row(grad, r, width), row(y, r, width)
		var dot float64
		for j, v := range out {
			dot += float64(g[j] * v)
		}
		for j, v := range out {
			g[j] = v * (g[j] - float32(dot))
		}
	}
}

func (Backend) LayerNorm(y, normal, invStd, x, gain, bias mem, epsilon float32) {
	width := gain.Len
	for r := range invStd.Len {
		in, norm, out := row(x, r, width), row(normal, r, width), row(y, r, width)
		var sum, squares float64
		for _, v := range in {
			sum += float64(v)
		}
		mean := sum / float64(width)
		for _, v := range in {
			squares += (float64(v) - mean) * (float64(v) - mean)
		}
		factor := 1 / math.Sqrt(squares/float64(width)+float64(epsilon))
		invStd.Host[r] = float32(factor)
		for j, v := range in {
			norm[j] = float32((float64(v) - mean) * factor)
			out[j] = norm[j]*gain.Host[j] + bias.Host[j]
		}
	}
}

func (Backend) LayerNormGrad(grad, normal, invStd, gain mem) {
	width := gain.Len
	for r, factor := range invStd.Host {
		g, norm := row(grad, r, width), row(normal, r, width)
		var sum, dot float64
		for j := range g {
			g[j] *= gain.Host[j]
			sum += float64(g[j])
			dot += float64(g[j] * norm[j])
		}
		for j := range g {
			g[j] = factor * (g[j] - (float32(sum)+norm[j]*float32(dot))/float32(width))
		}
	}
}

func (Backend) GRU(next, gates, hidden, prev mem, w int) {
	for i, h := range prev.Host {
		at := i/w*3*w + i%w
		g, hid := gates.Host[at:], hidden.Host[at:]
		r, z := sigmoid(g[0]+hid[0]), sigmoid(g[w]+hid[w])
		n := tanh(g[2*w] + r*hid[2*w])
		g[0], g[w], g[2*w] = r, z, n
		next.Host[i] = n + z*(h-n)
	}
}

func (Backend) GRUGrad(grad, gates, hidden, prev mem, w int) {
	for i, h := range prev.Host {
		at := i/w*3*w + i%w
		g, hid, dh := gates.Host[at:], hidden.Host[at:], grad.Host[i]
		r, z, n := g[0], g[w], g[2*w]
		dn := dh * (1 - z) * (1 - n*n)
		dz := dh * (h - n) * z * (1 - z)
		dr := dn * hid[2*w] * r * (1 - r)
		g[0], g[w], g[2*w] = dr, dz, dn
		hid[0], hid[w], hid[2*w] = dr, dz, dn*r
		grad.Host[i] = dh * z
	}
}

func (Backend) LSTM(h, c, gates, prevC mem, w int) {
	for i, before := range prevC.Host {
		g := gates.Host[i/w*4*w+i%w:]
		in, forget, cell, out := sigmoid(g[0]), sigmoid(g[w]), tanh(g[2*w]), sigmoid(g[3*w])
		g[0], g[w], g[2*w], g[3*w] = in, forget, cell, out
		c.Host[i] = forget*before + in*cell
		h.Host[i] = out * tanh(c.Host[i])
	}
}

func (Backend) LSTMGrad(gradC, gates, gradH, c, prevC mem, w int) {
	for i, before := range prevC.Host {
		g := gates.Host[i/w*4*w+i%w:]
		in, forget, cell, out := g[0], g[w], g[2*w], g[3*w]
		squashed, dh := tanh(c.Host[i]), gradH.Host[i]
		dc := gradC.Host[i] + dh*out*(1-squashed*squashed)
		g[0] = dc * cell * in * (1 - in)
		g[w] = dc * before * forget * (1 - forget)
		g[2*w] = dc * in * (1 - cell*cell)
		g[3*w] = dh * squashed * out * (1 - out)
		gradC.Host[i] = dc * forget
	}
}

// greatest returns the place of the first maximum, or of a NaN, among count values.
func greatest(x []float32, first, count, stride int) int {
	best := first
	for at := first + stride; at < first+count*stride; at += stride {
		if x[at] > x[best] || math.IsNaN(float64(x[at])) {
			best = at
		}
	}
	return best
}

func (Backend) Max(y, x mem, count, width int) {
	for r := range y.Len / width {
		for j := range width {
			y.Host[r*width+j] = x.Host[greatest(x.Host, r*count*width+j, count, width)]
		}
	}
}

func (Backend) MaxGrad(gradX, gradY, x mem, count, width int) {
	clear(gradX.Host)
	for r := range gradY.Len / width {
		for j, g := range row(gradY, r, width) {
			gradX.Host[greatest(x.Host, r*count*width+j, count, width)] = g
		}
	}
}
