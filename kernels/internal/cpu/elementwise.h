// Kernels in which each element stands alone.

KERNEL void apply(const job *j, float *out, const float *in, idx from, idx to) {
	const vec p = splat(j->scale), zero = splat(0);
	vec spare;
#define CASE(name, result) \
	case name: EACH_VECTOR(from, to, vec x = load(in + i, n); store(out + i, result, n)); break
	switch (j->op) {
		CASE(RELU, mul_add(at_most(x, zero), p, at_least(x, zero)));
		CASE(SIGMOID, sigmoid(x));
		CASE(TANH, hyperbolic_tan(x));
		CASE(EXP, exponential(x));
		CASE(LOG, logarithm(x));
		CASE(SOFTPLUS, at_least(x, zero) + log_near_one(exponential(-magnitude(x))));
		CASE(ABS, magnitude(x));
		CASE(HUBER, (spare = at_most(magnitude(x), p), spare * (magnitude(x) - spare * 0.5f)));
		CASE(RECIPROCAL, 1 / x);
		CASE(SHIFT, x + p);
		CASE(AT_LEAST, at_least(x, p));
		CASE(AT_MOST, at_most(x, p));
	}
#undef CASE
}

KERNEL void apply_grad(const job *j, float *grad, const float *x, const float *y, idx from, idx to) {
	const vec p = splat(j->scale), zero = splat(0), one = splat(1);
#define CASE(name, source, slope) \
	case name: EACH_VECTOR(from, to, vec v = load(source + i, n); store(grad + i, load(grad + i, n) * (slope), n)); break
	switch (j->op) {
		CASE(RELU, x, choose(v > 0, one, p));
		CASE(SIGMOID, y, v * (1 - v));
		CASE(TANH, y, 1 - v * v);
		CASE(EXP, y, v);
		CASE(LOG, x, 1 / v);
		CASE(SOFTPLUS, x, sigmoid(v));
		CASE(ABS, x, choose(v > 0, one, choose(v < 0, -one, zero)));
		CASE(HUBER, x, clamp(v, -p[0], p[0]));
		CASE(RECIPROCAL, y, -v * v);
		CASE(AT_LEAST, x, choose(v >= p, one, zero));
		CASE(AT_MOST, x, choose(v <= p, one, zero));
	}
#undef CASE
}

// hash is backend.Hash.
INLINE uvec hash(uint32_t seed, uvec i) {
	uvec h = i * 0x9e3779b9u + seed;
	h = (h ^ h >> 16) * 0x85ebca6bu;
	h = (h ^ h >> 13) * 0xc2b2ae35u;
	return h ^ h >> 16;
}

KERNEL void dropout(const job *j, float *y, const float *x, idx from, idx to) {
	const job s = *j;
	EACH_VECTOR(from, to, {
		ivec keep = hash(s.seed, (uvec)lane_numbers() + (uint32_t)i) >= s.threshold;
		store(y + i, choose(keep, load(x + i, n) * s.scale, splat(0)), n);
	});
}

KERNEL void adam(const job *j, float *weights, float *first, float *second, const float *grad, idx from, idx to) {
	const job s = *j;
	EACH_VECTOR(from, to, {
		vec w = load(weights + i, n), g = load(grad + i, n) * s.scale;
		vec m = mul_add(load(first + i, n), splat(s.beta1), g * (1 - s.beta1));
		vec v = mul_add(load(second + i, n), splat(s.beta2), g * g * (1 - s.beta2));
		store(first + i, m, n);
		store(second + i, v, n);
		store(weights + i, mul_add(w, splat(s.shrink), -s.rate * m / mul_add(root(v), splat(s.inv_root), splat(s.epsilon))), n);
	});
}
