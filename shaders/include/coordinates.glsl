// Where an output pixel lies in the source plane: a whole pixel that the host chose near the tile,
// plus an offset in double-floats.

#include "double_float.glsl"
#include "boundary.glsl"

#define AFFINE 0
#define PERSPECTIVE 1
#define FLOAT_MAPS 2
#define DOUBLE_MAPS 3

PARAMETER(ivec2, anchor);
PARAMETER(ivec2, tile_last);
PARAMETER(real2x4, periods);
PARAMETER(real, tie);  // rounding noise: this near a half pixel counts as on it

struct Place {
    DoubleFloat offset;  // from the anchor
    DoubleFloat jacobian;  // by columns, in pixels of the image itself for each output pixel
    bool exists;
};

#if MAP >= FLOAT_MAPS
// Rows of raw bytes, like the source.
layout(binding = 1, rgba32ui) readonly uniform uimageBuffer x_map;
layout(binding = 2, rgba32ui) readonly uniform uimageBuffer y_map;
PARAMETER(ivec2, x_map_layout);
PARAMETER(ivec2, y_map_layout);

// The high and low parts of a map's value, and 1 if it is finite.
real4 map_value(uvec4 texel, int x) {
#if MAP == FLOAT_MAPS
    uint bits = texel[x & 3];
    return real4(uintBitsToFloat(bits), 0, (bits & 0x7F800000u) != 0x7F800000u, 0);
#else
    uvec2 bits = (x & 1) == 0 ? texel.xy : texel.zw;
    int exponent = int(bits.y >> 20 & 0x7FFu) - 1023;
#if REAL == FLOAT64
    return real4(packDouble2x32(bits), 0, exponent != 1024, 0);
#else
    uint unit = bits.y & 0x80000000u | uint(exponent < -60 ? 0 : min(exponent, 60) + 127) << 23;
    ivec2 digits = ivec2(0x800000u | (bits.y & 0xFFFFFu) << 3 | bits.x >> 29, bits.x & 0x1FFFFFFFu);
    vec2 parts = vec2(digits) * vec2(1.0 / 8388608.0, 1.0 / 4503599627370496.0);
    return real4(parts * uintBitsToFloat(unit), exponent != 1024, 0);
#endif
#endif
}

Place locate(ivec2 pixel) {
    pixel = min(pixel, tile_last);
    int texel = pixel.x >> (MAP == FLOAT_MAPS ? 2 : 1);
    real4 x = map_value(imageLoad(x_map, x_map_layout.x + pixel.y * x_map_layout.y + texel), pixel.x);
    real4 y = map_value(imageLoad(y_map, y_map_layout.x + pixel.y * y_map_layout.y + texel), pixel.x);
    DoubleFloat offset = DoubleFloat(real4(x.x, y.x, 0, 0), real4(x.y, y.y, 0, 0));
    return Place(offset, from_float(real4(1, 0, 0, 1)), x.z * y.z != 0);
}
#else
// The homogeneous offset (x, y, w) is linear in the output pixel. So is the Jacobian times w
// squared, whose first column changes only down the tile and whose second only across it.
PARAMETER(real2x4, corner);
PARAMETER(real2x4, per_column);
PARAMETER(real2x4, per_row);
PARAMETER(real2x4, corner_slopes);
PARAMETER(real2x4, slope_steps);
PARAMETER(real, horizon);  // the least w that is in front of the camera

// The next pixel's homogeneous offset: locate() is called for a quad's pixels in turn.
DoubleFloat ahead;

void begin_quad(ivec2 pixel) {
    ahead = plus(from_host(corner), times(from_host(per_row), from_float(real4(pixel.y))));
    ahead = plus(ahead, times(from_host(per_column), from_float(real4(pixel.x))));
}

Place locate(ivec2 pixel) {
    DoubleFloat here = ahead;
    ahead = plus(ahead, from_host(per_column));
#if MAP == PERSPECTIVE
    DoubleFloat w = SWIZZLE(here, zzzz);
    DoubleFloat slopes = plus(from_host(corner_slopes), times(from_host(slope_steps), from_float(real4(pixel.yyxx))));
#if !PIECES && !MINIFIES_SPLINE  // as in mip_level_for(), a float is then enough
    return Place(over(here, w), from_float(slopes.high * (1 / (w.high * w.high))), w.high.x > horizon);
#else
    return Place(over(here, w), over(slopes, times(w, w)), w.high.x > horizon);
#endif
#else
    return Place(here, from_host(corner_slopes), true);
#endif
}
#endif

struct Position {
    ivec2 whole;
    real2 rest, fine;  // each within half a pixel
};

// Far enough to be off any image, and near enough for an int.
#define FARTHEST real(1e9)

Position position_of(Place place) {
    DoubleFloat found = place.exists ? place.offset : from_float(real4(0));
#if REPEATS(X_BOUNDARY) || REPEATS(Y_BOUNDARY)
    // Under a new name: glslang never ends if `precise` leads to a struct that feeds itself.
    const real4 repeats = real4(REPEATS(X_BOUNDARY), REPEATS(Y_BOUNDARY), 0, 0);
    DoubleFloat offset = plus(found, times(from_float(-repeats * roundEven(found.high / periods[0])), from_host(periods)));
#else
    DoubleFloat offset = found;
#endif
    real2 high = clamp(offset.high.xy, -FARTHEST, FARTHEST), low = clamp(offset.low.xy, real(-64), real(64));
    real2 whole = roundEven(high), more = roundEven(low);
    precise real2 rest = high - whole;
    precise real2 fine = low - more;
    return Position(anchor + ivec2(whole) + ivec2(more), rest, fine);
}

// How far a position lies past `whole + part`. Where that is small, its sign is exact.
real2 past(Position position, ivec2 whole, real part) {
    precise real2 distance = real2(position.whole - whole) - part + position.rest + position.fine;
    return distance;
}

ivec2 nearest_pixel(Position position) {
    bvec2 above = greaterThanEqual(past(position, position.whole, real(0.5)), real2(-tie));
    bvec2 below = lessThan(past(position, position.whole, real(-0.5)), real2(-tie));
    return position.whole + ivec2(above) - ivec2(below);
}
