// All the kernels, and the one entry to them.
#include "functions.h"
#include "combine.h"
#include "elementwise.h"
#include "matmul.h"
#include "rows.h"
#include "sparse.h"

TARGET void RUN(const job *j, float *const *p, idx from, idx to) {
	const unsigned mode = flush_subnormals();
	switch (j->kind) {
	case MATMUL: matmul(j, p, from, to); break;
	case COMBINE: combine(j, p[0], p[1], p[2], from, to); break;
	case SPARSE: sparse(j, p, from, to); break;
	case APPLY: apply(j, p[0], p[1], from, to); break;
	case APPLY_GRAD: apply_grad(j, p[0], p[1], p[2], from, to); break;
	case DROPOUT: dropout(j, p[0], p[1], from, to); break;
	case ADAM: adam(j, p[0], p[1], p[2], p[3], from, to); break;
	case SOFTMAX: softmax(p[0], p[1], j->width, from, to); break;
	case SOFTMAX_GRAD: softmax_grad(p[0], p[1], j->width, from, to); break;
	case LAYER_NORM: layer_norm(j, p, from, to); break;
	case LAYER_NORM_GRAD: layer_norm_grad(p, j->width, from, to); break;
	case GRU: gru(p, j->width, from, to); break;
	case GRU_GRAD: gru_grad(p, j->width, from, to); break;
	case LSTM: lstm(p, j->width, from, to); break;
	case LSTM_GRAD: lstm_grad(p, j->width, from, to); break;
	}
	restore_subnormals(mode);
}
