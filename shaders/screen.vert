// One triangle that covers the viewport. It carries the texel position, since Mesa can leave
// gl_FragCoord upside down after a switch between the window and another framebuffer.

uniform vec2 first_texel;  // at the top left
uniform vec2 viewport_size;

noperspective out vec2 position;

void main() {
    vec2 corner = vec2(gl_VertexID == 1 ? 2 : 0, gl_VertexID == 2 ? 2 : 0);
    position = first_texel + corner * viewport_size;
    gl_Position = vec4(2 * corner.x - 1, 1 - 2 * corner.y, 0, 1);
}
