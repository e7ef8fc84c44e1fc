// The source region that an output pixel covers, and the kernel stretched over it.
// The stretch is sqrt(J . J^T) with no axis under one pixel: it does not turn with the output, so
// a rotation keeps the plain patch and a scaling widens as `resize` does.

#include "real.glsl"

PARAMETER(double, min_footprint);
PARAMETER(double, max_footprint);
PARAMETER(int, bottom_level);
PARAMETER(int, top_level);

struct Footprint {
    real4 unstretch;  // a 2x2 matrix from source offsets to kernel distances
    real2 reach;  // of the stretched kernel, along x and y
};

// The eigenvalues of a symmetric matrix, larger first.
dvec2 eigenvalues(dmat2 m) {
    double middle = (m[0][0] + m[1][1]) / 2;
    double spread = length(dvec2((m[0][0] - m[1][1]) / 2, m[0][1]));
    return dvec2(middle + spread, middle - spread);
}

double longest_axis(dmat2 jacobian) {
    return sqrt(eigenvalues(jacobian * transpose(jacobian)).x);
}

// How often the source must be halved for the footprint to fit.
int level_for(double longest) {
    int exponent;
    frexp(float(min(longest / max_footprint, 1e30lf)), exponent);
    return clamp(exponent, bottom_level, top_level);
}

Footprint footprint(dmat2 jacobian) {
    dmat2 covariance = jacobian * transpose(jacobian);
    dvec2 squares = eigenvalues(covariance);
    dvec2 axes = clamp(sqrt(max(squares, 0)), 1, max_footprint);
    // The projection on the long axis; any will do for a round footprint.
    dmat2 along = (covariance - dmat2(squares.y)) / max(squares.x - squares.y, 1e-14lf * squares.x + 1e-30lf);
    dmat2 stretch = dmat2(axes.y) + along * (axes.x - axes.y);
    dmat2 unstretch = dmat2(1 / axes.y) + along * (1 / axes.x - 1 / axes.y);
    return Footprint(real4(unstretch[0], unstretch[1]), 2 * real2(abs(stretch[0]) + abs(stretch[1])));
}
