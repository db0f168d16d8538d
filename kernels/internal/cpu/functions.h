// Transcendental functions on vectors, good to a few units in the last place.

INLINE vec clamp(vec x, float low, float high) { return at_most(at_least(x, splat(low)), splat(high)); }
INLINE vec magnitude(vec x) { return (vec)((ivec)x & INT32_MAX); }

// split_exp writes e^x as power·(1 + result), for x in [-88, 89].
INLINE vec split_exp(vec x, vec *power) {
	// Adding 1.5·2²³ rounds to a whole number, left in the low bits with the exponent's bias.
	const vec rounder = splat(0x1.8p23f + 127);
	vec shifted = mul_add(x, splat(1.44269504f), rounder), whole = shifted - rounder;
	*power = (vec)((uvec)shifted << 23);
	// ln 2 in two parts, the first short enough to multiply exactly.
	vec r = mul_add(whole, splat(2.12194440e-4f), mul_add(whole, splat(-0.693359375f), x));
	vec series = mul_add(r, splat(1.f / 720), splat(1.f / 120));
	series = mul_add(series, r, splat(1.f / 24));
	series = mul_add(series, r, splat(1.f / 6));
	series = mul_add(series, r, splat(0.5f));
	return mul_add(series, r * r, r);
}

INLINE vec exponential(vec x) {
	vec power, rest = split_exp(clamp(x, -88, 89), &power);
	return power * (rest + 1);
}

INLINE vec sigmoid(vec x) {
	vec power, rest = split_exp(clamp(-x, -88, 88), &power);
	return 1 / mul_add(power, rest, power + 1);
}

// Going through e^2x − 1 keeps the precision near 0.
INLINE vec hyperbolic_tan(vec x) {
	vec power, rest = split_exp(clamp(x + x, -20, 20), &power);
	vec less_one = mul_add(power, rest, power - 1);
	return less_one / (less_one + 2);
}

// log_near_one is log(1 + u) for u in [-0.3, 1], by the series of 2·artanh.
INLINE vec log_near_one(vec u) {
	vec s = u / (u + 2), square = s * s, series = splat(2.f / 13);
	UNROLLED for (int k = 11; k > 0; k -= 2) series = mul_add(series, square, splat(2.f / k));
	return s * series;
}

INLINE vec logarithm(vec x) {
	const int32_t root_half = 0x3f3504f3;
	ivec exponent = (ivec)((uvec)x - root_half) >> 23;
	vec mantissa = (vec)((uvec)x - ((uvec)exponent << 23));
	vec y = mul_add(__builtin_convertvector(exponent, vec), splat(0.693147181f), log_near_one(mantissa - 1));
	vec odd = choose(x == 0, splat(-__builtin_inff()), choose(x < 0, splat(__builtin_nanf("")), x));
	return choose((x > 0) & (x < __builtin_inff()), y, odd);
}
