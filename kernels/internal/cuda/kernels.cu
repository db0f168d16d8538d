// The CUDA kernels. After a change, run kernels/internal/cuda/verify --update to
// refresh kernels.ptx, which is what the Go package embeds.
//
// Each parameter is at most 8 bytes, the most that gorgonia.org/cu passes. Sizes
// and offsets fit an int, as package kernels allows no longer buffer. There are
// no atomics, so a run repeats exactly; and no warp intrinsics, so the stand-in
// driver can run this same source with barriers alone.

#define THREADS 256
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)
#define HELPER static __device__ __forceinline__

// In the order of backend.Func and backend.Op.
enum { RELU, SIGMOID, TANH, EXP, LOG, SOFTPLUS, ABS, HUBER, RECIPROCAL, SHIFT, AT_LEAST, AT_MOST };
enum { COPY, ADD, SUB, MUL, ZERO };

// ---- One thread for each of n elements.

#define ELEMENT(i, n)                                           \
	const unsigned place = blockIdx.x * THREADS + threadIdx.x; \
	if (place >= (unsigned)(n)) return;                         \
	const int i = place

HELPER float sigmoid(float x) { return 1 / (1 + expf(-x)); }

// Comparisons, unlike fmaxf and fminf, keep a NaN, so that a diverged model shows as one.
HELPER float value(int f, float p, float x) {
	switch (f) {
	case RELU: return x > 0 ? x : p * x;
	case SIGMOID: return sigmoid(x);
	case TANH: return tanhf(x);
	case EXP: return expf(x);
	case LOG: return logf(x);
	case SOFTPLUS: return (x < 0 ? 0 : x) + log1pf(expf(-fabsf(x)));
	case ABS: return fabsf(x);
	case HUBER: return fabsf(x) < p ? 0.5f * x * x : p * (fabsf(x) - 0.5f * p);
	case RECIPROCAL: return 1 / x;
	case AT_LEAST: return x < p ? p : x;
	case AT_MOST: return x > p ? p : x;
	default: return x + p;
	}
}

HELPER float slope(int f, float p, float x, float y) {
	switch (f) {
	case RELU: return x > 0 ? 1 : p;
	case SIGMOID: return y * (1 - y);
	case TANH: return 1 - y * y;
	case EXP: return y;
	case LOG: return 1 / x;
	case SOFTPLUS: return sigmoid(x);
	case ABS: return (x > 0) - (x < 0);
	case HUBER: return x < -p ? -p : x > p ? p : x;
	case RECIPROCAL: return -y * y;
	case AT_LEAST: return x >= p;
	case AT_MOST: return x <= p;
	default: return 1;
	}
}

KERNEL apply(int n, float *y, const float *x, int f, float p) {
	ELEMENT(i, n);
	y[i] = value(f, p, x[i]);
}

KERNEL apply_grad(int n, float *grad, const float *x, const float *y, int f, float p) {
	ELEMENT(i, n);
	grad[i] *= slope(f, p, x[i], y[i]);
}

KERNEL dropout(int n, float *y, const float *x, unsigned seed, unsigned threshold, float scale) {
	ELEMENT(i, n);
	unsigned h = place * 0x9e3779b9u + seed; // backend.Hash
	h = (h ^ h >> 16) * 0x85ebca6bu;
	h = (h ^ h >> 13) * 0xc2b2ae35u;
	y[i] = (h ^ h >> 16) >= threshold ? x[i] * scale : 0;
}

KERNEL adam(int n, float *w, float *m, float *v, const float *grad, float rate, float beta1, float beta2,
            float epsilon, float inv_root, float grad_scale, float shrink) {
	ELEMENT(i, n);
	const float g = grad_scale * grad[i];
	const float first = beta1 * m[i] + (1 - beta1) * g, second = beta2 * v[i] + (1 - beta2) * g * g;
	m[i] = first, v[i] = second;
	w[i] = shrink * w[i] - rate * first / (sqrtf(second) * inv_root + epsilon);
}

