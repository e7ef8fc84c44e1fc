// Between stored values and the values that are filtered: sRGB gamma and premultiplied alpha.
// Integer images stay in levels, so that weights like 9/16 give exact sums and exact ties.

#define COLORS (CHANNELS - ALPHA)

PARAMETER(real, white);

#if LINEAR_LIGHT
// pow() is coarse on some GPUs and has no double form; Newton's method polishes its guess.
#define NEWTON_STEPS (REAL == FLOAT64 ? 3 : 1)
// Ratios of whole numbers are exact to `real`'s precision, with no literal that needs doubles.
#define KNEE (real(4045) / 100000)
#define TOE_SLOPE (real(1292) / 100)
#define LIFT (real(55) / 1000)

real to_linear(real encoded) {
    real base = (encoded + LIFT) / (1 + LIFT);
    real square = base * base;
    real root = real(pow(max(float(base), 0.01), 0.4));
    for (int i = 0; i < NEWTON_STEPS; i++) {
        root = (4 * root + square / (root * root * root * root)) * (real(1) / 5);
    }
    return encoded <= KNEE ? encoded / TOE_SLOPE : square * root;
}

real to_srgb(real light) {
    real root = real(pow(max(float(light), 0.001), 1.0 / 3.0));
    for (int i = 0; i < NEWTON_STEPS; i++) root = (2 * root + light / (root * root)) / 3;
    real curve = (1 + LIFT) * root * sqrt(sqrt(abs(root))) - LIFT;
    return light <= KNEE / TOE_SLOPE ? light * TOE_SLOPE : curve;
}
#endif

real4 decode(real4 pixel) {
    for (int c = 0; c < COLORS; c++) {
#if LINEAR_LIGHT
        pixel[c] = to_linear(pixel[c] / white);
#endif
#if ALPHA && REAL == INT32
        int product = pixel[c] * pixel[COLORS] + 128;  // Pillow's rounded division by 255
        pixel[c] = ((product >> 8) + product) >> 8;
#elif ALPHA
        pixel[c] *= pixel[COLORS];
#endif
    }
    return pixel;
}

// At or under this alpha a pixel is invisible, and its colour would be mostly rounding error.
PARAMETER(real, invisible);

real4 encode(real4 pixel) {
    for (int c = 0; c < COLORS; c++) {
#if ALPHA && REAL == INT32
        if (pixel[COLORS] != 0) pixel[c] = min(255 * pixel[c] / max(pixel[COLORS], 1), 255);
#elif ALPHA
        pixel[c] = pixel[COLORS] <= invisible ? real(0) : pixel[c] * (1 / pixel[COLORS]);
#endif
#if LINEAR_LIGHT
        pixel[c] = to_srgb(pixel[c]) * white;
#endif
    }
    return pixel;
}
