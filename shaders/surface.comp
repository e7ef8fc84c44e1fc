// A Hermite surface, in doubles. An invocation finds the cell of one point and sums the sixteen
// numbers at its corners, for one channel.

#include "list.glsl"

layout(local_size_x = 64) in;
layout(binding = 0) uniform usampler2D f;
layout(binding = 1) uniform usampler2D fx;
layout(binding = 2) uniform usampler2D fy;
layout(binding = 3) uniform usampler2D fxy;
layout(binding = 4) uniform usampler2D x_knots;  // times their direction, so that they ascend
layout(binding = 5) uniform usampler2D y_knots;
layout(binding = 6) uniform usampler2D x_places;
layout(binding = 7) uniform usampler2D y_places;

#if IN_DOUBLES
layout(std430, binding = 0) restrict writeonly buffer Target { uvec2 target[]; };
#define BITS(value) unpackDouble2x32(value)
#define NAN uvec2(0u, 0x7FF80000u)
#else
layout(std430, binding = 0) restrict writeonly buffer Target { uint target[]; };
#define BITS(value) floatBitsToUint(float(value))
#define NAN 0x7FC00000u
#endif

uniform int count, tile_columns, channels;
uniform ivec2 knot_counts, orders;  // orders of the derivative
uniform dvec2 directions;
uniform dmat4 x_basis, y_basis;  // Hermite's cubics, differentiated

struct Cell {
    int index;
    dvec4 weights;  // of the value at each end, then the slope at each end
    bool found;
};

Cell find_cell(usampler2D knots, int axis, double place, dmat4 basis) {
    place *= directions[axis];
    int index = 0, last = knot_counts[axis] - 2;
    for (int stride = 1 << max(findMSB(last), 0); stride > 0; stride >>= 1) {
        int trial = min(index + stride, last);
        index = item(knots, trial) <= place ? trial : index;
    }
    double start = item(knots, index), end = item(knots, index + 1);
    // A driver may divide by multiplying with a reciprocal, which misses 1 on the last knot.
    double s = place == end ? 1.0lf : (place - start) / (end - start);
    double width = (end - start) * directions[axis];
    dvec4 weights = dvec4(1, s, s * s, s * s * s) * basis * dvec4(1, 1, width, width);
    for (int k = 0; k < orders[axis]; k++) weights /= width;
    return Cell(index, weights, !isnan(place) && start <= place && place <= end);
}

// A NaN must not reach a point that gives it no weight.
double term(usampler2D list, int node, double weight) {
    return weight * (weight != 0 ? item(list, node) : 0.0lf);
}

void main() {
    int slot = int(gl_GlobalInvocationID.x);
    if (slot >= count) return;
    int point = slot / channels, channel = slot - point * channels;
    int row = ON_GRID == 1 ? point / tile_columns : point;
    int column = ON_GRID == 1 ? point - row * tile_columns : point;
    Cell x = find_cell(x_knots, 0, item(x_places, column), x_basis);
    Cell y = find_cell(y_knots, 1, item(y_places, row), y_basis);

    double sum = 0;
    for (int j = 0; j < 2; j++) {
        for (int i = 0; i < 2; i++) {
            int node = ((y.index + j) * knot_counts.x + x.index + i) * channels + channel;
            sum += term(f, node, x.weights[i] * y.weights[j])
                + term(fx, node, x.weights[2 + i] * y.weights[j])
                + term(fy, node, x.weights[i] * y.weights[2 + j])
                + term(fxy, node, x.weights[2 + i] * y.weights[2 + j]);
        }
    }
    target[slot] = x.found && y.found ? BITS(sum) : NAN;
}