// y [batch,rows,w] = s [rows,cols] · x [batch,cols,w]
KERNEL sparse(int n, float *y, const int *start, const int *column, const float *weight, const float *x,
              int rows, int cols, int w, int accumulate) {
	ELEMENT(i, n);
	const int row = i / w % rows;
	x += i / w / rows * cols * w + i % w;
	float sum = accumulate ? y[i] : 0;
	for (int e = start[row]; e < start[row + 1]; e++) sum += weight[e] * x[column[e] * w];
	y[i] = sum;
}

// greatest returns the place of the first maximum, or of a NaN, for output i.
HELPER int greatest(const float *x, int i, int count, int w) {
	const int first = i / w * count * w + i % w;
	int best = first;
	for (int k = 1; k < count; k++) {
		const float v = x[first + k * w];
		if (v > x[best] || v != v) best = first + k * w;
	}
	return best;
}

KERNEL maximum(int n, float *y, const float *x, int count, int w) {
	ELEMENT(i, n);
	y[i] = x[greatest(x, i, count, w)];
}

KERNEL maximum_grad(int n, float *grad_x, const float *grad_y, const float *x, int count, int w) {
	ELEMENT(i, n);
	const int first = i / w * count * w + i % w, best = greatest(x, i, count, w);
	for (int k = 0; k < count; k++) grad_x[first + k * w] = first + k * w == best ? grad_y[i] : 0;
}

KERNEL gru(int n, float *next, float *gates, const float *hidden, const float *prev, int w) {
	ELEMENT(i, n);
	gates += i / w * 3 * w + i % w, hidden += i / w * 3 * w + i % w;
	const float reset = sigmoid(gates[0] + hidden[0]), update = sigmoid(gates[w] + hidden[w]);
	const float fresh = tanhf(gates[2 * w] + reset * hidden[2 * w]);
	gates[0] = reset, gates[w] = update, gates[2 * w] = fresh;
	next[i] = fresh + update * (prev[i] - fresh);
}

KERNEL gru_grad(int n, float *grad, float *gates, float *hidden, const float *prev, int w) {
	ELEMENT(i, n);
	gates += i / w * 3 * w + i % w, hidden += i / w * 3 * w + i % w;
	const float reset = gates[0], update = gates[w], fresh = gates[2 * w], dh = grad[i];
	const float d_fresh = dh * (1 - update) * (1 - fresh * fresh);
	gates[0] = hidden[0] = d_fresh * hidden[2 * w] * reset * (1 - reset);
	gates[w] = hidden[w] = dh * (prev[i] - fresh) * update * (1 - update);
	gates[2 * w] = d_fresh, hidden[2 * w] = d_fresh * reset;
	grad[i] = dh * update;
}

KERNEL lstm(int n, float *h, float *c, float *gates, const float *prev, int w) {
	ELEMENT(i, n);
	gates += i / w * 4 * w + i % w;
	const float in = sigmoid(gates[0]), forget = sigmoid(gates[w]), cell = tanhf(gates[2 * w]), out = sigmoid(gates[3 * w]);
	gates[0] = in, gates[w] = forget, gates[2 * w] = cell, gates[3 * w] = out;
	const float memory = forget * prev[i] + in * cell;
	c[i] = memory, h[i] = out * tanhf(memory);
}

KERNEL lstm_grad(int n, float *grad_c, float *gates, const float *grad_h, const float *c, const float *prev, int w) {
	ELEMENT(i, n);
	gates += i / w * 4 * w + i % w;
	const float in = gates[0], forget = gates[w], cell = gates[2 * w], out = gates[3 * w];
	const float squashed = tanhf(c[i]), dh = grad_h[i], dc = grad_c[i] + dh * out * (1 - squashed * squashed);
	gates[0] = dc * cell * in * (1 - in);
	gates[w] = dc * prev[i] * forget * (1 - forget);
	gates[2 * w] = dc * in * (1 - cell * cell);
	gates[3 * w] = dh * squashed * out * (1 - out);
	grad_c[i] = dc * forget;
}

// ---- blockDim.x threads, a power of two, for each of n rows; blockDim.y rows to a block.

