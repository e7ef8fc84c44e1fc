// A value from the host. Inside a branch or a loop llvmpipe reads a uniform again for every lane, so
// there it is copied once at the start. Adding a zero that the compiler cannot see keeps the copy.
// Zink on llvmpipe needs the same: it compiles a loop's uniforms in, and in Mesa 25 it can then run
// the code that it made for other values.
#if ON_LLVMPIPE
#define PARAMETER(type, name) uniform type host_##name; type name = host_##name + type(gl_WorkGroupID.z)
#else
#define PARAMETER(type, name) uniform type name
#endif
