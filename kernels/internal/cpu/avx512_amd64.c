//go:build cgo

// The kernels for AVX-512F: 32 registers of 16 lanes.
#include <immintrin.h>
#include <string.h>
#include "job.h"

#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define RUN run_avx512
#define LANES 16
#define TILE_VECTORS 4
#include "vector.h"
#include "amd64.h"

INLINE vec load_first(const float *p, idx n) { return _mm512_maskz_loadu_ps((1u << n) - 1, p); }
INLINE void store_first(float *p, vec v, idx n) { _mm512_mask_storeu_ps(p, (1u << n) - 1, v); }
INLINE vec splat(float x) { return _mm512_set1_ps(x); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm512_fmadd_ps(a, b, c); }
INLINE vec at_least(vec x, vec low) { return _mm512_max_ps(low, x); }
INLINE vec at_most(vec x, vec high) { return _mm512_min_ps(high, x); }
INLINE vec root(vec x) { return _mm512_sqrt_ps(x); }
INLINE float lane_sum(vec v) { return _mm512_reduce_add_ps(v); }
INLINE float lane_max(vec v) { return _mm512_reduce_max_ps(v); }

#include "run.h"
