// The separable pass along y. An invocation computes four rows of one quad: it reads each source
// row under them once and adds it to all four.

#define RUN 4
#define RUN_GRAIN 4
#include "load.glsl"
#include "store.glsl"
#include "table.glsl"

layout(local_size_x = 64) in;

PARAMETER(int, y_taps);  // in each segment

void main() {
    int quad = int(gl_GlobalInvocationID.x), block = int(gl_GlobalInvocationID.y);
    if (quad >= target_size.x) return;

    Sum begun[4], sums[4][4];  // [row][pixel]
    begin_sums(Y, block, begun);
    for (int k = 0; k < 4; k++) {
        for (int p = 0; p < 4; p++) sums[k][p] = begun[k];
    }

    ivec4 starts = table_starts(Y, block);
    int entry = 0;
    do {
        int y = Y_SEGMENTS == 1 ? starts.x + entry : starts[entry / y_taps] + entry % y_taps;
        Tap tap = table_tap(Y, block, entry, Y_SEGMENTS * y_taps);
        Sum pixels[4];
        load_run(4 * quad, y, pixels);
        for (int k = 0; k < 4; k++) {
            for (int p = 0; p < 4; p++) add(sums[k][p], pixels[p], tap.weights[k], tap.near[k]);
        }
    } while (++entry < Y_SEGMENTS * y_taps);

    for (int k = 0; k < 4; k++) {
        for (int p = 0; p < 4; p++) end_pass(sums[k][p], y_shift);
        if (4 * block + k < target_size.y) store_quad(quad, 4 * block + k, sums[k]);
    }
}
