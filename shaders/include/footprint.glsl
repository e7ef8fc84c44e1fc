// The source region that an output pixel covers, and the kernel stretched over it.
// The stretch is sqrt(J . J^T) with no axis under one pixel: it does not turn with the output, so
// a rotation keeps the plain patch and a scaling widens as `resize` does.

#include "double_float.glsl"

PARAMETER(real, max_footprint);
PARAMETER(real2x4, squared_limits);  // of the longest axis: where widening starts, and where halving does
PARAMETER(int, bottom_mip_level);
PARAMETER(int, top_mip_level);

struct Footprint {
    real4 unstretch;  // a 2x2 matrix from source offsets to kernel distances
    real2 reach;  // of the stretched kernel, along x and y
};

// Short of where the squares below would overflow.
real4 bounded(real4 jacobian) {
    return clamp(jacobian, real(-1e18), real(1e18));
}

real longest_axis(real4 j) {
    return (length(real2(j.x + j.w, j.y - j.z)) + length(real2(j.x - j.w, j.y + j.z))) / 2;
}

// Whether J . J^T has an eigenvalue above a limit.
bool exceeds(DoubleFloat j, DoubleFloat limit) {
    DoubleFloat products = plus(times(SWIZZLE(j, xyxx), SWIZZLE(j, xyyy)), times(SWIZZLE(j, zwzz), SWIZZLE(j, zwww)));
    DoubleFloat less = plus(products, scaled(limit, real4(-1, -1, 0, 0)));
    DoubleFloat terms = times(SWIZZLE(less, xzxz), SWIZZLE(less, ywyw));
    real determinant = plus(terms, scaled(SWIZZLE(terms, yyyy), real4(-1))).high.x;
    return less.high.x > 0 || less.high.y > 0 || determinant < 0;
}

// How often the source must be halved for the footprint to fit, and whether the kernel widens.
// Between levels, and between the spline and its stand-in, the picture changes by a step. Where
// that can happen, the nearest limit is tested in double-floats.
int mip_level_for(DoubleFloat jacobian, out bool widens) {
#if !PIECES && !MINIFIES_SPLINE
    widens = longest_axis(bounded(jacobian.high)) > sqrt(squared_limits[0].x);
    return top_mip_level;
#else
    int exponent;
    frexp(float(longest_axis(bounded(jacobian.high)) / max_footprint) * 0.7, exponent);
    bool small = exponent < 0;
    exponent = max(exponent, 0);
    DoubleFloat limit = small ? SWIZZLE(from_host(squared_limits), xxxx) : SWIZZLE(from_host(squared_limits), yyyy);
    bool beyond = exceeds(scaled(jacobian, real4(intBitsToFloat((127 - exponent) << 23))), limit);
    widens = !small || beyond;
    return clamp(exponent + int(!small && beyond), bottom_mip_level, top_mip_level);
#endif
}

Footprint footprint(real4 j) {
    j = bounded(j);
    real longest = max(longest_axis(j), real(1e-18));
    j /= longest;
    real2 axes = clamp(longest * real2(1, abs(j.x * j.w - j.y * j.z)), real(1), max_footprint);
    // The projection on the long axis, from twice its angle; any will do for a round footprint.
    real2 turn = real2(dot(j.xz, j.xz) - dot(j.yw, j.yw), 2 * dot(j.xz, j.yw));
    turn /= max(length(turn), real(1e-18));
    real4 identity = real4(1, 0, 0, 1), along = (identity + real4(turn, turn.y, -turn.x)) / 2;
    real4 stretch = abs(identity * axes.y + along * (axes.x - axes.y));
    return Footprint(identity / axes.y + along * (1 / axes.x - 1 / axes.y), 2 * (stretch.xy + stretch.zw));
}
