//go:build cgo

// The kernels for AVX2 with FMA: 16 registers of 8 lanes.
#include <immintrin.h>
#include <string.h>
#include "job.h"

#define TARGET __attribute__((target("avx2,fma")))
#define RUN run_avx2
#define LANES 8
#define TILE_VECTORS 2
#include "vector.h"
#include "amd64.h"

INLINE vec load_first(const float *p, idx n) {
	return _mm256_maskload_ps(p, (__m256i)(lane_numbers() < (int32_t)n));
}

// Plain stores, because AMD processors are very slow at masked ones.
INLINE void store_first(float *p, vec v, idx n) {
	__m128 part = _mm256_castps256_ps128(v);
	if (n & 4) _mm_storeu_ps(p, part), part = _mm256_extractf128_ps(v, 1), p += 4;
	if (n & 2) _mm_storel_pi((__m64 *)p, part), part = _mm_movehl_ps(part, part), p += 2;
	if (n & 1) _mm_store_ss(p, part);
}

INLINE vec splat(float x) { return _mm256_set1_ps(x); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm256_fmadd_ps(a, b, c); }
INLINE vec at_least(vec x, vec low) { return _mm256_max_ps(low, x); }
INLINE vec at_most(vec x, vec high) { return _mm256_min_ps(high, x); }
INLINE vec root(vec x) { return _mm256_sqrt_ps(x); }

INLINE float lane_sum(vec v) {
	__m128 x = _mm256_castps256_ps128(v) + _mm256_extractf128_ps(v, 1);
	x += _mm_movehl_ps(x, x);
	return x[0] + x[1];
}

INLINE float lane_max(vec v) {
	__m128 x = _mm_max_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
	x = _mm_max_ps(x, _mm_movehl_ps(x, x));
	return _mm_max_ss(x, _mm_movehdup_ps(x))[0];
}

#include "run.h"
