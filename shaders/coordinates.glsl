// Where an output pixel lies in the source. In doubles: float32 is 0.001 px off at x = 16,000.

#include "parameter.glsl"

#define AFFINE 0
#define PERSPECTIVE 1
#define FLOAT_MAPS 2
#define DOUBLE_MAPS 3

struct Place {
    dvec2 position;
    dmat2 jacobian;  // source pixels per output pixel
    bool exists;
};

// Rows of raw bytes, like the source.
layout(binding = 1, rgba32ui) readonly uniform uimage2D x_map;
layout(binding = 2, rgba32ui) readonly uniform uimage2D y_map;

#if MAP == FLOAT_MAPS
#define READ_MAP(map, at) double(uintBitsToFloat(imageLoad(map, ivec2(at.x >> 2, at.y))[at.x & 3]))
#elif MAP == DOUBLE_MAPS
double double_in(uvec4 texel, int which) {
    return packDouble2x32(which == 0 ? texel.xy : texel.zw);
}
#define READ_MAP(map, at) double_in(imageLoad(map, ivec2(at.x >> 1, at.y)), at.x & 1)
#endif

PARAMETER(dvec3, to_x);
PARAMETER(dvec3, to_y);
PARAMETER(dvec3, to_w);  // the rows of the matrix
PARAMETER(ivec2, tile_origin);
PARAMETER(ivec2, tile_last);

Place locate(ivec2 in_tile) {
    in_tile = min(in_tile, tile_last);
#if MAP >= FLOAT_MAPS
    dvec2 position = dvec2(READ_MAP(x_map, in_tile), READ_MAP(y_map, in_tile));
    return Place(position, dmat2(1), !any(isnan(position)) && !any(isinf(position)));
#else
    dvec3 pixel = dvec3(tile_origin + in_tile, 1);
    dvec2 position = dvec2(dot(to_x, pixel), dot(to_y, pixel));
    dmat2 jacobian = dmat2(to_x.x, to_y.x, to_x.y, to_y.y);
#if MAP == PERSPECTIVE
    double w = dot(to_w, pixel), inverse_w = 1 / w;
    position *= inverse_w;
    jacobian = (jacobian - outerProduct(position, to_w.xy)) * inverse_w;
    return Place(position, jacobian, w > 1e-30lf);
#else
    return Place(position, jacobian, true);
#endif
#endif
}
