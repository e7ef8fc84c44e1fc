// Shows pixels that are already the right size: one texel a fragment, with no filtering.
// A picture lies over a checkerboard; a panel of text is blended with what is on the screen.

layout(binding = 0) uniform sampler2D pixels;

uniform int checker_bits;

noperspective in vec2 position;
out vec4 color;

void main() {
    ivec2 at = ivec2(position);
    vec4 texel = texelFetch(pixels, at, 0);
    color = CHANNELS == 1 ? vec4(texel.rrr, 1) : CHANNELS == 2 ? texel.rrrg : texel;
#if IS_PICTURE
#if MAY_BE_NAN
    color = any(isnan(color)) ? vec4(0) : clamp(color, 0.0, 1.0);
#endif
#if MAY_BE_NAN || CHANNELS % 2 == 0
    float checker = (((at.x ^ at.y) >> checker_bits) & 1) == 0 ? 0.8 : 0.6;
    color = vec4(mix(vec3(checker), color.rgb, color.a), 1);
#endif
#endif
}
