// The value at any position: the 4x4 patch, or the kernel widened over a footprint.
// When the texture holds only a piece of the plane, the result is that piece's share of the sum.

#include "load.glsl"
#include "boundary.glsl"
#include "footprint.glsl"

uniform real4x4 kernel, wide_kernel;  // M: column j is the polynomial of tap j
uniform real near_distance, negligible_weight;
uniform ivec2 piece_origin;
uniform int spline_margin;  // coefficients past each end of the image
uniform bool adds_fill;  // true for one piece only

// A spline's plane holds coefficients, and the pixels themselves as their bounds.
Sum load_either(ivec2 at, bool wide) {
    Sum term = load_pixel(at.x, at.y);
#if WIDENS_SPLINE
    term.value = wide ? decode(term.low) : term.value;
#endif
    return term;
}

void add_sample(inout Sum sum, ivec2 at, real weight, bool near, bool wide) {
#if PIECES
    at -= piece_origin;
    ivec2 held = clamp(at, ivec2(0), source_last);
    add(sum, load_either(held, wide), held == at ? weight : real(0), near && held == at);
#else
    add(sum, load_either(clamp(at - piece_origin, ivec2(0), source_last), wide), weight, near);
#endif
}

void add_fill(inout Sum sum, real weight, bool near) {
    add(sum, from_pixel(fill), adds_fill ? weight : real(0), near && adds_fill);
}

// What of a tap's weight fell on the image, and what fell off it.
struct Tally {
    real inside, outside;
    bool near_outside;
};

void add_tap(inout Sum sum, inout Tally tally, Index x, Index y, real weight, bool near, bool wide) {
    bool drops = BOUNDARY == CONSTANT || BOUNDARY == RENORMALIZE || (FADES == 1 && wide);
    bool dropped = drops && (x.outside || y.outside);
    tally.outside += dropped ? weight : real(0);
    tally.near_outside = tally.near_outside || (dropped && near);
    weight = dropped ? real(0) : weight;
    tally.inside += weight;
#if BOUNDARY == EXTRAPOLATE
    add_sample(sum, ivec2(x.inner, y.at), -weight * x.beyond * (1 + y.beyond), false, wide);
    add_sample(sum, ivec2(x.at, y.inner), -weight * (1 + x.beyond) * y.beyond, false, wide);
    add_sample(sum, ivec2(x.inner, y.inner), weight * x.beyond * y.beyond, false, wide);
    weight *= (1 + x.beyond) * (1 + y.beyond);
#endif
    add_sample(sum, ivec2(x.at, y.at), weight, near && !dropped, wide);
}

void settle(inout Sum sum, Tally tally, bool wide) {
#if BOUNDARY == RENORMALIZE
    sum.value /= tally.inside != 0 ? tally.inside : real(1);
#else
    if (BOUNDARY == CONSTANT || FADES == 1) add_fill(sum, tally.outside, tally.near_outside);
    if (wide) sum.value /= tally.inside + tally.outside;
#endif
}

real4 patch_weights(real s) {
    real4 weights = real4(s * s * s, s * s, s, 1) * kernel;
#if MAY_BE_NAN
    weights *= real4(greaterThan(abs(weights), real4(negligible_weight)));
#endif
    return weights;
}

Sum sample_patch(ivec2 base, real2 fraction) {
    real4 x_weights = patch_weights(fraction.x), y_weights = patch_weights(fraction.y);
    Index columns[4];
    for (int i = 0; i < 4; i++) columns[i] = fold(base.x + i - 1, 0, 0);
    Sum sum = empty_sum();
    Tally tally = Tally(real(0), real(0), false);
    for (int j = 0; j < 4; j++) {
        Index row = fold(base.y + j - 1, 1, 0);
        for (int i = 0; i < 4; i++) {
            bool near = all(lessThan(abs(real2(i - 1, j - 1) - fraction), real2(near_distance)));
            add_tap(sum, tally, columns[i], row, x_weights[i] * y_weights[j], near, false);
        }
    }
    settle(sum, tally, false);
    return sum;
}

real wide_weight(real distance) {
    real4 piece = distance < 1 ? wide_kernel[1] : wide_kernel[0];
    real s = distance < 1 ? distance : distance - 1;
    real weight = ((piece.x * s + piece.y) * s + piece.z) * s + piece.w;
    return distance < 2 && abs(weight) > negligible_weight ? weight : real(0);
}

// `wanted` false ends the loop at once: llvmpipe runs both sides of a branch.
Sum sample_wide(ivec2 base, real2 fraction, Footprint shape, bool wanted) {
    ivec2 first = ivec2(floor(fraction - shape.reach)) + 1, last = ivec2(ceil(fraction + shape.reach)) - 1;
    Sum sum = empty_sum();
    Tally tally = Tally(real(0), real(0), false);
    ivec2 tap = first;
    do {
        real2 offset = real2(tap) - fraction;
        real2 distance = abs(shape.unstretch.xy * offset.x + shape.unstretch.zw * offset.y);
        real weight = wide_weight(distance.x) * wide_weight(distance.y);
        bool near = all(lessThan(distance, real2(near_distance)));
        Index x = fold(base.x + tap.x, 0, spline_margin), y = fold(base.y + tap.y, 1, spline_margin);
        add_tap(sum, tally, x, y, weight, near, true);
        tap = tap.x < last.x ? tap + ivec2(1, 0) : ivec2(first.x, tap.y + 1);
    } while (wanted && tap.y <= last.y);
    settle(sum, tally, true);
    return sum;
}
