// The least and greatest finite value of each channel, and whether it has others. An invocation
// scans `strip_rows` rows of one quad and writes its three results; the host compares those.

#define RUN 4
#define RUN_GRAIN 4
#include "load.glsl"

layout(local_size_x = 64) in;
layout(std430, binding = 0) restrict writeonly buffer Ranges { real4 ranges[]; };

PARAMETER(int, strip_rows);

void main() {
    int strip = int(gl_GlobalInvocationID.y);
    if (plane >= plane_count) return;

    real4 low = real4(LARGEST), high = real4(-LARGEST), others = real4(0);
    for (int y = strip * strip_rows; y < min((strip + 1) * strip_rows, source_last.y + 1); y++) {
        real4 pixels[4];
        fetch_run(4 * quad, y, pixels);
        for (int p = 0; p < 4; p++) {
            for (int c = 0; c < CHANNELS; c++) {
                real value = pixels[p][c];
                bool inside = 4 * quad + p <= source_last.x;
                bool counts = inside && !isnan(value) && !isinf(value) && !is_hole(value);
                others[c] = inside && !counts ? real(1) : others[c];
                low[c] = counts ? min(low[c], value) : low[c];
                high[c] = counts ? max(high[c], value) : high[c];
            }
        }
    }
    int first = 3 * ((plane * int(gl_NumWorkGroups.y) + strip) * row_quads + quad);
    ranges[first] = low;
    ranges[first + 1] = high;
    ranges[first + 2] = others;
}
