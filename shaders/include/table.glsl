// Tap tables, which the host computes in float64. Column `block` of a table holds, top to bottom:
// four start indices; then entries of four numbers, each one texel or, in doubles, two:
// the weights of `fill`, whether it is near, `taps` entries of weights, and as many of nearness.
// With HOLES all those entries come again for the linear kernel, negated at the nearest sample.

#include "sum.glsl"

layout(binding = 1, rgba32ui) readonly uniform uimage2D x_table;
layout(binding = 2, rgba32ui) readonly uniform uimage2D y_table;

#define X 0
#define Y 1

PARAMETER(int, x_shift);
PARAMETER(int, y_shift);  // fractional bits of fixed-point weights
PARAMETER(int, shrinks);

ivec4 table_starts(int table, int block) {
    return ivec4(table == X ? imageLoad(x_table, ivec2(block, 0)) : imageLoad(y_table, ivec2(block, 0)));
}

real4 table_entry(int table, int block, int entry) {
    return table == X ? READ_REALS(x_table, block, 1, entry) : READ_REALS(y_table, block, 1, entry);
}

struct Tap {
    real4 weights;
    bvec4 near;
    real4 linear;
};

#define LINEAR_ENTRY(entry) (HOLES == 1 ? table_entry(table, block, 2 + 2 * taps + entry) : real4(0))

void add_by_table(inout Sum sum, Sum term, real weight, bool near, real linear) {
    add(sum, term, weight, near);
    add_for_holes(sum, term, shrinks == 1 ? weight : real(weight != 0), abs(linear), real(linear < 0));
}

Tap table_tap(int table, int block, int tap, int taps) {
#if BOUNDS
    bvec4 near = notEqual(table_entry(table, block, 2 + taps + tap), real4(0));
#else
    bvec4 near = bvec4(false);
#endif
    return Tap(table_entry(table, block, 2 + tap), near, LINEAR_ENTRY(2 + tap));
}

void add_tap(inout Sum sum, Sum term, Tap tap, int lane, bool bounds) {
    add_by_table(sum, term, tap.weights[lane], bounds && tap.near[lane], tap.linear[lane]);
}

// The sum of one of a block's outputs starts with what lies off the image.
Sum begun_sum(int table, int block, int lane, int taps) {
    Sum sum = empty_sum();
#if FILL
    bool near = table_entry(table, block, 1)[lane] != 0;
    add_by_table(sum, from_pixel(fill()), table_entry(table, block, 0)[lane], near, LINEAR_ENTRY(0)[lane]);
#endif
    return sum;
}
