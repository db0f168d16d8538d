// The strided loop. A unit is one index of its first axis.

// A plane is the last two axes of the loop: rows of w values.
typedef struct {
	idx rows, w, dst_row, a_row, b_row, dst_step, a_step, b_step;
	float scale;
	int accumulate;
} plane;

#define JOIN(op, a, b) ((op) == COPY ? (a) : (op) == ADD ? (a) + (b) : (op) == SUB ? (a) - (b) : (a) * (b))

// fetch reads an operand whose step is 1 or 0.
INLINE vec fetch(const float *p, idx step, idx i, idx n) { return step ? load(p + i, n) : splat(*p); }

#define JOINED(a, b, i, n) JOIN(op, fetch(a, s.a_step, i, n), fetch(b, s.b_step, i, n))

INLINE void join_rows(const int op, const plane s, float *dst, const float *a, const float *b) {
	for (idx r = 0; r < s.rows; r++, dst += s.dst_row, a += s.a_row, b += s.b_row) {
		if (s.accumulate) EACH_VECTOR(0, s.w, store(dst + i, mul_add(JOINED(a, b, i, n), splat(s.scale), load(dst + i, n)), n));
		else EACH_VECTOR(0, s.w, store(dst + i, JOINED(a, b, i, n) * s.scale, n));
	}
}

// sum_columns adds in groups of rows, which stay in L1 and keep rounding small.
INLINE void sum_columns(const int op, const plane s, float *dst, const float *a, const float *b) {
	enum { GROUP = 16 };
	for (idx first = 0; first < s.rows; first += GROUP) {
		const idx end = least(first + GROUP, s.rows);
		EACH_VECTOR(0, s.w, {
			vec sum = splat(0);
			for (idx r = first; r < end; r++) sum += JOINED(a + r * s.a_row, b + r * s.b_row, i, n);
			store(dst + i, mul_add(sum, splat(s.scale), load(dst + i, n)), n);
		});
	}
}

INLINE void sum_rows(const int op, const plane s, float *dst, const float *a, const float *b) {
	enum { GROUP = 64 * LANES };
	for (idx r = 0; r < s.rows; r++, dst += s.dst_row, a += s.a_row, b += s.b_row) {
		double total = 0;
		for (idx first = 0; first < s.w; first += GROUP) {
			vec sum = splat(0);
			EACH_VECTOR(first, least(first + GROUP, s.w), sum += padded(JOINED(a, b, i, n), n, 0));
			total += lane_sum(sum);
		}
		*dst += s.scale * (float)total;
	}
}

INLINE void join_plane(const int op, const plane s, float *dst, const float *a, const float *b) {
	if (s.dst_step > 1 || s.a_step > 1 || s.b_step > 1) {
		for (idx r = 0; r < s.rows; r++, dst += s.dst_row, a += s.a_row, b += s.b_row)
			for (idx i = 0; i < s.w; i++) {
				float *out = dst + i * s.dst_step;
				*out = s.scale * JOIN(op, a[i * s.a_step], b[i * s.b_step]) + (s.accumulate ? *out : 0);
			}
	} else if (s.dst_step == 0) {
		sum_rows(op, s, dst, a, b);
	} else if (s.dst_row == 0 && s.rows > 1) {
		sum_columns(op, s, dst, a, b);
	} else {
		join_rows(op, s, dst, a, b);
	}
}

KERNEL void combine_plane(int op, const plane *s, float *dst, const float *a, const float *b) {
	switch (op) {
	case COPY: return join_plane(COPY, *s, dst, a, b);
	case ADD: return join_plane(ADD, *s, dst, a, b);
	case SUB: return join_plane(SUB, *s, dst, a, b);
	case MUL: return join_plane(MUL, *s, dst, a, b);
	}
	for (idx r = 0; r < s->rows; r++, dst += s->dst_row) {
		if (s->dst_step == 1) memset(dst, 0, s->w * sizeof *dst);
		else for (idx i = 0; i < s->w; i++) dst[i * s->dst_step] = 0;
	}
}

KERNEL void combine(const job *j, float *dst, const float *a, const float *b, idx from, idx to) {
	idx size[MAX_RANK], at[MAX_RANK] = {0};
	memcpy(size, j->size, sizeof size);
	size[0] = to - from;
	dst += from * j->dst[0], a += from * j->a[0], b += from * j->b[0];
	const int last = j->rank - 1, row = last - 1;
	plane s = {1, size[last], 0, 0, 0, j->dst[last], j->a[last], j->b[last], j->scale, j->accumulate};
	if (row >= 0) s.rows = size[row], s.dst_row = j->dst[row], s.a_row = j->a[row], s.b_row = j->b[row];
	for (;;) {
		combine_plane(j->op, &s, dst, a, b);
		int axis = row - 1;
		for (; axis >= 0 && ++at[axis] == size[axis]; axis--) {
			const idx back = size[axis] - 1;
			at[axis] = 0, dst -= back * j->dst[axis], a -= back * j->a[axis], b -= back * j->b[axis];
		}
		if (axis < 0) return;
		dst += j->dst[axis], a += j->a[axis], b += j->b[axis];
	}
}
