// Rotation, affine and perspective warps, and remapping. An invocation computes one quad: it asks
// the coordinate map for each pixel's place and the sampler for the value there.
// With PIECES the source comes a piece or a level at a time, and `partials` carries the sums.

#include "coordinates.glsl"
#include "sampler.glsl"
#include "store.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

#if PIECES
layout(std430, binding = 1) restrict buffer Partials { Sum partials[]; };
PARAMETER(int, first_piece);
#endif

PARAMETER(int, mip_level);
PARAMETER(real2, mip_scale);  // this plane's size over the image's

Sum warp_pixel(Place place) {
    Position position = position_of(place);
#if EITHER_IS(RENORMALIZE)
    real2 outside = max(-past(position, ivec2(0), real(-0.5)), past(position, plane_size, real(-0.5)));
    place.exists = place.exists && (X_BOUNDARY != RENORMALIZE || outside.x <= tie) && (Y_BOUNDARY != RENORMALIZE || outside.y <= tie);
#endif
#if FADES
    real2 inside = min(past(position, ivec2(-1), real(0)), -past(position, plane_size, real(0)));
    inside = clamp(inside, real(0), real(1));
#endif
#if NEAREST
    ivec2 base = nearest_pixel(position);
    // The image's far edge rounds to a pixel past it, which this rule would leave out.
    if (X_BOUNDARY == RENORMALIZE) base.x = min(base.x, plane_size.x - 1);
    if (Y_BOUNDARY == RENORMALIZE) base.y = min(base.y, plane_size.y - 1);
    real2 fraction = real2(0);
#else
    real2 fraction = past(position, position.whole, real(0));
#if MAY_BE_NAN && REAL != FLOAT64
    // Rounding noise must not give weight to a neighbour that is NaN.
    fraction *= real2(greaterThan(abs(fraction), real2(tie)));
#endif
    ivec2 base = position.whole - ivec2(lessThan(fraction, real2(0)));
    fraction += real2(lessThan(fraction, real2(0)));
#endif

    Sum sum;
    bool in_this_mip_level = true, minified = false, only_fill = false;
#if ANTIALIAS
    DoubleFloat jacobian = place.exists ? place.jacobian : from_float(real4(1, 0, 0, 1));
    in_this_mip_level = mip_level == mip_level_for(jacobian, minified);
    Footprint shape = footprint(mip_scale.xyxy * jacobian.high);
    bvec2 reaches = lessThan(real2(max(-base - 1, base - plane_size + 1)), shape.reach);
    bool touches_image = (reaches.x || !FILLS(X_BOUNDARY)) && (reaches.y || !FILLS(Y_BOUNDARY));
    if (minified) sum = sample_minified(base, fraction, shape, minified && in_this_mip_level && touches_image);
    only_fill = !touches_image;
#endif
    if (!minified) {
        sum = sample_patch(base, fraction);
#if FADES
        Sum faded = empty_sum();
        real coverage = inside.x * inside.y;
        add(faded, sum, coverage, coverage > 0);
        add_fill(faded, 1 - coverage, coverage < 1);
        sum = faded;
#endif
    }

    if (!place.exists || only_fill || !in_this_mip_level) {
        sum = empty_sum();
        add_fill(sum, real(in_this_mip_level), in_this_mip_level);
    }
#if HOLES
    if (mip_level == 0) sum.holes.w = place.exists ? hole_at(nearest_pixel(position)) : real(is_hole(fill().x));
#endif
    return sum;
}

void main() {
    int y = int(gl_GlobalInvocationID.y);
    if (plane >= plane_count || y >= target_rows) return;
#if MAP < FLOAT_MAPS
    begin_quad(ivec2(4 * quad, y));
#endif

    int p = 0;
    do {
        if (REAL == FLOAT64) plane += int(zero);  // or the channel values would be read up front
        Place place = locate(ivec2(4 * quad + p, y));
        Sum sum = warp_pixel(place);
#if PIECES
        int slot = 4 * ((plane * target_rows + y) * row_quads + quad) + p;
        if (first_piece == 0) {
            add(sum, partials[slot], real(1), true);
            add_for_holes(sum, partials[slot], real(1), real(1), real(1));
        }
#if HOLES && BOUNDS  // or the three spare channels would be worked out too, past a GPU's registers
        sum = Sum(sum.value.xxxx, sum.low.xxxx, sum.high.xxxx, sum.holes);
#endif
        partials[slot] = sum;
#endif
        real4 pixel = finish(sum);
#if !DROPS(X_BOUNDARY) && !DROPS(Y_BOUNDARY) && !FADES && OVERSHOOT != KEEP
        // Here `fill` only marks points that have no position, so it is no halo to correct.
        real4 mark = OVERSHOOT == MEASURE ? real4(uintBitsToFloat(0x7FC00000u)) : encode(decode(fill()));
        if (!place.exists && !is_hole(fill().x)) pixel = mark;
#endif
        write_in_turn(y, 0, p, pixel);
    } while (++p < 4);
    end_quad(y);
}
