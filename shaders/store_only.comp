// For benchmarks: writes every word of a result and reads nothing. No resampler can be faster.

#include "parameter.glsl"

layout(local_size_x = 64) in;
layout(std430, binding = 0) restrict writeonly buffer Target { uint target[]; };

PARAMETER(ivec2, target_size);  // words, rows
PARAMETER(int, strip_rows);

void main() {
    int x = int(gl_GlobalInvocationID.x), y = int(gl_GlobalInvocationID.y) * strip_rows;
    if (x >= target_size.x) return;
    int end = min(y + strip_rows, target_size.y);
    do {
        target[y * target_size.x + x] = uint(x ^ y);
    } while (++y < end);
}
