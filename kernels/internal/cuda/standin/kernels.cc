#include "dialect.h"

#include "../kernels.cu"

ENROL(adam);
ENROL(apply);
ENROL(apply_grad);
ENROL(combine);
ENROL(dropout);
ENROL(gru);
ENROL(gru_grad);
ENROL(layer_norm);
ENROL(layer_norm_grad);
ENROL(lstm);
ENROL(lstm_grad);
ENROL(matmul_16);
ENROL(matmul_64);
ENROL(maximum);
ENROL(maximum_grad);
ENROL(softmax);
ENROL(softmax_grad);
ENROL(sparse);
