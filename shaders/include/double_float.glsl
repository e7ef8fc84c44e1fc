// Numbers with about 48 bits, four at a time: each is the sum of two floats. One float is 0.001 of
// a pixel off at x = 16,000, and doubles are slow or emulated on most GPUs. The rounding error of
// each step is found exactly, which `precise` keeps the compiler from simplifying away.
// A variant that computes in doubles anyway uses only `high`.

#include "real.glsl"

struct DoubleFloat {
    real4 high, low;
};

#define SWIZZLE(number, parts) DoubleFloat(number.high.parts, number.low.parts)

// The host gives the two parts as the columns of a matrix.
DoubleFloat from_host(real2x4 parts) {
    return DoubleFloat(parts[0], parts[1]);
}

DoubleFloat from_float(real4 value) {
    return DoubleFloat(value, real4(0));
}

// Exact only if each factor is a power of two, of either sign, or zero.
DoubleFloat scaled(DoubleFloat a, real4 factors) {
    return DoubleFloat(a.high * factors, a.low * factors);
}

#if REAL == FLOAT64
DoubleFloat plus(DoubleFloat a, DoubleFloat b) {
    return from_float(a.high + b.high);
}

DoubleFloat times(DoubleFloat a, DoubleFloat b) {
    return from_float(a.high * b.high);
}

DoubleFloat over(DoubleFloat a, DoubleFloat b) {
    return from_float(a.high / b.high);
}
#else
DoubleFloat balanced(vec4 high, vec4 low) {
    precise vec4 sum = high + low;
    precise vec4 rest = low - (sum - high);
    return DoubleFloat(sum, rest);
}

DoubleFloat plus(DoubleFloat a, DoubleFloat b) {
    precise vec4 sum = a.high + b.high;
    precise vec4 taken = sum - a.high;
    precise vec4 lost = (a.high - (sum - taken)) + (b.high - taken) + (a.low + b.low);
    return balanced(sum, lost);
}

// Halves of twelve bits multiply exactly. fma() would serve, but not every driver fuses it.
DoubleFloat exact_product(vec4 a, vec4 b) {
    vec4 a1 = uintBitsToFloat(floatBitsToUint(a) & 0xFFFFF000u);
    vec4 b1 = uintBitsToFloat(floatBitsToUint(b) & 0xFFFFF000u);
    precise vec4 a2 = a - a1;
    precise vec4 b2 = b - b1;
    precise vec4 product = a * b;
    precise vec4 lost = (a1 * b1 - product) + a1 * b2 + a2 * b1 + a2 * b2;
    return DoubleFloat(product, lost);
}

DoubleFloat times(DoubleFloat a, DoubleFloat b) {
    DoubleFloat product = exact_product(a.high, b.high);
    return balanced(product.high, product.low + (a.high * b.low + a.low * b.high));
}

DoubleFloat over(DoubleFloat a, DoubleFloat b) {
    vec4 inverse = 1.0 / b.high, guess = a.high * inverse;
    DoubleFloat product = exact_product(guess, b.high);
    precise vec4 left = (a.high - product.high) - product.low + (a.low - guess * b.low);
    return DoubleFloat(guess, left * inverse);
}
#endif
