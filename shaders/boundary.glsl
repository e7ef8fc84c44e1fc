// Boundary rules for samplers that have no table: which sample stands for an index.

#include "real.glsl"

#define EDGE 0
#define SYMMETRIC 1
#define REFLECT 2
#define WRAP 3
#define CONSTANT 4
#define EXTRAPOLATE 5
#define RENORMALIZE 6
#define PERIODIC (BOUNDARY == SYMMETRIC || BOUNDARY == REFLECT || BOUNDARY == WRAP)

uniform ivec2 plane_size;  // of the whole plane, of which the texture may hold a piece
uniform ivec2 period;

struct Index {
    int at;
    bool outside;
    int inner;  // the neighbour of `at` that gives the slope to extrapolate
    real beyond;  // how far to extrapolate
};

// Under a periodic rule, `index` is within a kernel's reach of the first period.
// `margin` samples at each end of the plane count as outside.
Index fold(int index, int axis, int margin) {
    int last = plane_size[axis] - 1 - margin;
#if PERIODIC
    int phase = index < 0 ? period[axis] - 1 - (-1 - index) % period[axis] : index % period[axis];
    int at = phase <= last ? phase : period[axis] - phase - int(BOUNDARY == SYMMETRIC);
    return Index(at, false, at, real(0));
#else
    int at = clamp(index, margin, last);
    int inner = clamp(at + sign(at - index), margin, last);
    return Index(at, at != index, inner, inner == at ? real(0) : real(abs(index - at)));
#endif
}
