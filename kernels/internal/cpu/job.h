// What Go and the vector kernels share.
#pragma once
#include <stdint.h>

typedef int64_t idx;

enum kind {
	MATMUL, COMBINE, SPARSE, APPLY, APPLY_GRAD, DROPOUT, ADAM, SOFTMAX, SOFTMAX_GRAD,
	LAYER_NORM, LAYER_NORM_GRAD, GRU, GRU_GRAD, LSTM, LSTM_GRAD,
};

// These two are in the order of backend.Func and backend.Op.
enum function { RELU, SIGMOID, TANH, EXP, LOG, SOFTPLUS, ABS, HUBER, RECIPROCAL, SHIFT, AT_LEAST, AT_MOST };
enum join { COPY, ADD, SUB, MUL, ZERO };

enum {
	MAX_RANK = 6,
	TILE_ROWS = 6,
	// A block of B stays in the L2 cache while strips of A pass through L1.
	BLOCK_K = 256,
	BLOCK_N = 256,
	SCRATCH_LEN = BLOCK_K * (BLOCK_N + 8),
};

// A job holds no pointers, so that Go may pass it to C freely.
typedef struct {
	int32_t kind, op, rank, accumulate;
	uint32_t seed, threshold;
	idx width, size[MAX_RANK], dst[MAX_RANK], a[MAX_RANK], b[MAX_RANK];
	float scale;
	float rate, beta1, beta2, epsilon, inv_root, shrink; // Adam's
} job;

// A runner does the units [from, to) of a job. p holds the buffers in the order
// of the backend.Backend method. A unit is an element or a row, unless the kernel says otherwise.
typedef void (*runner)(const job *j, float *const *p, idx from, idx to);

void run_avx2(const job *j, float *const *p, idx from, idx to);
void run_avx512(const job *j, float *const *p, idx from, idx to);
void run_neon(const job *j, float *const *p, idx from, idx to);
