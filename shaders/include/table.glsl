// Tap tables, which the host computes in float64. Column `block` of a table holds, top to bottom:
// four start indices; then entries of four numbers, each one texel or, in doubles, two:
// the weights of `fill`, whether it is near, `taps` entries of weights, and as many of nearness.

#include "sum.glsl"

layout(binding = 1, rgba32ui) readonly uniform uimage2D x_table;
layout(binding = 2, rgba32ui) readonly uniform uimage2D y_table;

#define X 0
#define Y 1

PARAMETER(int, x_shift);
PARAMETER(int, y_shift);  // fractional bits of fixed-point weights

ivec4 table_starts(int table, int block) {
    return ivec4(table == X ? imageLoad(x_table, ivec2(block, 0)) : imageLoad(y_table, ivec2(block, 0)));
}

real4 table_entry(int table, int block, int entry) {
    return table == X ? READ_REALS(x_table, block, 1, entry) : READ_REALS(y_table, block, 1, entry);
}

struct Tap {
    real4 weights;
    bvec4 near;
};

Tap table_tap(int table, int block, int tap, int taps) {
#if BOUNDS
    bvec4 near = notEqual(table_entry(table, block, 2 + taps + tap), real4(0));
#else
    bvec4 near = bvec4(false);
#endif
    return Tap(table_entry(table, block, 2 + tap), near);
}

// The sum of one of a block's outputs starts with what lies off the image.
Sum begun_sum(int table, int block, int lane) {
    Sum sum = empty_sum();
#if FILL
    add(sum, from_pixel(fill()), table_entry(table, block, 0)[lane], table_entry(table, block, 1)[lane] != 0);
#endif
    return sum;
}
