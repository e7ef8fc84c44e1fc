// Missing samples. With HOLES a plane has one channel, and a sum has four more numbers, which
// `_sampling/holes.py` explains: lost, linear, support and centre.

#include "real.glsl"

#if HOLES
PARAMETER(real, nodata);
PARAMETER(real, least_valid_weight);

bool is_hole(real value) {
    return isnan(nodata) ? isnan(value) : value == nodata;
}
#else
#define is_hole(value) false
#endif
