// The bicubic patch S . M . P . M^T . T^T in one dispatch, with no image between.
// The tables hold S . M for each column and T . M for each row. An invocation walks down a strip of
// `strip_rows` rows of one quad and keeps the row products S . M . P of the current 4x4 blocks in
// registers, so a source row is read once however many output rows use it.
// Within a strip, each output row must start on its predecessor's source row or the next.

#define RUN X_TAPS
#include "load.glsl"
#include "store.glsl"
#include "table.glsl"

layout(local_size_x = 64) in;

PARAMETER(int, strip_rows);

// The source columns under a quad: one run that its pixels share, or four runs of four.
#define COLUMNS (X_SEGMENTS * X_TAPS)
ivec4 starts;
Tap column_taps[COLUMNS];
Sum column_fill[4];

void add_column(inout Sum sums[4], int column, Sum term) {
    for (int p = 0; p < 4; p++) {
        if (X_SEGMENTS == 1 || p == column / X_TAPS) {
            add(sums[p], term, column_taps[column].weights[p], column_taps[column].near[p]);
        }
    }
}

// In the y table a block is one output row, and a tap's four numbers are its four source rows.
Sum down_column(Sum begun, Tap tap, Sum a, Sum b, Sum c, Sum d) {
    add(begun, a, tap.weights.x, tap.near.x);
    add(begun, b, tap.weights.y, tap.near.y);
    add(begun, c, tap.weights.z, tap.near.z);
    add(begun, d, tap.weights.w, tap.near.w);
    end_pass(begun, y_shift);
    return begun;
}

void row_product(int y, out Sum product[4]) {
    product = column_fill;
    for (int segment = 0; segment < X_SEGMENTS; segment++) {
        Sum run[RUN];
        load_run(starts[segment], y, run);
        for (int k = 0; k < RUN; k++) add_column(product, segment * RUN + k, run[k]);
    }
    for (int p = 0; p < 4; p++) end_pass(product[p], x_shift);
}

void main() {
    int quad = int(gl_GlobalInvocationID.x), y = int(gl_GlobalInvocationID.y) * strip_rows;
    if (quad >= target_size.x) return;

    starts = table_starts(X, quad);
    for (int column = 0; column < COLUMNS; column++) {
        column_taps[column] = table_tap(X, quad, column, COLUMNS);
    }
    begin_sums(X, quad, column_fill);

    int top = table_starts(Y, y).x;
    Sum sums[4], row_fill[4];
#if Y_FIRST
    // Rounding after y leaves no row products to keep: a strip is one row.
    Tap tap = table_tap(Y, y, 0, 1);
    begin_sums(Y, y, row_fill);
    sums = column_fill;
    for (int segment = 0; segment < X_SEGMENTS; segment++) {
        Sum rows[4][RUN];
        for (int j = 0; j < 4; j++) load_run(starts[segment], top + j, rows[j]);
        for (int k = 0; k < RUN; k++) {
            Sum column = down_column(row_fill[0], tap, rows[0][k], rows[1][k], rows[2][k], rows[3][k]);
            add_column(sums, segment * RUN + k, column);
        }
    }
    for (int p = 0; p < 4; p++) end_pass(sums[p], x_shift);
    store_quad(quad, y, sums);
#else
    int end = min(y + strip_rows, target_size.y);
    Sum a[4], b[4], c[4], d[4];
    row_product(top, b);
    row_product(top + 1, c);
    row_product(top + 2, d);
    do {
        for (int p = 0; p < 4; p++) {  // Mesa 25 miscompiles `a = b; b = c;` on whole arrays
            a[p] = b[p];
            b[p] = c[p];
            c[p] = d[p];
        }
        row_product(top + 3, d);
        int run_end = min(table_starts(Y, y).y, end);  // the rows that share these products
        do {
            Tap tap = table_tap(Y, y, 0, 1);
            begin_sums(Y, y, row_fill);
            for (int p = 0; p < 4; p++) sums[p] = down_column(row_fill[0], tap, a[p], b[p], c[p], d[p]);
            store_quad(quad, y, sums);
        } while (++y < run_end);
        top++;
    } while (y < end);
#endif
}
