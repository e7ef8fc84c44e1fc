// Writing the target buffer: rows of raw samples, in quads of four pixels. A quad is whole
// words in every type, so no two invocations share a word.

#include "overshoot.glsl"

PARAMETER(ivec2, target_size);  // quads, rows
// Never set. llvmpipe stores lane by lane, and its compiler moves the packing into that scalar loop
// unless an operation that it cannot see through comes last.
PARAMETER(uint, zero);

#define SAMPLE_BYTES BYTES_OF(TARGET)
#define QUAD_WORDS (CHANNELS * SAMPLE_BYTES)

// The widest store that divides a quad.
#if QUAD_WORDS % 4 == 0
#define STORE_WORDS 4
layout(std430, binding = 0) restrict writeonly buffer Target { uvec4 target[]; };
#define STORED(words, w) uvec4(words[w], words[w + 1], words[w + 2], words[w + 3])
#elif QUAD_WORDS % 2 == 0
#define STORE_WORDS 2
layout(std430, binding = 0) restrict writeonly buffer Target { uvec2 target[]; };
#define STORED(words, w) uvec2(words[w], words[w + 1])
#else
#define STORE_WORDS 1
layout(std430, binding = 0) restrict writeonly buffer Target { uint target[]; };
#define STORED(words, w) words[w]
#endif

#if TARGET == FLOAT16
// Rounds to nearest even; packHalf2x16() truncates on some drivers.
uint half_bits(float value) {
    uint bits = floatBitsToUint(value), magnitude = bits & 0x7FFFFFFFu;
    uint normal = (magnitude - 0x38000000u + 0xFFFu + ((magnitude >> 13) & 1u)) >> 13;
    uint subnormal = uint(roundEven(min(abs(value), 1.0) * 16777216.0));
    uint finite = magnitude < 0x38800000u ? subnormal : min(normal, 0x7C00u);
    return ((bits >> 16) & 0x8000u) | (magnitude > 0x7F800000u ? 0x7E00u : finite);
}
#endif

#if TARGET != FLOAT64
uint sample_bits(real value) {
#if REAL == INT32
    return uint(value);
#elif TARGET == UINT8
    return uint(int(clamp(value + 0.5, 0.0, 255.0)));
#elif TARGET == UINT16
    return uint(int(clamp(value + 0.5, 0.0, 65535.0)));
#elif TARGET == INT16
    return uint(int(clamp(floor(value + 0.5), -32768.0, 32767.0))) & 0xFFFFu;
#elif TARGET == FLOAT16
    return half_bits(value);
#else
    return floatBitsToUint(value);
#endif
}
#endif

void write_quad(int quad, int row, real4 pixels[4]) {
    uint words[QUAD_WORDS];
#if TARGET == FLOAT64
    if (WHOLE_DOUBLES == 1 && TARGET_IS_SUMS == 0) {
        for (int p = 0; p < 4; p++) pixels[p] = nearest_level(pixels[p]);
    }
    for (int k = 0; k < 4 * CHANNELS; k++) {
        uvec2 halves = unpackDouble2x32(pixels[k / CHANNELS][k % CHANNELS]);
        words[2 * k] = halves.x;
        words[2 * k + 1] = halves.y;
    }
#else
    const int per_word = 4 / SAMPLE_BYTES;
    for (int w = 0; w < QUAD_WORDS; w++) {
        words[w] = 0u;
        for (int j = 0; j < per_word; j++) {
            int k = w * per_word + j;
            words[w] |= sample_bits(pixels[k / CHANNELS][k % CHANNELS]) << (8 * SAMPLE_BYTES * j);
        }
    }
#endif
    const int stores = QUAD_WORDS / STORE_WORDS;
    int first = (row * target_size.x + quad) * stores;
    for (int k = 0; k < stores; k++) target[first + k] = max(STORED(words, STORE_WORDS * k), zero);
}

void store_quad(int quad, int y, Sum sums[4]) {
    real4 pixels[4];
#if TARGET_IS_SUMS
    for (int p = 0; p < 4; p++) pixels[p] = sums[p].value;
    write_quad(quad, LAYERS * y, pixels);
#if BOUNDS
    for (int p = 0; p < 4; p++) pixels[p] = sums[p].low;
    write_quad(quad, 3 * y + 1, pixels);
    for (int p = 0; p < 4; p++) pixels[p] = sums[p].high;
    write_quad(quad, 3 * y + 2, pixels);
#endif
#else
    for (int p = 0; p < 4; p++) pixels[p] = finish(sums[p]);
    write_quad(quad, y, pixels);
#endif
}
