// A Hermite surface, in doubles. An invocation finds the cell of one point and sums the sixteen
// numbers at its corners, for one channel.

#include "list.glsl"

layout(local_size_x = 64) in;
layout(binding = 0, rg32ui) readonly uniform uimage2D f;
layout(binding = 3, rg32ui) readonly uniform uimage2D fx;
layout(binding = 4, rg32ui) readonly uniform uimage2D fy;
layout(binding = 5, rg32ui) readonly uniform uimage2D fxy;
// Those of x, then those of y, times their direction so that they ascend. One image for both,
// since GL 4.3 guarantees only eight images and buffers together.
layout(binding = 6, rg32ui) readonly uniform uimage2D knots;
layout(binding = 1, rgba32ui) readonly uniform uimageBuffer x_places;  // two a texel
layout(binding = 2, rgba32ui) readonly uniform uimageBuffer y_places;

#if IN_DOUBLES
layout(std430, binding = 0) restrict writeonly buffer Target { uvec2 target[]; };
#define BITS(value) unpackDouble2x32(value)
#define NAN uvec2(0u, 0x7FF80000u)
#else
layout(std430, binding = 0) restrict writeonly buffer Target { uint target[]; };
#define BITS(value) floatBitsToUint(float(value))
#define NAN 0x7FC00000u
#endif

PARAMETER(int, count);
PARAMETER(int, tile_columns);
PARAMETER(int, channels);
PARAMETER(ivec2, knot_counts);
PARAMETER(ivec2, orders);  // orders of the derivative
PARAMETER(dvec2, directions);
PARAMETER(dmat4, x_basis);
PARAMETER(dmat4, y_basis);  // Hermite's cubics, differentiated

struct Cell {
    int index;
    dvec4 weights;  // of the value at each end, then the slope at each end
    bool found;
};

double knot(int axis, int index) {
    return ITEM(knots, axis * knot_counts.x + index);
}

Cell find_cell(int axis, int query, dmat4 basis) {
    int at = query >> 1;
    uvec4 pair = axis == 0 ? imageLoad(x_places, at) : imageLoad(y_places, at);
    double place = packDouble2x32((query & 1) == 0 ? pair.xy : pair.zw) * directions[axis];
    int index = 0, last = knot_counts[axis] - 2;
    for (int stride = 1 << max(findMSB(last), 0); stride > 0; stride >>= 1) {
        int trial = min(index + stride, last);
        index = knot(axis, trial) <= place ? trial : index;
    }
    double start = knot(axis, index), end = knot(axis, index + 1);
    // A driver may divide by multiplying with a reciprocal, which misses 1 on the last knot.
    double s = place == end ? 1.0lf : (place - start) / (end - start);
    double width = (end - start) * directions[axis];
    dvec4 weights = dvec4(1, s, s * s, s * s * s) * basis * dvec4(1, 1, width, width);
    for (int k = 0; k < orders[axis]; k++) weights /= width;
    return Cell(index, weights, !isnan(place) && start <= place && place <= end);
}

// A NaN must not reach a point that gives it no weight.
double term(double value, double weight) {
    return weight * (weight != 0 ? value : 0.0lf);
}

void main() {
    int slot = int(gl_GlobalInvocationID.x);
    if (slot >= count) return;
    int point = slot / channels, channel = slot - point * channels;
    int row = ON_GRID == 1 ? point / tile_columns : point;
    int column = ON_GRID == 1 ? point - row * tile_columns : point;
    Cell x = find_cell(0, column, x_basis), y = find_cell(1, row, y_basis);

    double sum = 0;
    for (int j = 0; j < 2; j++) {
        for (int i = 0; i < 2; i++) {
            int node = ((y.index + j) * knot_counts.x + x.index + i) * channels + channel;
            sum += term(ITEM(f, node), x.weights[i] * y.weights[j])
                + term(ITEM(fx, node), x.weights[2 + i] * y.weights[j])
                + term(ITEM(fy, node), x.weights[i] * y.weights[2 + j])
                + term(ITEM(fxy, node), x.weights[2 + i] * y.weights[2 + j]);
        }
    }
    target[slot] = x.found && y.found ? BITS(sum) : NAN;
}
