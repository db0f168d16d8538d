// The matrix product C[M,N] = A[M,K]·B[K,N], after Goto and van de Geijn (ACM
// TOMS 34(3), 2008). B is cut into blocks and packed into panels one tile wide.
// Either is read where it lies whenever that is cheap: most of the models'
// matrices are so narrow that packing would cost as much as multiplying.
//
// size is outer, inner, M, N, K. A unit is TILE_ROWS rows of one product.

#define TILE_WIDTH (TILE_VECTORS * LANES)
#define LINE 16 // values in a cache line

// A strip is up to TILE_ROWS rows of A against one block of B.
typedef struct {
	const float *a, *b, *bias;
	float *c;
	idx n, k, a_row, a_col, c_row;
	idx b_row, b_panel; // steps from row to row of a panel, and from panel to panel
	float scale;
	int accumulate;
	int far; // C is probably not in the cache, and there is time to fetch it
} strip;

// tile is the micro-kernel. It keeps rows × count vectors of C in registers;
// the last vector of a row has n lanes.
INLINE void tile(const int rows, const int count, idx n, const strip *s, const float *b, idx column) {
#define LANES_OF(v) ((v) == count - 1 ? n : LANES)
	vec sum[TILE_ROWS][TILE_VECTORS];
	UNROLLED for (int r = 0; r < rows; r++)
		UNROLLED for (int v = 0; v < count; v++) sum[r][v] = splat(0);
	const float *a = s->a;
	const idx a_row = s->a_row, a_col = s->a_col, b_row = s->b_row;
	idx left = s->k;
	if (s->far)
		UNROLLED for (int r = 0; r < rows; r++)
			UNROLLED for (int v = 0; v < count * LANES; v += LINE) __builtin_prefetch(s->c + column + r * s->c_row + v, 1);
	do {
		vec across[TILE_VECTORS];
		UNROLLED for (int v = 0; v < count; v++) across[v] = load(b + v * LANES, LANES_OF(v));
		UNROLLED for (int r = 0; r < rows; r++) {
			const vec down = splat(a[r * a_row]);
			UNROLLED for (int v = 0; v < count; v++) sum[r][v] = mul_add(down, across[v], sum[r][v]);
		}
		a += a_col, b += b_row;
	} while (--left);

	const vec scale = splat(s->scale);
	const idx c_row = s->c_row;
	float *c = s->c + column;
	if (s->accumulate) {
		UNROLLED for (int r = 0; r < rows; r++, c += c_row)
			UNROLLED for (int v = 0; v < count; v++)
				store(c + v * LANES, mul_add(sum[r][v], scale, load(c + v * LANES, LANES_OF(v))), LANES_OF(v));
		return;
	}
	vec bias[TILE_VECTORS];
	UNROLLED for (int v = 0; v < count; v++) bias[v] = s->bias ? load(s->bias + column + v * LANES, LANES_OF(v)) : splat(0);
	UNROLLED for (int r = 0; r < rows; r++, c += c_row)
		UNROLLED for (int v = 0; v < count; v++) store(c + v * LANES, mul_add(sum[r][v], scale, bias[v]), LANES_OF(v));
#undef LANES_OF
}

INLINE void tiles(const int rows, const strip *s) {
	const float *b = s->b;
	idx column = 0;
	for (; column + TILE_WIDTH <= s->n; column += TILE_WIDTH, b += s->b_panel) tile(rows, TILE_VECTORS, LANES, s, b, column);
	const idx left = s->n - column;
	UNROLLED for (int count = 1; count <= TILE_VECTORS; count++)
		if ((left + LANES - 1) / LANES == count) tile(rows, count, left - (count - 1) * LANES, s, b, column);
}

KERNEL void tiles_6(const strip *s) { tiles(6, s); }
KERNEL void tiles_4(const strip *s) { tiles(4, s); }
KERNEL void tiles_2(const strip *s) { tiles(2, s); }
KERNEL void tiles_1(const strip *s) { tiles(1, s); }

// pack_panel gathers k rows of w ≤ TILE_WIDTH scattered columns.
KERNEL void pack_panel(float *dst, const float *b, idx k, idx w, idx row, idx col) {
	if (row == 1 && w >= STRIP && k >= 4) {
		// The last strips step back to fit, and copy some values twice.
		for (idx i = 0; i < w; i += STRIP)
			for (idx r = 0; r < k; r += 4) {
				const idx at = least(i, w - STRIP), depth = least(r, k - 4);
				transpose_strip(dst + depth * TILE_WIDTH + at, TILE_WIDTH, b + at * col + depth, col);
			}
		return;
	}
	for (idx i = 0; i < w; i++)
		for (idx r = 0; r < k; r++) dst[r * TILE_WIDTH + i] = b[r * row + i * col];
}

