// The names of sample types, and `real`: the type that this variant computes in.
// Built-ins get arguments of their own type, as in max(x, real(0)): NVIDIA's compiler is reported
// to find a call ambiguous when it must convert an int.

#include "parameter.glsl"

// The tens are the bytes of a sample.
#define UINT8 10
#define INT8 11
#define UINT16 20
#define INT16 21
#define FLOAT16 22
#define INT32 40
#define FLOAT32 41
#define UINT32 42
#define FLOAT64 80
#define INT64 81
#define UINT64 82
#define BYTES_OF(type) (type / 10)

#if REAL == FLOAT64
#define real double
#define real2 dvec2
#define real4 dvec4
#define real2x4 dmat2x4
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
#define real2x4 mat2x4
#define real4x4 mat4
#define LARGEST 3.402823466e38
#endif

// Tables hold four reals in one texel or, in doubles, in two. A macro, since not every compiler
// lets a function take an image.
#if REAL == FLOAT64
dvec4 doubles_in(uvec4 a, uvec4 b) {
    return dvec4(packDouble2x32(a.xy), packDouble2x32(a.zw), packDouble2x32(b.xy), packDouble2x32(b.zw));
}
#define READ_REALS(table, x, top, entry) doubles_in(imageLoad(table, ivec2(x, top + 2 * (entry))), imageLoad(table, ivec2(x, top + 2 * (entry) + 1)))
#elif REAL == INT32
#define READ_REALS(table, x, top, entry) ivec4(imageLoad(table, ivec2(x, top + (entry))))
#else
#define READ_REALS(table, x, top, entry) uintBitsToFloat(imageLoad(table, ivec2(x, top + (entry))))
#endif
