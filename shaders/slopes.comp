// The slopes of gridded values along one axis. An invocation takes `steps` along one line.
// DIFFERENCE is the slope between a node's neighbours. FORWARD and then BACKWARD are the sweeps of
// Thomas' algorithm for the natural spline; the table holds its factors, which depend on knots only.

#include "list.glsl"

#define DIFFERENCE 0
#define FORWARD 1
#define BACKWARD 2

layout(local_size_x = 64) in;
layout(binding = 0, rg32ui) readonly uniform uimage2D values;
layout(binding = 1, rg32ui) readonly uniform uimage2D table;  // for each knot: before, after, lower, upper
layout(binding = 2, rg32ui) restrict uniform uimage2D slopes;

PARAMETER(ivec2, lines);
PARAMETER(ivec2, steps);  // first, and one past the last
PARAMETER(int, stride);
PARAMETER(int, last);  // between nodes of a line; the line's last node

void main() {
    int line = lines.x + int(gl_GlobalInvocationID.x);
    if (line >= lines.y) return;
    int first = line / stride * stride * (last + 1) + line % stride;

#define VALUE(node) ITEM(values, first + clamp(node, 0, last) * stride)
#define SLOPE(node) ITEM(slopes, first + (node) * stride)
    double slope = 0;  // of the node before, which an earlier dispatch may have found
    if (steps.x > 0 && SWEEP == FORWARD) slope = SLOPE(steps.x - 1);
    if (steps.x > 0 && SWEEP == BACKWARD) slope = SLOPE(last - steps.x + 1);

    for (int taken = steps.x; taken < steps.y; taken++) {
        int node = SWEEP == BACKWARD ? last - taken : taken;
#if SWEEP == DIFFERENCE
        slope = ITEM(table, 4 * node) * (VALUE(node + 1) - VALUE(node - 1));
#elif SWEEP == FORWARD
        slope = ITEM(table, 4 * node) * (VALUE(node) - VALUE(node - 1))
            + ITEM(table, 4 * node + 1) * (VALUE(node + 1) - VALUE(node))
            - ITEM(table, 4 * node + 2) * slope;
#else
        slope = SLOPE(node) - ITEM(table, 4 * node + 3) * slope;
#endif
        imageStore(slopes, texel_of(first + node * stride), uvec4(unpackDouble2x32(slope), 0, 0));
    }
}
