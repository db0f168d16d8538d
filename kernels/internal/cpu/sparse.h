// The sparse product. p is y, start, column, value, x; size is rows, columns.

typedef int32_t word __attribute__((may_alias));

// sparse_span sums `count` vectors of one output row in registers. The last has n lanes.
INLINE void sparse_span(const int count, idx n, float *y, const float *x, idx w, const word *column, const float *value, idx entries, int accumulate) {
	vec sum[4];
	UNROLLED for (int v = 0; v < count; v++) sum[v] = accumulate ? load(y + v * LANES, n) : splat(0);
	for (idx e = 0; e < entries; e++) {
		const float *row = x + column[e] * w;
		UNROLLED for (int v = 0; v < count; v++) sum[v] = mul_add(splat(value[e]), load(row + v * LANES, n), sum[v]);
	}
	UNROLLED for (int v = 0; v < count; v++) store(y + v * LANES, sum[v], n);
}

KERNEL void sparse(const job *j, float *const *p, idx from, idx to) {
	const idx w = j->width, rows = j->size[0], cols = j->size[1];
	const int accumulate = j->accumulate;
	const word *start = (const word *)p[1];
	const float *x = p[4] + from / rows * cols * w;
	idx r = from % rows;
	for (float *y = p[0] + from * w; y < p[0] + to * w; y += w) {
		const word *column = (const word *)p[2] + start[r];
		const float *value = p[3] + start[r];
		const idx entries = start[r + 1] - start[r];
		idx at = 0;
		for (; at + 4 * LANES <= w; at += 4 * LANES) sparse_span(4, LANES, y + at, x + at, w, column, value, entries, accumulate);
		for (; at + 2 * LANES <= w; at += 2 * LANES) sparse_span(2, LANES, y + at, x + at, w, column, value, entries, accumulate);
		EACH_VECTOR(at, w, sparse_span(1, n, y + i, x + i, w, column, value, entries, accumulate));
		if (++r == rows) r = 0, x += cols * w;
	}
}
