// The value at any position: the 4x4 patch, or the kernel widened over a footprint.
// When the source holds only a piece of the plane, the result is that piece's share of the sum.

// Large sums are taken a tap at a time. Four at once would outgrow a GPU's registers.
#define ONE_BY_ONE (REAL == FLOAT64 || (BOUNDS == 1 && CHANNELS == 4))
#define RUN (ONE_BY_ONE ? 1 : 4)
#define RUN_GRAIN 1
#include "run.glsl"
#include "footprint.glsl"

PARAMETER(real4x4, kernel);
PARAMETER(real4x4, wide_kernel);  // M: column j is the polynomial of tap j
PARAMETER(real, near_distance);
PARAMETER(real, negligible_weight);
PARAMETER(int, spline_margin);  // coefficients past each end of the image
PARAMETER(int, adds_fill);  // 1 for one piece only

PARAMETER(int, four);  // a loop that ends on a uniform stays a loop
#define FOUR (ONE_BY_ONE ? four : 4)

Sum sum_run(Run run, int row, real4 weights, real4 near, bool wide) {
    Sum terms[RUN], sum = empty_sum();
    weights = shares(run, weights);
    bvec4 is_near = greaterThan(standing(run, near), real4(0));
    for (int first = 0; first < FOUR; first += RUN) {
        load_run(run.start + first, row, terms);
        for (int k = 0; k < RUN; k++) {
#if WIDENS_SPLINE  // its plane holds coefficients, and the pixels themselves as their bounds
            if (wide) terms[k].value = decode(terms[k].low);
#endif
            add(sum, terms[k], weights[first + k], is_near[first + k]);
        }
    }
    return sum;
}

void add_fill(inout Sum sum, real weight, bool near) {
    add(sum, from_pixel(fill()), weight * adds_fill, near && adds_fill == 1);
}

// How much of some weights lies on the image (x) and off it (y).
real2 tally(Run run, real4 weights) {
    return real2(dot(weights, 1 - run.dropped), dot(weights, run.dropped));
}

real2 tally_both(real2 across, real2 down) {
    return real2(across.x * down.x, across.y * (down.x + down.y) + across.x * down.y);
}

void settle(inout Sum sum, real2 weight, real2 near, bool wide) {
#if BOUNDARY == RENORMALIZE
    sum.value /= weight.x != 0 ? weight.x : real(1);
#else
    if (BOUNDARY == CONSTANT || FADES == 1) add_fill(sum, weight.y, near.y > 0);
    if (wide) sum.value /= weight.x + weight.y;
#endif
}

real4 significant(real4 weights) {
#if MAY_BE_NAN
    weights *= real4(greaterThan(abs(weights), real4(negligible_weight)));
#endif
    return weights;
}

real4 nearness(real4 distance) {
    return real4(lessThan(abs(distance), real4(near_distance)));
}

Sum sample_patch(ivec2 base, real2 fraction) {
    real s = fraction.x, t = fraction.y;
    real4 across = significant(real4(s * s * s, s * s, s, 1) * kernel);
    real4 down = significant(real4(t * t * t, t * t, t, 1) * kernel);
    real4 near_across = nearness(real4(-1, 0, 1, 2) - s), near_down = nearness(real4(-1, 0, 1, 2) - t);
    Run x = run_for(base.x - 1, 0, 0, DROPS), y = run_for(base.y - 1, 1, 0, DROPS);
    real4 row_weights = shares(y, down), near_rows = standing(y, near_down);

    Sum sum = empty_sum();
    for (int j = 0; j < FOUR; j++) {
        Sum row = sum_run(x, y.start + j, across, near_across, false);
        add(sum, row, row_weights[j], near_rows[j] > 0);
    }
    real2 near = tally_both(tally(x, near_across), tally(y, near_down));
    settle(sum, tally_both(tally(x, across), tally(y, down)), near, false);
    return sum;
}

real4 wide_weights(real4 distance) {
    distance = abs(distance);
    real4 s = distance, inner = real4(0), outer = real4(0);
    for (int k = 0; k < 4; k++) {
        inner = inner * s + wide_kernel[1][k];
        outer = outer * (s - 1) + wide_kernel[0][k];
    }
    outer = mix(real4(0), outer, lessThan(distance, real4(2)));
    return significant(mix(outer, inner, lessThan(distance, real4(1))));
}

// Four columns at a time. `wanted` false ends the loops at once: llvmpipe runs both sides of a branch.
Sum sample_wide(ivec2 base, real2 fraction, Footprint shape, bool wanted) {
    ivec2 first = ivec2(floor(fraction - shape.reach)) + 1, last = ivec2(ceil(fraction + shape.reach)) - 1;
    const bool drops = DROPS || FADES == 1;
    Sum sum = empty_sum();
    real2 total = real2(0), near_total = real2(0);
    int column = first.x;
    do {
        Run x = run_for(base.x + column, 0, spline_margin, drops);
        real4 x_offsets = real4(column + ivec4(0, 1, 2, 3)) - fraction.x;
        int row = first.y;
        do {
            real4 u = shape.unstretch.x * x_offsets + shape.unstretch.z * (row - fraction.y);
            real4 v = shape.unstretch.y * x_offsets + shape.unstretch.w * (row - fraction.y);
            real4 weights = wide_weights(u) * wide_weights(v), near = nearness(u) * nearness(v);
            Folded y = fold(base.y + row, 1, spline_margin);
            real dropped = drops ? y.outside.x : real(0);
            for (int part = 0; part < (BOUNDARY == EXTRAPOLATE ? 2 : 1); part++) {
                int at = (part == 0 ? y.at.x : y.inner.x) - piece_origin.y;
                real share = part == 0 ? 1 + y.beyond.x : -y.beyond.x;
                bool counts = dropped == 0 && at >= 0 && at <= source_last.y;
                Sum term = sum_run(x, max(at, 0), weights, near, true);
                add(sum, term, counts ? share : real(0), counts && part == 0);
            }
            total += tally_both(tally(x, weights), real2(1 - dropped, dropped));
            near_total += tally_both(tally(x, near), real2(1 - dropped, dropped));
        } while (++row <= last.y && wanted);
        column += 4;
    } while (column <= last.x && wanted);
    settle(sum, total, near_total, true);
    return sum;
}
