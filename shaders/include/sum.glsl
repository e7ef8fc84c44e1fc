// A weighted sum of pixels, which every sampler builds with add().

#include "planes.glsl"
#include "color.glsl"
#include "holes.glsl"

struct Sum {
    real4 value;  // decoded
#if BOUNDS
    real4 low, high;  // the range of the near pixels, as they were stored
#endif
#if HOLES
    real4 holes;
#endif
};

// A plane of sums takes this many rows for each row of pixels.
#define LAYERS (1 + 2 * BOUNDS + 4 * HOLES)

#if FILL
CHANNEL_VALUES(fill, 0)
#endif
PARAMETER(real, lowest_level);
PARAMETER(real, highest_level);

Sum empty_sum() {
    Sum sum;
    sum.value = real4(0);
#if BOUNDS
    sum.low = real4(LARGEST);
    sum.high = real4(-LARGEST);
#endif
#if HOLES
    sum.holes = real4(0);
#endif
    return sum;
}

Sum from_pixel(real4 stored) {
    Sum sum;
    bool hole = is_hole(stored.x);
    sum.value = hole ? real4(0) : decode(stored);
#if BOUNDS
    sum.low = hole ? real4(LARGEST) : stored;
    sum.high = hole ? real4(-LARGEST) : stored;
#endif
#if HOLES
    sum.holes = real4(hole, sum.value.x, !hole, hole);
#endif
    return sum;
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

// Goes with each add(): the term's weights in the four sums that holes need.
void add_for_holes(inout Sum sum, Sum term, real lost, real linear, real centre) {
#if HOLES
    term.holes.y = linear != 0 ? term.holes.y : real(0);
    sum.holes += real4(lost, linear, linear, centre) * term.holes;
#endif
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
