// A long list of doubles, folded into the rows of a texture.

#include "parameter.glsl"

PARAMETER(int, row_bits);

ivec2 texel_of(int index) {
    return ivec2(index & ((1 << row_bits) - 1), index >> row_bits);
}

// A macro, since not every compiler lets a function take an image.
#define ITEM(list, index) packDouble2x32(imageLoad(list, texel_of(index)).xy)