// Threads past the last row get an empty one, because they must reach the barriers too.
#define ROW(r, end, n, w)                                          \
	const unsigned place = blockIdx.x * blockDim.y + threadIdx.y; \
	const int r = place < (unsigned)(n) ? place : 0;               \
	const unsigned end = place < (unsigned)(n) ? (w) : 0
#define EACH(j, end) for (unsigned j = threadIdx.x; j < (end); j += blockDim.x)

// across gives each of a row's threads the sum, or the maximum, of their values.
HELPER float across(float mine, bool greatest = false) {
	if (blockDim.x == 1) return mine;
	__shared__ float all[THREADS];
	float *row = all + threadIdx.y * blockDim.x;
	const unsigned me = threadIdx.x;
	row[me] = mine;
	__syncthreads();
	for (unsigned half = blockDim.x / 2; half > 0; half /= 2) {
		if (me < half) row[me] = greatest ? fmaxf(row[me], row[me + half]) : row[me] + row[me + half];
		__syncthreads();
	}
	const float result = row[0];
	__syncthreads();
	return result;
}

KERNEL softmax(int n, float *y, const float *x, int w) {
	ROW(r, end, n, w);
	x += r * w, y += r * w;
	float top = -3.4028235e38f, sum = 0;
	EACH(j, end) top = fmaxf(top, x[j]);
	top = across(top, true);
	EACH(j, end) sum += y[j] = expf(x[j] - top);
	sum = across(sum);
	EACH(j, end) y[j] /= sum;
}

KERNEL softmax_grad(int n, float *grad, const float *y, int w) {
	ROW(r, end, n, w);
	grad += r * w, y += r * w;
	float dot = 0;
	EACH(j, end) dot += grad[j] * y[j];
	dot = across(dot);
	EACH(j, end) grad[j] = y[j] * (grad[j] - dot);
}

KERNEL layer_norm(int n, float *y, float *normal, float *inv_std, const float *x, const float *gain,
                  const float *bias, int w, float epsilon) {
	ROW(r, end, n, w);
	y += r * w, normal += r * w, x += r * w;
	float sum = 0, squares = 0;
	EACH(j, end) sum += x[j];
	const float mean = across(sum) / w;
	EACH(j, end) squares += (x[j] - mean) * (x[j] - mean);
	const float factor = 1 / sqrtf(across(squares) / w + epsilon);
	if (end > 0 && threadIdx.x == 0) inv_std[r] = factor;
	EACH(j, end) y[j] = (normal[j] = (x[j] - mean) * factor) * gain[j] + bias[j];
}

KERNEL layer_norm_grad(int n, float *grad, const float *normal, const float *inv_std, const float *gain, int w) {
	ROW(r, end, n, w);
	grad += r * w, normal += r * w;
	float sum = 0, dot = 0;
	EACH(j, end) sum += grad[j] * gain[j], dot += grad[j] * gain[j] * normal[j];
	sum = across(sum);
	dot = across(dot);
	EACH(j, end) grad[j] = inv_std[r] * (grad[j] * gain[j] - (sum + normal[j] * dot) / w);
}

// combine has a row for each output, of its `terms` terms. The axes come innermost
// first, the summed ones before the rest, and unused ones have size 1.
#define AXES(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5)
#define AXIS_PARAMETERS(k) , unsigned size##k, int dst##k, int a##k, int b##k
#define AXIS_OFFSETS(k)                                         \
	if (size##k > 1) {                                          \
		const int at = rest % size##k;                          \
		rest /= size##k;                                        \
		to += at * dst##k, from_a += at * a##k, from_b += at * b##k; \
	}

KERNEL combine(int n, float *dst, const float *a, const float *b, int terms, int op, float scale,
               int accumulate AXES(AXIS_PARAMETERS)) {
	ROW(r, end, n, terms);
	float sum = 0;
	int to = 0;
	EACH(j, end) {
		unsigned rest = r * terms + j;
		int from_a = 0, from_b = 0;
		to = 0;
		AXES(AXIS_OFFSETS)
		if (op == COPY) sum += a[from_a];
		else if (op == ADD) sum += a[from_a] + b[from_b];
		else if (op == SUB) sum += a[from_a] - b[from_b];
		else if (op == MUL) sum += a[from_a] * b[from_b];
	}
	sum = scale * across(sum);
	if (end > 0 && threadIdx.x == 0) dst[to] = accumulate ? dst[to] + sum : sum;
}

