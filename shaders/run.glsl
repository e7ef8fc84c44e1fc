// Four neighbouring taps as the run of four samples that stand for them under the boundary rule.
// A tap that is dropped, or whose sample is in another piece of the plane, gets no share.

#include "load.glsl"
#include "boundary.glsl"

#define DROPS (BOUNDARY == CONSTANT || BOUNDARY == RENORMALIZE)

PARAMETER(ivec2, piece_origin);

#if DROPS
// Here a tap stands for its own sample or for none, so a shift does the work of a matrix.
struct Run {
    int start, taps_before;
    real4 kept, dropped;
};

Run run_for(int first, int axis, int margin, bool drops) {
    real4 outside = fold(first, axis, margin).outside;
    ivec4 at = first - piece_origin[axis] + ivec4(0, 1, 2, 3), held = clamp(at, 0, source_last[axis]);
    real4 kept = (1 - outside) * (PIECES == 1 ? real4(equal(at, held)) : real4(1));
    return Run(held.x, held.x - at.x, kept, outside);
}

real4 shares(Run run, real4 weights) {
    weights *= run.kept;
    weights = (run.taps_before & 1) != 0 ? real4(weights.yzw, 0) : weights;
    return (run.taps_before & 2) != 0 ? real4(weights.zw, 0, 0) : weights;
}

real4 standing(Run run, real4 near) {
    return shares(run, near);
}
#else
struct Run {
    int start;
    real4x4 parts, stands;  // [sample][tap]; `stands` leaves extrapolation out
    real4 dropped;
};

Run run_for(int first, int axis, int margin, bool drops) {
    Folded taps = fold(first, axis, margin);
    ivec4 at = taps.at - piece_origin[axis], inner = taps.inner - piece_origin[axis];
    ivec4 least = min(at, inner);
    Run run;
    run.start = clamp(min(min(least.x, least.y), min(least.z, least.w)), 0, source_last[axis]);
    run.dropped = drops ? taps.outside : real4(0);
    for (int k = 0; k < 4; k++) {
        bool held = PIECES == 0 || run.start + k <= source_last[axis];
        real4 kept = held ? 1 - run.dropped : real4(0);
        run.stands[k] = run.parts[k] = kept * real4(equal(at, ivec4(run.start + k)));
#if BOUNDARY == EXTRAPOLATE
        real4 behind = kept * real4(equal(inner, ivec4(run.start + k)));
        run.parts[k] += (run.stands[k] - behind) * taps.beyond;
#endif
    }
    return run;
}

real4 shares(Run run, real4 weights) {
    return weights * run.parts;
}

real4 standing(Run run, real4 near) {
    return near * run.stands;
}
#endif