// pack_block copies k rows of w columns into panels.
KERNEL void pack_block(float *dst, const float *b, idx k, idx w, idx row, idx col) {
	if (col != 1) {
		for (idx i = 0; i < w; i += TILE_WIDTH) pack_panel(dst + i * k, b + i * col, k, least(TILE_WIDTH, w - i), row, col);
		return;
	}
	// A few whole rows at a time read B in order and still fill whole lines of each panel.
	for (idx first = 0; first < k; first += 8)
		EACH_VECTOR(0, w, {
			float *panel = dst + (i & -TILE_WIDTH) * k + (i & (TILE_WIDTH - 1));
			for (idx r = first; r < least(first + 8, k); r++) store(panel + r * TILE_WIDTH, load(b + r * row + i, n), LANES);
		});
}

// rows_by_block multiplies m rows of A by the block of B that s describes.
INLINE void rows_by_block(strip s, idx m, float *packed_a) {
	const float *a = s.a;
	const idx a_row = s.a_row, a_col = s.a_col;
	// A transposed A with long rows takes a cache line for each step of k. Gathering
	// it once pays if many tiles will read it.
	const int gather = a_row == 1 && a_col > 128 && s.n > 2 * TILE_WIDTH;
	while (m > 0) {
		// 4 + 4 rows keep more sums in flight than 6 + 2.
		const idx rows = m >= 6 && m != 8 ? 6 : m >= 4 ? 4 : m >= 2 ? 2 : 1;
		s.a = a, s.a_col = a_col;
		if (gather && rows == TILE_ROWS) {
			for (idx k = 0; k < s.k; k++) memcpy(packed_a + k * TILE_ROWS, a + k * a_col, TILE_ROWS * sizeof *a);
			s.a = packed_a, s.a_col = TILE_ROWS;
		}
		if (a_col == 1 && s.far && s.n > 2 * TILE_WIDTH)
			for (idx r = rows; r < least(2 * rows, m); r++)
				for (idx k = 0; k < s.k; k += LINE) __builtin_prefetch(a + r * a_row + k, 0, 2);
		(rows == 6 ? tiles_6 : rows == 4 ? tiles_4 : rows == 2 ? tiles_2 : tiles_1)(&s);
		a += rows * a_row, s.c += rows * s.c_row, m -= rows;
	}
}

// even_step cuts total into the fewest equal steps of at most limit, in multiples of unit.
INLINE idx even_step(idx total, idx limit, idx unit) {
	if (total <= limit) return total;
	const idx steps = (total + limit - 1) / limit;
	return ((total + steps - 1) / steps + unit - 1) / unit * unit;
}

INLINE void one_product(const job *j, float *c, const float *a, const float *b, const float *bias, idx m, float *scratch) {
	const idx n = j->size[3], k = j->size[4], b_row = j->b[2], b_col = j->b[3];
	const idx n_step = even_step(n, BLOCK_N, TILE_WIDTH), k_step = even_step(k, BLOCK_K, 4);
	const int in_place = b_col == 1 && (b_row <= 96 || m <= 2 * TILE_ROWS);
	for (idx column = 0; column < n; column += n_step)
		for (idx depth = 0; depth < k; depth += k_step) {
			strip s = {
				.a = a + depth * j->a[3], .b = b + depth * b_row + column * b_col, .c = c + column,
				.bias = bias ? bias + column : 0, .n = least(n_step, n - column), .k = least(k_step, k - depth),
				.a_row = j->a[2], .a_col = j->a[3], .c_row = j->dst[2], .b_row = b_row, .b_panel = TILE_WIDTH,
				.scale = j->scale, .accumulate = j->accumulate || depth > 0, .far = k_step >= 64,
			};
			if (!in_place) {
				pack_block(scratch, s.b, s.k, s.n, b_row, b_col);
				s.b = scratch, s.b_row = TILE_WIDTH, s.b_panel = TILE_WIDTH * s.k;
			}
			rows_by_block(s, m, scratch + BLOCK_K * BLOCK_N);
		}
}

// p is c, a, b, bias and SCRATCH_LEN values of scratch.
KERNEL void matmul(const job *j, float *const *p, idx from, idx to) {
	const idx m = j->size[2], units = (m + TILE_ROWS - 1) / TILE_ROWS;
	idx outer = from / units / j->size[1], inner = from / units % j->size[1], row = from % units * TILE_ROWS;
	while (from < to) {
		const idx rows = least(m - row, (to - from) * TILE_ROWS);
		one_product(j, p[0] + outer * j->dst[0] + inner * j->dst[1] + row * j->dst[2],
			p[1] + outer * j->a[0] + inner * j->a[1] + row * j->a[2],
			p[2] + outer * j->b[0] + inner * j->b[1], p[3], rows, p[4]);
		from += (rows + TILE_ROWS - 1) / TILE_ROWS, row = 0;
		if (++inner == j->size[1]) inner = 0, outer++;
	}
}
