// A long list of doubles, folded into the rows of a texture.

uniform int row_bits;

ivec2 texel_of(int index) {
    return ivec2(index & ((1 << row_bits) - 1), index >> row_bits);
}

double item(usampler2D list, int index) {
    return packDouble2x32(texelFetch(list, texel_of(index), 0).xy);
}
