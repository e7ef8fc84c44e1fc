// The names of sample types, and `real`: the type that this variant computes in.

#include "parameter.glsl"

// The tens are the bytes of a sample.
#define UINT8 10
#define UINT16 20
#define INT16 21
#define FLOAT16 22
#define INT32 40
#define FLOAT32 41
#define FLOAT64 80
#define BYTES_OF(type) (type / 10)

#if REAL == FLOAT64
#define real double
#define real2 dvec2
#define real4 dvec4
#define real4x4 dmat4
#define LARGEST 1.7976931348623157e308lf
#elif REAL == INT32
// Fixed point, as Pillow and torch use on bytes. It gives the same bits on every GPU.
#define real int
#define real4 ivec4
#define LARGEST 2147483647
#else
#define real float
#define real2 vec2
#define real4 vec4
#define real4x4 mat4
#define LARGEST 3.402823466e38
#endif