// ---- The matrix product: a block of SIDE × SIDE threads for each tile of C.

#define SIDE 16

// stage copies element (k, i) of a tile, at src[k·k_step + i·i_step], to shared memory,
// with zeros past the edges. Neighbouring threads take whichever axis is contiguous.
template <int TILE>
HELPER void stage(float (*tile)[TILE + 1], const float *src, int depth, int count, int k_step, int i_step) {
	for (int at = threadIdx.y * SIDE + threadIdx.x; at < SIDE * TILE; at += THREADS) {
		const int k = k_step == 1 ? at % SIDE : at / TILE, i = k_step == 1 ? at / SIDE : at % TILE;
		tile[k][i] = k < depth && i < count ? src[k * k_step + i * i_step] : 0;
	}
}

#define PRODUCT_PARAMETERS                                                                       \
	float *c, const float *a, const float *b, const float *bias, int inners, int m, int n, int k, \
	float scale, int accumulate, int c_outer, int c_inner, int c_row,                             \
	int a_outer, int a_inner, int a_row, int a_col, int b_outer, int b_inner, int b_row, int b_col
#define PRODUCT_ARGUMENTS \
	c, a, b, bias, inners, m, n, k, scale, accumulate, c_outer, c_inner, c_row, a_outer, a_inner, a_row, a_col, b_outer, b_inner, b_row, b_col

// Each thread keeps SPAN × SPAN sums in registers. All tiles of all products lie
// along grid x, the only axis of a grid that may exceed 65,535.
template <int SPAN>
HELPER void tiled_product(PRODUCT_PARAMETERS) {
	const int TILE = SIDE * SPAN;
	// The extra column keeps transposed stores off a single memory bank.
	__shared__ float tile_a[SIDE][TILE + 1], tile_b[SIDE][TILE + 1];
	const int tx = threadIdx.x, ty = threadIdx.y, block = blockIdx.x;
	const int columns = (n - 1) / TILE + 1, rows = (m - 1) / TILE + 1;
	const int left = block % columns * TILE, top = block / columns % rows * TILE;
	const int inner = block / columns / rows % inners, outer = block / columns / rows / inners;
	a += outer * a_outer + inner * a_inner + top * a_row;
	b += outer * b_outer + inner * b_inner + left * b_col;
	c += outer * c_outer + inner * c_inner + top * c_row + left;

	float sum[SPAN][SPAN] = {};
	for (int remaining = k; remaining > 0; remaining -= SIDE) {
		stage<TILE>(tile_a, a + (k - remaining) * a_col, remaining, m - top, a_col, a_row);
		stage<TILE>(tile_b, b + (k - remaining) * b_row, remaining, n - left, b_row, b_col);
		__syncthreads();
		for (int d = 0; d < SIDE; d++)
			for (int i = 0; i < SPAN; i++)
				for (int j = 0; j < SPAN; j++) sum[i][j] += tile_a[d][ty + i * SIDE] * tile_b[d][tx + j * SIDE];
		__syncthreads();
	}
#pragma unroll
	for (int i = 0; i < SPAN; i++)
#pragma unroll
		for (int j = 0; j < SPAN; j++) {
			const int row = ty + i * SIDE, col = tx + j * SIDE;
			if (row >= m - top || col >= n - left) continue;
			float *out = c + row * c_row + col;
			*out = scale * sum[i][j] + (accumulate ? *out : bias ? bias[left + col] : 0);
		}
}

KERNEL matmul_16(PRODUCT_PARAMETERS) { tiled_product<1>(PRODUCT_ARGUMENTS); }
KERNEL matmul_64(PRODUCT_PARAMETERS) { tiled_product<4>(PRODUCT_ARGUMENTS); }
