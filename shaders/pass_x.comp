// The separable pass along x. An invocation computes one quad in each of ROWS rows, which share
// their weights: it reads each source quad under them once and adds it to all four pixels.

#define RUN 4
#define RUN_GRAIN 4
#include "load.glsl"
#include "store.glsl"
#include "table.glsl"

layout(local_size_x = 64) in;

PARAMETER(int, x_taps);  // in each segment, a multiple of four

void main() {
    int top = int(gl_GlobalInvocationID.y) * ROWS;
    if (plane >= plane_count) return;

    Sum sums[ROWS][4];
    for (int k = 0; k < 4; k++) {
        Sum begun = begun_sum(X, quad, k, X_SEGMENTS * x_taps);
        for (int row = 0; row < ROWS; row++) sums[row][k] = begun;
    }

    ivec4 starts = table_starts(X, quad);
    int entry = 0;
    do {
        int x = X_SEGMENTS == 1 ? starts.x + entry : starts[entry / x_taps] + entry % x_taps;
        Tap taps[4];
        for (int p = 0; p < 4; p++) taps[p] = table_tap(X, quad, entry + p, X_SEGMENTS * x_taps);
        for (int row = 0; row < ROWS; row++) {
            Sum pixels[4];
            load_run(x, top + row, pixels);
            for (int p = 0; p < 4; p++) {
                for (int k = 0; k < 4; k++) add_tap(sums[row][k], pixels[p], taps[p], k, true);
            }
        }
        entry += 4;
    } while (entry < X_SEGMENTS * x_taps);

    for (int row = 0; row < ROWS; row++) {
        for (int k = 0; k < 4; k++) end_pass(sums[row][k], x_shift);
        if (top + row < target_rows) store_quad(top + row, sums[row]);
    }
}
