// The rectangles of the pixel grid, one an instance: a line before each column of source pixels,
// one before each row, and then the text in each pixel. They are all that the fragments need cover.

uniform vec2 viewport_size;
uniform vec2 first_texel;  // how far into the first source pixel the viewport starts
uniform vec2 cell_size;  // of a source pixel on the screen
uniform ivec2 cell_count;
uniform ivec2 block_size;  // of a pixel's text: letters, lines
uniform ivec2 glyph_size;

noperspective out vec2 position;  // within the text
flat out ivec2 block;  // its first letter among the codes, or -1 for a line

void main() {
    int row = gl_InstanceID - cell_count.x, number = row - cell_count.y;
    ivec2 cell = number < 0 ? ivec2(gl_InstanceID, row) : ivec2(number % cell_count.x, number / cell_count.x);
    vec2 start = floor(vec2(cell) * cell_size - first_texel + 0.5), size = vec2(block_size * glyph_size);
    if (number >= 0) {
        start += floor((cell_size - size) / 2.0);
    } else {
        start *= row < 0 ? vec2(1, 0) : vec2(0, 1);
        size = row < 0 ? vec2(1, viewport_size.y) : vec2(viewport_size.x, 1);
    }
    block = number < 0 ? ivec2(-1) : cell * block_size;
    position = vec2(gl_VertexID & 1, gl_VertexID >> 1) * size;
    gl_Position = vec4(((start + position) / viewport_size * 2.0 - 1.0) * vec2(1, -1), 0, 1);
}
