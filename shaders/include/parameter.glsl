// A value from the host. Inside a branch or a loop llvmpipe reads a uniform again for every lane, so
// there it is copied once at the start. Adding a zero that the compiler cannot see keeps the copy.
#if ON_LLVMPIPE
#define PARAMETER(type, name) uniform type host_##name; type name = host_##name + type(gl_WorkGroupID.z)
#else
#define PARAMETER(type, name) uniform type name
#endif
