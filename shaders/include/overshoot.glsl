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

real4 without_halos(Sum sum) {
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

#if HOLES
real4 finish(Sum sum) {
    real kept = 1 - sum.holes.x;
    bool enough = kept >= least_valid_weight;
    sum.value.x = (enough ? sum.value.x : sum.holes.y) / (enough ? kept : max(sum.holes.z, real(1e-30)));
    real4 pixel = without_halos(sum);
    if (OVERSHOOT == MEASURE) return sum.holes.w > 0 ? real4(uintBitsToFloat(0x7FC00000u)) : pixel;
    // Floats have no levels. A valid integer must not pass for a hole.
    if (lowest_level < highest_level && nearest_level(pixel).x == nodata) {
        bool goes_up = nodata == lowest_level || (pixel.x >= nodata && nodata < highest_level);
        pixel.x = nodata + real(goes_up ? 1 : -1);
    }
    return sum.holes.w > 0 ? real4(nodata) : pixel;
}
#else
#define finish without_halos
#endif
