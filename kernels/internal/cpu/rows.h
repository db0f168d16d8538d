// Kernels on rows of w values.

// Each pass covers several rows before the next begins. Short rows then overlap
// in the pipeline, and the exponentials fill whole vectors.
KERNEL void softmax(float *y, const float *x, idx w, idx from, idx to) {
	const idx group = 2048 / w + 1;
	for (; from < to; from += group) {
		const idx begin = from * w, end = least(from + group, to) * w;
		for (idx at = begin; at < end; at += w) {
			vec top = splat(-__builtin_inff());
			EACH_VECTOR(at, at + w, top = at_least(padded(load(x + i, n), n, -__builtin_inff()), top));
			top = splat(lane_max(top));
			EACH_VECTOR(at, at + w, store(y + i, load(x + i, n) - top, n));
		}
		EACH_VECTOR(begin, end, store(y + i, exponential(load(y + i, n)), n));
		for (idx at = begin; at < end; at += w) {
			vec sum = splat(0);
			EACH_VECTOR(at, at + w, sum += load(y + i, n));
			const float share = 1 / lane_sum(sum);
			EACH_VECTOR(at, at + w, store(y + i, load(y + i, n) * share, n));
		}
	}
}

KERNEL void softmax_grad(float *grad, const float *y, idx w, idx from, idx to) {
	for (idx at = from * w; at < to * w; at += w) {
		vec dots = splat(0);
		EACH_VECTOR(at, at + w, dots = mul_add(load(grad + i, n), load(y + i, n), dots));
		const float dot = lane_sum(dots);
		EACH_VECTOR(at, at + w, store(grad + i, load(y + i, n) * (load(grad + i, n) - dot), n));
	}
}

KERNEL void layer_norm(const job *j, float *const *p, idx from, idx to) {
	const idx w = j->width;
	const float *gain = p[4], *bias = p[5], share = 1.f / w;
	for (idx r = from; r < to; r++) {
		float *y = p[0] + r * w, *normal = p[1] + r * w;
		const float *x = p[3] + r * w;
		vec sum = splat(0), squares = splat(0);
		EACH_VECTOR(0, w, sum += load(x + i, n));
		const vec mean = splat(lane_sum(sum) / w);
		EACH_VECTOR(0, w, vec d = padded(load(x + i, n) - mean, n, 0); squares = mul_add(d, d, squares));
		const vec factor = 1 / root(splat(lane_sum(squares) * share + j->epsilon));
		p[2][r] = factor[0];
		EACH_VECTOR(0, w, {
			vec v = (load(x + i, n) - mean) * factor;
			store(normal + i, v, n);
			store(y + i, mul_add(v, load(gain + i, n), load(bias + i, n)), n);
		});
	}
}

KERNEL void layer_norm_grad(float *const *p, idx w, idx from, idx to) {
	const float *gain = p[3], share = 1.f / w;
	for (idx r = from; r < to; r++) {
		float *grad = p[0] + r * w;
		const float *normal = p[1] + r * w, factor = p[2][r];
		vec sum = splat(0), dot = splat(0);
		EACH_VECTOR(0, w, vec g = load(grad + i, n) * load(gain + i, n); sum += g; dot = mul_add(g, load(normal + i, n), dot));
		sum = splat(lane_sum(sum) * share), dot = splat(lane_sum(dot) * share);
		EACH_VECTOR(0, w, store(grad + i, (load(grad + i, n) * load(gain + i, n) - mul_add(load(normal + i, n), dot, sum)) * factor, n));
	}
}

// The gate kernels also go a group of rows at a time, so that no pass waits on a
// chain of two activations.
INLINE idx gate_group(idx w) { return 256 / w + 1; }

