// The lines between source pixels and the values within them, to be blended over the picture.
// `codes` has a block for each pixel in view, with a glyph's number for each letter of its text.

layout(binding = 0) uniform usampler2D codes;
layout(binding = 1) uniform sampler2D glyphs;  // side by side; the first is blank

uniform vec2 cell_size;  // of a source pixel on the screen. `position` counts from the first one
uniform ivec2 block_size;  // letters, lines
uniform ivec2 glyph_size;

noperspective in vec2 position;
out vec4 color;

void main() {
    vec2 cell = floor(position / cell_size), within = position - cell * cell_size;
    ivec2 text_size = block_size * glyph_size;
    ivec2 at = ivec2(floor(within - floor((cell_size - vec2(text_size)) / 2.0)));
    bool in_text = all(greaterThanEqual(at, ivec2(0))) && all(lessThan(at, text_size));
    ivec2 letter = ivec2((vec2(at) + 0.5) / vec2(glyph_size));
    ivec2 place = clamp(ivec2(cell) * block_size + letter, ivec2(0), textureSize(codes, 0) - 1);
    int code = in_text ? int(texelFetch(codes, place, 0).r) : 0;
    ivec2 in_glyph = in_text ? at - letter * glyph_size : ivec2(0);
    color = texelFetch(glyphs, in_glyph + ivec2(code * glyph_size.x, 0), 0);
    if (min(within.x, within.y) < 1.0) color = vec4(0.5, 0.5, 0.5, 0.5);
}
