// From a finished sum to the value that is stored: encoded, and with its halos dealt with.

#include "sum.glsl"

#define KEEP 0
#define CLIP 1
#define ANTIRING 2
#define NORMALIZE 3
#define MEASURE 4  // the trial run from which the host derives `gain` and `lift`

#if OVERSHOOT == CLIP || OVERSHOOT >= NORMALIZE
CHANNEL_VALUES(input_low, 1)
CHANNEL_VALUES(input_high, 2)
#endif
#if OVERSHOOT == NORMALIZE
CHANNEL_VALUES(gain, 3)
CHANNEL_VALUES(lift, 4)
#endif

// Unlike clamp(), this keeps a NaN.
real4 limit(real4 value, real4 low, real4 high) {
#if MAY_BE_NAN && REAL != INT32
    return mix(min(max(value, low), high), value, isnan(value));
#else
    return min(max(value, low), high);
#endif
}

real4 finish(Sum sum) {
    real4 pixel = encode(sum.value);
#if OVERSHOOT == ANTIRING
    return limit(pixel, sum.low, sum.high);
#elif OVERSHOOT == CLIP
    return limit(pixel, input_low(), input_high());
#elif OVERSHOOT == NORMALIZE
    return limit(pixel * gain() + lift(), input_low(), input_high());
#elif OVERSHOOT == MEASURE && ALPHA
    // The wild colour of a nearly invisible pixel must not flatten the picture.
    real4 inside = limit(pixel, input_low(), input_high());
    real opacity = clamp(pixel[COLORS] / max(input_high()[COLORS], real(1e-30)), real(0), real(1));
    for (int c = 0; c < COLORS; c++) pixel[c] = inside[c] + (pixel[c] - inside[c]) * opacity;
    return pixel;
#else
    return pixel;
#endif
}
