// Boundary rules for samplers that have no table: which samples stand for four neighbouring taps.

#include "real.glsl"

#define EDGE 0
#define SYMMETRIC 1
#define REFLECT 2
#define WRAP 3
#define CONSTANT 4
#define EXTRAPOLATE 5
#define RENORMALIZE 6
#define RULE(axis) ((axis) == 0 ? X_BOUNDARY : Y_BOUNDARY)
#define EITHER_IS(rule) (X_BOUNDARY == rule || Y_BOUNDARY == rule)
#define REPEATS(rule) (rule == SYMMETRIC || rule == REFLECT || rule == WRAP)
#define DROPS(rule) (rule == CONSTANT || rule == RENORMALIZE)

PARAMETER(ivec2, plane_size);  // of the whole plane, of which the source may hold a piece
PARAMETER(ivec2, period);

struct Folded {
    ivec4 at;  // within four neighbouring samples
    ivec4 inner;  // the neighbour of `at` that gives the slope to extrapolate
    real4 beyond;  // how far to extrapolate
    real4 outside;  // 1 off the plane, else 0
};

// `margin` samples at each end of the plane count as outside. `axis` is always a constant.
Folded fold(int first, int axis, int margin) {
    if (REPEATS(RULE(axis))) {
        int phase = (first < 0 ? -1 - first : first) % period[axis];
        ivec4 at = (first < 0 ? period[axis] - 1 - phase : phase) + ivec4(0, 1, 2, 3);
        if (RULE(axis) != WRAP) {  // for which the source repeats its first three samples at its end
            for (int turn = 0; turn < 3; turn++) {
                at -= period[axis] * ivec4(greaterThanEqual(at, ivec4(period[axis])));
            }
            at = min(at, period[axis] - at - int(RULE(axis) == SYMMETRIC));
        }
        return Folded(at, at, real4(0), real4(0));
    }
    int last = plane_size[axis] - 1 - margin;
    ivec4 index = first + ivec4(0, 1, 2, 3), at = clamp(index, margin, last);
    ivec4 inner = RULE(axis) == EXTRAPOLATE ? clamp(at + sign(at - index), margin, last) : at;
    real4 beyond = real4(abs(index - at)) * real4(notEqual(inner, at));
    return Folded(at, inner, beyond, real4(notEqual(at, index)));
}
