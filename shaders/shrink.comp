// An antialiased shrink in one dispatch, with no image between the two axes.
// An invocation walks down a strip of `strip_rows` output rows of one quad. It reads each source row
// once, filters it along x, and adds it to the running sums of the four output rows that it reaches.
//
// The quad's pixels share a run of source columns, but each multiplies only its own band of that run.
// In the y table, column r has the weights of row r, and the row at which output r - 4 is whole.
// Rows count from LEAD_ROWS above the window, so that each output has a row of its own to end on.

// As in shrink.py. Pixels lie between (X_TAPS - 2) / 4 and X_TAPS / 4 columns apart.
#define BAND_START(p) ((p) * (X_TAPS - 2) / 4)
#define BAND_END(p) (((p) * X_TAPS + 3) / 4 + X_TAPS)
#define LEAD_ROWS 4
#define RUN BAND_END(3)
#define RUN_GRAIN 1
#define RUNS_START_EARLY
#include "load.glsl"
#include "store.glsl"
#include "table.glsl"

layout(local_size_x = 64) in;

PARAMETER(int, strip_rows);

real4 column_weights[RUN];

void filter_row(int start, int row, out Sum filtered[4]) {
    Sum run[RUN];
    load_run(start, row, run);
    for (int p = 0; p < 4; p++) filtered[p] = empty_sum();
    for (int k = 0; k < RUN; k++) {
        for (int p = 0; p < 4; p++) {
            if (BAND_START(p) <= k && k < BAND_END(p)) add(filtered[p], run[k], column_weights[k][p], false);
        }
    }
    for (int p = 0; p < 4; p++) end_pass(filtered[p], x_shift);
}

void main() {
    int top = int(gl_GlobalInvocationID.y) * strip_rows, end = min(top + strip_rows, target_rows);
    if (plane >= plane_count) return;

    int start = table_starts(X, quad).x;
    for (int k = 0; k < RUN; k++) column_weights[k] = table_entry(X, quad, k);
    Sum sums[16];  // row after row, as in patch.comp
    for (int k = 0; k < 16; k++) sums[k] = empty_sum();

    int y = top - 3, row = table_starts(Y, top).x;  // the three outputs above the strip are not stored
    do {
        int whole_at = table_starts(Y, y + 4).x;
        do {
            Sum filtered[4];
            filter_row(start, max(row - LEAD_ROWS, 0), filtered);
            real4 weights = table_entry(Y, row, 0);
            for (int k = 0; k < 16; k++) add(sums[k], filtered[k % 4], weights[k / 4], false);
        } while (++row < whole_at);
        Sum whole[4];
        for (int p = 0; p < 4; p++) {
            whole[p] = sums[p];
            end_pass(whole[p], y_shift);
        }
        for (int k = 0; k < 12; k++) sums[k] = sums[k + 4];
        for (int k = 12; k < 16; k++) sums[k] = empty_sum();
        if (y >= top) store_quad(y, whole);
    } while (++y < end);
}
