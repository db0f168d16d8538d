// What AVX2 and AVX-512 have in common.

INLINE void transpose_strip(float *dst, idx dst_stride, const float *src, idx src_stride) {
	__m256 r[4];
	UNROLLED for (int i = 0; i < 4; i++)
		r[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(src + i * src_stride)), _mm_loadu_ps(src + (i + 4) * src_stride), 1);
	__m256 low01 = _mm256_unpacklo_ps(r[0], r[1]), high01 = _mm256_unpackhi_ps(r[0], r[1]);
	__m256 low23 = _mm256_unpacklo_ps(r[2], r[3]), high23 = _mm256_unpackhi_ps(r[2], r[3]);
	_mm256_storeu_ps(dst, _mm256_shuffle_ps(low01, low23, 0x44));
	_mm256_storeu_ps(dst + dst_stride, _mm256_shuffle_ps(low01, low23, 0xee));
	_mm256_storeu_ps(dst + 2 * dst_stride, _mm256_shuffle_ps(high01, high23, 0x44));
	_mm256_storeu_ps(dst + 3 * dst_stride, _mm256_shuffle_ps(high01, high23, 0xee));
}

// Fading gradients become subnormal, and each such number costs some processors
// over a hundred cycles. Go expects the usual mode back afterwards.
INLINE unsigned flush_subnormals(void) {
	unsigned saved = _mm_getcsr();
	_mm_setcsr(saved | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
	return saved;
}

INLINE void restore_subnormals(unsigned saved) { _mm_setcsr(saved); }
