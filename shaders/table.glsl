// Tap tables, which the host computes in float64. Column `block` of a table holds, top to bottom:
// four start indices; then entries of four numbers, each one texel or, in doubles, two:
// the weights of `fill`, whether it is near, `taps` entries of weights, and as many of nearness.

#include "sum.glsl"

layout(binding = 1, rgba32ui) readonly uniform uimage2D x_table;
layout(binding = 2, rgba32ui) readonly uniform uimage2D y_table;

// Not every compiler lets a function take an image.
#define X 0
#define Y 1
uvec4 table_texel(int table, int block, int row) {
    return table == X ? imageLoad(x_table, ivec2(block, row)) : imageLoad(y_table, ivec2(block, row));
}

PARAMETER(int, x_shift);
PARAMETER(int, y_shift);  // fractional bits of fixed-point weights

ivec4 table_starts(int table, int block) {
    return ivec4(table_texel(table, block, 0));
}

real4 table_entry(int table, int block, int entry) {
#if REAL == FLOAT64
    uvec4 a = table_texel(table, block, 1 + 2 * entry);
    uvec4 b = table_texel(table, block, 2 + 2 * entry);
    return real4(packDouble2x32(a.xy), packDouble2x32(a.zw), packDouble2x32(b.xy), packDouble2x32(b.zw));
#elif REAL == INT32
    return real4(table_texel(table, block, 1 + entry));
#else
    return uintBitsToFloat(table_texel(table, block, 1 + entry));
#endif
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

// Starts the sums of a block's four outputs with what lies off the image.
void begin_sums(int table, int block, out Sum sums[4]) {
    for (int k = 0; k < 4; k++) sums[k] = empty_sum();
#if FILL
    real4 weights = table_entry(table, block, 0), near = table_entry(table, block, 1);
    for (int k = 0; k < 4; k++) add(sums[k], from_pixel(fill), weights[k], near[k] != 0);
#endif
}
