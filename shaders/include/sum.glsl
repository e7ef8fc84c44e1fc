// A weighted sum of pixels, which every sampler builds with add().

#include "planes.glsl"
#include "color.glsl"

struct Sum {
    real4 value;  // decoded
#if BOUNDS
    real4 low, high;  // the range of the near pixels, as they were stored
#endif
};

// A plane of sums takes this many rows for each row of pixels.
#define LAYERS (BOUNDS == 1 ? 3 : 1)

#if FILL
CHANNEL_VALUES(fill, 0)
#endif
PARAMETER(real, lowest_level);
PARAMETER(real, highest_level);

Sum empty_sum() {
#if BOUNDS
    return Sum(real4(0), real4(LARGEST), real4(-LARGEST));
#else
    return Sum(real4(0));
#endif
}

Sum from_pixel(real4 stored) {
#if BOUNDS
    return Sum(decode(stored), stored, stored);
#else
    return Sum(decode(stored));
#endif
}

void bound(inout Sum sum, Sum term, bool near) {
#if BOUNDS
    sum.low = near ? min(sum.low, term.low) : sum.low;
    sum.high = near ? max(sum.high, term.high) : sum.high;
#endif
}

void add(inout Sum sum, Sum term, real weight, bool near) {
#if MAY_BE_NAN
    // A NaN must not reach an output that gives it no weight.
    sum.value += weight * (weight != 0 ? term.value : real4(0));
#else
    sum.value += weight * term.value;
#endif
    bound(sum, term, near);
}

real4 nearest_level(real4 value) {
#if REAL == INT32
    return value;
#else
    return clamp(floor(value + real(0.5)), lowest_level, highest_level);
#endif
}

// Ends a pass as the libraries do that keep no fractions between passes.
void end_pass(inout Sum sum, int shift) {
#if ROUNDS && REAL == INT32
    sum.value = clamp((sum.value + (1 << (shift - 1))) >> shift, 0, 255);
#elif ROUNDS
    sum.value = nearest_level(sum.value);
#endif
}
