// The vector type that the kernels are written in. An instruction set's file
// defines TARGET, RUN, LANES and TILE_VECTORS, includes this, supplies the
// functions declared here, and then includes run.h.

#define INLINE static inline __attribute__((always_inline)) TARGET
#define KERNEL static __attribute__((noinline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES)));
typedef float loose_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

// These touch the first 0 < n < LANES values only. Other lanes load as 0.
INLINE vec load_first(const float *p, idx n);
INLINE void store_first(float *p, vec v, idx n);

INLINE vec splat(float x);
INLINE vec mul_add(vec a, vec b, vec c);
INLINE vec root(vec x);
INLINE float lane_sum(vec v);
INLINE float lane_max(vec v);

// These keep a NaN in x, so that a diverged model shows as one.
INLINE vec at_least(vec x, vec low);
INLINE vec at_most(vec x, vec high);

// transpose_strip turns STRIP rows of 4 values into 4 rows of STRIP.
#define STRIP (LANES < 8 ? LANES : 8)
INLINE void transpose_strip(float *dst, idx dst_stride, const float *src, idx src_stride);

INLINE unsigned flush_subnormals(void);
INLINE void restore_subnormals(unsigned saved);

INLINE idx least(idx a, idx b) { return a < b ? a : b; }

INLINE vec load(const float *p, idx n) {
	if (n >= LANES) return *(const loose_vec *)p;
	return load_first(p, n);
}

INLINE void store(float *p, vec v, idx n) {
	if (n >= LANES) *(loose_vec *)p = v;
	else store_first(p, v, n);
}

INLINE ivec lane_numbers(void) {
	ivec v = {0};
	UNROLLED for (int i = 0; i < LANES; i++) v[i] = i;
	return v;
}

INLINE vec choose(ivec mask, vec yes, vec no) { return (vec)((mask & (ivec)yes) | (~mask & (ivec)no)); }

// padded replaces the lanes from n on.
INLINE vec padded(vec v, idx n, float filler) {
	return n >= LANES ? v : choose(lane_numbers() < (int32_t)n, v, splat(filler));
}

// EACH_VECTOR runs its body on [from, to), with i the place and n the lanes in
// use. The body is compiled twice, so whole vectors pay nothing for the tail.
#define EACH_VECTOR(from, to, ...)                                             \
	do {                                                                       \
		idx i = (from);                                                        \
		for (; i + LANES <= (to); i += LANES) { const idx n = LANES; __VA_ARGS__; } \
		if (i < (to)) { const idx n = ((to) - i) & (LANES - 1); __VA_ARGS__; } \
	} while (0)
