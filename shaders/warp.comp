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

PARAMETER(ivec2, image_size);
PARAMETER(int, level);
PARAMETER(dvec2, level_scale);
PARAMETER(dvec2, level_offset);  // from image positions to this plane's

// Far enough to be off any image, and near enough for an int.
#define FARTHEST 1.5e9lf

Sum warp_pixel(Place place) {
    dvec2 position = place.exists ? place.position : dvec2(0);
#if BOUNDARY == RENORMALIZE
    dvec2 off_centre = abs(position - dvec2(image_size - 1) / 2);
    place.exists = place.exists && all(lessThanEqual(off_centre, dvec2(image_size) / 2));
#endif
#if FADES
    real2 inside = real2(clamp(min(position + 1, dvec2(image_size) - position), 0, 1));
#endif
    position = position * level_scale + level_offset;
#if NEAREST
    position = floor(position + 0.5);
#endif
#if PERIODIC
    position = clamp(position - floor(position / dvec2(period)) * dvec2(period), dvec2(0), dvec2(period));
#else
    position = clamp(position, -FARTHEST, FARTHEST);
#endif
    ivec2 base = ivec2(floor(position));
    real2 fraction = real2(position - floor(position));

    Sum sum = sample_patch(base, fraction);
#if FADES
    Sum faded = empty_sum();
    real coverage = inside.x * inside.y;
    add(faded, sum, coverage, coverage > 0);
    add_fill(faded, 1 - coverage, coverage < 1);
    sum = faded;
#endif

    bool in_this_level = true;
#if ANTIALIAS
    dmat2 jacobian = place.exists ? place.jacobian : dmat2(1);
    double longest = longest_axis(jacobian);
    in_this_level = level == level_for(longest);
    Footprint shape = footprint(dmat2(level_scale.x, 0, 0, level_scale.y) * jacobian);
    bool wide = longest > min_footprint, touches_image = true;
    if (BOUNDARY == CONSTANT || FADES == 1) {
        real2 beyond = real2(max(-base - 1, base - plane_size + 1));
        touches_image = all(lessThan(beyond, shape.reach));
    }
    Sum widened = sample_wide(base, fraction, shape, wide && in_this_level && touches_image);
    if (wide) sum = widened;
    place.exists = place.exists && touches_image;
#endif

    if (!place.exists || !in_this_level) {
        sum = empty_sum();
        add_fill(sum, real(in_this_level), in_this_level);
    }
    return sum;
}

void main() {
    ivec2 quad = ivec2(gl_GlobalInvocationID.xy);
    if (any(greaterThanEqual(quad, target_size))) return;

    // Shifting the results along keeps every index constant, so the loop need not be unrolled.
    real4 pixels[4] = real4[4](real4(0), real4(0), real4(0), real4(0));
    int p = 0;
    do {
        Place place = locate(ivec2(4 * quad.x + p, quad.y));
        Sum sum = warp_pixel(place);
#if PIECES
        int slot = 4 * (quad.y * target_size.x + quad.x) + p;
        if (first_piece == 0) add(sum, partials[slot], real(1), true);
        partials[slot] = sum;
#endif
        real4 pixel = finish(sum);
#if !DROPS && !FADES && OVERSHOOT != KEEP
        // Here `fill` only marks points that have no position, so it is no halo to correct.
        real4 mark = OVERSHOOT == MEASURE ? real4(uintBitsToFloat(0x7FC00000u)) : encode(decode(fill));
        if (!place.exists) pixel = mark;
#endif
        pixels = real4[4](pixels[1], pixels[2], pixels[3], pixel);
    } while (++p < 4);
    write_quad(quad.x, quad.y, pixels);
}
