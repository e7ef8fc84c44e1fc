// Reading the source texture, which has one of two layouts.
//   Pixels: a texel is a pixel. For samplers that read anywhere.
//   Quads:  rows are raw samples, four a texel, so four pixels take CHANNELS texels.
//           The driver uploads that without converting, and the passes fetch less.
// Doubles lie one a texel in both.

#include "sum.glsl"

#if SOURCE == FLOAT64
layout(binding = 0) uniform usampler2D source;
#elif SOURCE == INT16 || SOURCE == INT32
layout(binding = 0) uniform isampler2D source;
#else
layout(binding = 0) uniform sampler2D source;
#endif

uniform ivec2 source_last;  // the last pixel of the window that the texture holds

#if SOURCE == FLOAT64
real4 fetch_pixel(int x, int row) {
    real4 pixel = real4(0);
    for (int c = 0; c < CHANNELS; c++) {
        pixel[c] = packDouble2x32(texelFetch(source, ivec2(x * CHANNELS + c, row), 0).xy);
    }
    return pixel;
}

void fetch_quad(int quad, int row, out real4 pixels[4]) {
    for (int p = 0; p < 4; p++) pixels[p] = fetch_pixel(4 * quad + p, row);
}
#else
real4 fetch_pixel(int x, int row) {
#if SOURCE == UINT8
    return real4(roundEven(texelFetch(source, ivec2(x, row), 0) * 255.0));
#elif SOURCE == UINT16
    return real4(roundEven(texelFetch(source, ivec2(x, row), 0) * 65535.0));
#else
    return real4(texelFetch(source, ivec2(x, row), 0));
#endif
}

void fetch_quad(int quad, int row, out real4 pixels[4]) {
    for (int p = 0; p < 4; p++) pixels[p] = real4(0);
    for (int t = 0; t < CHANNELS; t++) {
        real4 texel = fetch_pixel(quad * CHANNELS + t, row);
        for (int k = 0; k < 4; k++) pixels[(4 * t + k) / CHANNELS][(4 * t + k) % CHANNELS] = texel[k];
    }
}
#endif

Sum load_pixel(int x, int y) {
#if SOURCE_IS_SUMS && BOUNDS
    return Sum(fetch_pixel(x, 3 * y), fetch_pixel(x, 3 * y + 1), fetch_pixel(x, 3 * y + 2));
#elif SOURCE_IS_SUMS
    return Sum(fetch_pixel(x, y));
#else
    return from_pixel(fetch_pixel(x, y));
#endif
}

void load_quad(int quad, int y, out Sum sums[4]) {
    real4 pixels[4];
#if SOURCE_IS_SUMS
    fetch_quad(quad, LAYERS * y, pixels);
    for (int p = 0; p < 4; p++) sums[p].value = pixels[p];
#if BOUNDS
    fetch_quad(quad, 3 * y + 1, pixels);
    for (int p = 0; p < 4; p++) sums[p].low = pixels[p];
    fetch_quad(quad, 3 * y + 2, pixels);
    for (int p = 0; p < 4; p++) sums[p].high = pixels[p];
#endif
#else
    fetch_quad(quad, y, pixels);
    for (int p = 0; p < 4; p++) sums[p] = from_pixel(pixels[p]);
#endif
}