KERNEL void gru(float *const *p, idx w, idx from, idx to) {
	for (; from < to; from += gate_group(w)) {
		const idx end = least(from + gate_group(w), to);
		for (idx r = from; r < end; r++) {
			float *gates = p[1] + 3 * r * w, *hidden = p[2] + 3 * r * w;
			EACH_VECTOR(0, 2 * w, store(gates + i, sigmoid(load(gates + i, n) + load(hidden + i, n)), n));
		}
		for (idx r = from; r < end; r++) {
			float *next = p[0] + r * w, *gates = p[1] + 3 * r * w, *hidden = p[2] + 3 * r * w, *prev = p[3] + r * w;
			EACH_VECTOR(0, w, {
				vec fresh = hyperbolic_tan(mul_add(load(gates + i, n), load(hidden + 2 * w + i, n), load(gates + 2 * w + i, n)));
				store(gates + 2 * w + i, fresh, n);
				store(next + i, mul_add(load(gates + w + i, n), load(prev + i, n) - fresh, fresh), n);
			});
		}
	}
}

KERNEL void gru_grad(float *const *p, idx w, idx from, idx to) {
	for (idx r = from; r < to; r++) {
		float *grad = p[0] + r * w, *gates = p[1] + 3 * r * w, *hidden = p[2] + 3 * r * w, *prev = p[3] + r * w;
		EACH_VECTOR(0, w, {
			vec reset = load(gates + i, n), update = load(gates + w + i, n), fresh = load(gates + 2 * w + i, n);
			vec dh = load(grad + i, n), d_fresh = dh * (1 - update) * (1 - fresh * fresh);
			vec d_update = dh * (load(prev + i, n) - fresh) * update * (1 - update);
			vec d_reset = d_fresh * load(hidden + 2 * w + i, n) * reset * (1 - reset);
			store(gates + i, d_reset, n), store(gates + w + i, d_update, n), store(gates + 2 * w + i, d_fresh, n);
			store(hidden + i, d_reset, n), store(hidden + w + i, d_update, n), store(hidden + 2 * w + i, d_fresh * reset, n);
			store(grad + i, dh * update, n);
		});
	}
}

KERNEL void lstm(float *const *p, idx w, idx from, idx to) {
	for (; from < to; from += gate_group(w)) {
		const idx end = least(from + gate_group(w), to);
		for (float *gates = p[2] + 4 * from * w; gates < p[2] + 4 * end * w; gates += 4 * w) {
			EACH_VECTOR(0, 2 * w, store(gates + i, sigmoid(load(gates + i, n)), n));
			EACH_VECTOR(2 * w, 3 * w, store(gates + i, hyperbolic_tan(load(gates + i, n)), n));
			EACH_VECTOR(3 * w, 4 * w, store(gates + i, sigmoid(load(gates + i, n)), n));
		}
		for (idx r = from; r < end; r++) {
			float *h = p[0] + r * w, *c = p[1] + r * w, *gates = p[2] + 4 * r * w, *prev = p[3] + r * w;
			EACH_VECTOR(0, w, {
				vec cell = mul_add(load(gates + w + i, n), load(prev + i, n), load(gates + i, n) * load(gates + 2 * w + i, n));
				store(c + i, cell, n);
				store(h + i, load(gates + 3 * w + i, n) * hyperbolic_tan(cell), n);
			});
		}
	}
}

KERNEL void lstm_grad(float *const *p, idx w, idx from, idx to) {
	for (idx r = from; r < to; r++) {
		float *grad_c = p[0] + r * w, *gates = p[1] + 4 * r * w, *grad_h = p[2] + r * w, *c = p[3] + r * w, *prev = p[4] + r * w;
		EACH_VECTOR(0, w, {
			vec in = load(gates + i, n), forget = load(gates + w + i, n);
			vec cell = load(gates + 2 * w + i, n), out = load(gates + 3 * w + i, n);
			vec squashed = hyperbolic_tan(load(c + i, n)), dh = load(grad_h + i, n);
			vec dc = mul_add(dh * out, 1 - squashed * squashed, load(grad_c + i, n));
			store(gates + i, dc * cell * in * (1 - in), n);
			store(gates + w + i, dc * load(prev + i, n) * forget * (1 - forget), n);
			store(gates + 2 * w + i, dc * in * (1 - cell * cell), n);
			store(gates + 3 * w + i, dh * squashed * out * (1 - out), n);
			store(grad_c + i, dc * forget, n);
		});
	}
}
