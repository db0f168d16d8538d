//go:build cgo

// The kernels for NEON: 32 registers of 4 lanes.
#include <arm_neon.h>
#include <string.h>
#include "job.h"

#define TARGET
#define RUN run_neon
#define LANES 4
#define TILE_VECTORS 4
#include "vector.h"

INLINE vec load_first(const float *p, idx n) { return (vec){p[0], n > 1 ? p[1] : 0, n > 2 ? p[2] : 0, 0}; }

INLINE void store_first(float *p, vec v, idx n) {
	p[0] = v[0];
	if (n > 1) p[1] = v[1];
	if (n > 2) p[2] = v[2];
}

INLINE vec splat(float x) { return vdupq_n_f32(x); }
INLINE vec mul_add(vec a, vec b, vec c) { return vfmaq_f32(c, a, b); }
INLINE vec at_least(vec x, vec low) { return vmaxq_f32(x, low); }
INLINE vec at_most(vec x, vec high) { return vminq_f32(x, high); }
INLINE vec root(vec x) { return vsqrtq_f32(x); }
INLINE float lane_sum(vec v) { return vaddvq_f32(v); }
INLINE float lane_max(vec v) { return vmaxvq_f32(v); }

INLINE void transpose_strip(float *dst, idx dst_stride, const float *src, idx src_stride) {
	for (int i = 0; i < STRIP; i++)
		for (int k = 0; k < 4; k++) dst[k * dst_stride + i] = src[i * src_stride + k];
}

// Subnormal numbers are left as they are here.
INLINE unsigned flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned saved) { (void)saved; }

#include "run.h"
