// Numbers with about 48 bits, four at a time: each is the sum of two floats. One float is 0.001 of
// a pixel off at x = 16,000, and doubles are slow or emulated on most GPUs. The rounding error of
// each step is found exactly, which `precise` keeps the compiler from simplifying away.
// A variant that computes in doubles anyway uses only `high`.

#include "real.glsl"

struct Wide {
    real4 high, low;
};

#define SWIZZLE(wide, parts) Wide(wide.high.parts, wide.low.parts)

// The host gives the two parts as the columns of a matrix.
Wide given(real2x4 parts) {
    return Wide(parts[0], parts[1]);
}

Wide widened(real4 value) {
    return Wide(value, real4(0));
}

// Exact only if each factor is a power of two, of either sign, or zero.
Wide scaled(Wide a, real4 factors) {
    return Wide(a.high * factors, a.low * factors);
}

#if REAL == FLOAT64
Wide plus(Wide a, Wide b) {
    return widened(a.high + b.high);
}

Wide times(Wide a, Wide b) {
    return widened(a.high * b.high);
}

Wide over(Wide a, Wide b) {
    return widened(a.high / b.high);
}
#else
Wide balanced(vec4 high, vec4 low) {
    precise vec4 sum = high + low;
    precise vec4 rest = low - (sum - high);
    return Wide(sum, rest);
}

Wide plus(Wide a, Wide b) {
    precise vec4 sum = a.high + b.high;
    precise vec4 taken = sum - a.high;
    precise vec4 lost = (a.high - (sum - taken)) + (b.high - taken) + (a.low + b.low);
    return balanced(sum, lost);
}

// Halves of twelve bits multiply exactly. fma() would serve, but not every driver fuses it.
Wide exact_product(vec4 a, vec4 b) {
    vec4 a1 = uintBitsToFloat(floatBitsToUint(a) & 0xFFFFF000u);
    vec4 b1 = uintBitsToFloat(floatBitsToUint(b) & 0xFFFFF000u);
    precise vec4 a2 = a - a1;
    precise vec4 b2 = b - b1;
    precise vec4 product = a * b;
    precise vec4 lost = (a1 * b1 - product) + a1 * b2 + a2 * b1 + a2 * b2;
    return Wide(product, lost);
}

Wide times(Wide a, Wide b) {
    Wide product = exact_product(a.high, b.high);
    return balanced(product.high, product.low + (a.high * b.low + a.low * b.high));
}

Wide over(Wide a, Wide b) {
    vec4 inverse = 1.0 / b.high, guess = a.high * inverse;
    Wide product = exact_product(guess, b.high);
    precise vec4 left = (a.high - product.high) - product.low + (a.low - guess * b.low);
    return Wide(guess, left * inverse);
}
#endif
