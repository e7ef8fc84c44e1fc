// The separable pass along y. An invocation computes ROWS rows of one quad: it reads each source
// row under them once and adds it to them all.

#define RUN 4
#define RUN_GRAIN 4
#include "load.glsl"
#include "store.glsl"
#include "table.glsl"

layout(local_size_x = 64) in;

PARAMETER(int, y_taps);  // in each segment

void main() {
    // A block of the table is four rows, of which these are the lanes from `lane` on.
    int top = int(gl_GlobalInvocationID.y) * ROWS, block = top >> 2, lane = ROWS == 4 ? 0 : top & 3;
    if (plane >= plane_count) return;

    Sum sums[ROWS][4];
    for (int k = 0; k < ROWS; k++) {
        for (int p = 0; p < 4; p++) sums[k][p] = begun_sum(Y, block, lane + k, Y_SEGMENTS * y_taps);
    }

    ivec4 starts = table_starts(Y, block);
    int entry = 0;
    do {
        int y = Y_SEGMENTS == 1 ? starts.x + entry : starts[entry / y_taps] + entry % y_taps;
        Tap tap = table_tap(Y, block, entry, Y_SEGMENTS * y_taps);
        Sum pixels[4];
        load_run(4 * quad, y, pixels);
        for (int k = 0; k < ROWS; k++) {
            for (int p = 0; p < 4; p++) add_tap(sums[k][p], pixels[p], tap, lane + k, true);
        }
    } while (++entry < Y_SEGMENTS * y_taps);

    for (int k = 0; k < ROWS; k++) {
        for (int p = 0; p < 4; p++) end_pass(sums[k][p], y_shift);
        if (top + k < target_rows) store_quad(top + k, sums[k]);
    }
}
