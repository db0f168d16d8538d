package kernels

// The operations here work on R rows of W values.

// inRows reports whether b is one or more whole rows.
func inRows(b Buffer, width int) bool { return width > 0 && b.Len() > 0 && b.Len()%width == 0 }

// isTimes reports whether b is n > 0 times as long as part, with no product to overflow.
func isTimes(b Buffer, n int, part Buffer) bool { return inRows(b, n) && b.Len()/n == part.Len() }

// Softmax stores the softmax of each row of x [R,W] in y, which may be x.
func (d *Device) Softmax(y, x Buffer, width int) {
	if d.ready("Softmax", inRows(x, width) && sameLen(y, x), y, x) {
		d.impl.Softmax(y.mem, x.mem, width)
	}
}

// SoftmaxGrad turns grad from the gradient of Softmax's y into that of its x.
func (d *Device) SoftmaxGrad(grad, y Buffer, width int) {
	if d.ready("SoftmaxGrad", inRows(y, width) && sameLen(grad, y), grad, y) {
		d.impl.SoftmaxGrad(grad.mem, y.mem, width)
	}
}

// LayerNorm standardises each row of x [R,W] into normal [R,W], keeps the
// factors 1/√(variance+epsilon) in invStd [R], and stores normal·gain + bias in
// y [R,W]. gain and bias are [W].
func (d *Device) LayerNorm(y, normal, invStd, x, gain, bias Buffer, epsilon float32) {
	fits := sameLen(y, normal, x) && sameLen(gain, bias) && isTimes(x, invStd.Len(), gain)
	if d.ready("LayerNorm", fits, y, normal, invStd, x, gain, bias) {
		d.impl.LayerNorm(y.mem, normal.mem, invStd.mem, x.mem, gain.mem, bias.mem, epsilon)
	}
}

// LayerNormGrad turns grad from the gradient of LayerNorm's y into that of its x.
func (d *Device) LayerNormGrad(grad, normal, invStd, gain Buffer) {
	fits := sameLen(grad, normal) && isTimes(grad, invStd.Len(), gain)
	if d.ready("LayerNormGrad", fits, grad, normal, invStd, gain) {
		d.impl.LayerNormGrad(grad.mem, normal.mem, invStd.mem, gain.mem)
	}
}

// GRU advances the state prev [R,W] to next [R,W]. gates and hidden [R,3W] hold
// the projections of the input and of prev, in the order reset, update, new.
// gates is overwritten with the activations, which GRUGrad needs.
func (d *Device) GRU(next, gates, hidden, prev Buffer, width int) {
	if d.ready("GRU", fitsGRU(next, gates, hidden, prev, width), next, gates, hidden, prev) {
		d.impl.GRU(next.mem, gates.mem, hidden.mem, prev.mem, width)
	}
}

// GRUGrad takes the gradient of next in grad, and gates and hidden as GRU left
// them. It overwrites gates and hidden with the gradients of the projections,
// and grad with the part of prev's gradient that does not pass through hidden.
func (d *Device) GRUGrad(grad, gates, hidden, prev Buffer, width int) {
	if d.ready("GRUGrad", fitsGRU(grad, gates, hidden, prev, width), grad, gates, hidden, prev) {
		d.impl.GRUGrad(grad.mem, gates.mem, hidden.mem, prev.mem, width)
	}
}

func fitsGRU(state, gates, hidden, prev Buffer, width int) bool {
	return inRows(prev, width) && sameLen(state, prev) && sameLen(gates, hidden) && isTimes(gates, 3, prev)
}

// LSTM advances the cell prevC [R,W] to c and gives the output h, both [R,W].
// gates [R,4W] holds the summed projections, in the order input, forget, cell,
// output. It is overwritten with the activations, which LSTMGrad needs.
func (d *Device) LSTM(h, c, gates, prevC Buffer, width int) {
	fits := inRows(c, width) && sameLen(h, c, prevC) && isTimes(gates, 4, c)
	if d.ready("LSTM", fits, h, c, gates, prevC) {
		d.impl.LSTM(h.mem, c.mem, gates.mem, prevC.mem, width)
	}
}

// LSTMGrad turns gradC from the gradient of c into that of prevC, and gates, as
// LSTM left it, into the gradient of the projections.
func (d *Device) LSTMGrad(gradC, gates, gradH, c, prevC Buffer, width int) {
	fits := inRows(c, width) && sameLen(gradC, gradH, c, prevC) && isTimes(gates, 4, c)
	if d.ready("LSTMGrad", fits, gradC, gates, gradH, c, prevC) {
		d.impl.LSTMGrad(gradC.mem, gates.mem, gradH.mem, c.mem, prevC.mem, width)
	}
}

// Max stores in y [R,W] the greatest of each count rows of x [R,count,W].
func (d *Device) Max(y, x Buffer, count, width int) {
	if d.ready("Max", inRows(y, width) && isTimes(x, count, y), y, x) {
		d.impl.Max(y.mem, x.mem, count, width)
	}
}

// MaxGrad stores the gradient of Max's x. Of equal values, the first gets it all.
func (d *Device) MaxGrad(gradX, gradY, x Buffer, count, width int) {
	if d.ready("MaxGrad", inRows(gradY, width) && isTimes(x, count, gradY) && sameLen(gradX, x), gradX, gradY, x) {
		d.impl.MaxGrad(gradX.mem, gradY.mem, x.mem, count, width)
	}
}
