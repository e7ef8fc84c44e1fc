// A dispatch works on several planes of one size: the images of a batch, or groups of channels.
// Their quads lie end to end along x, so that small planes still fill a workgroup.

#include "real.glsl"

PARAMETER(int, row_quads);
PARAMETER(int, plane_count);

int plane = int(gl_GlobalInvocationID.x) / row_quads;
int quad = int(gl_GlobalInvocationID.x) - plane * row_quads;

// What may differ from channel to channel: a column for each plane, and an entry for each kind.
// CHANNEL_VALUES makes a function that gives one. Doubles are read at each use, to spare registers.
layout(binding = 3, rgba32ui) readonly uniform uimage2D channel_table;
#define CHANNEL_ENTRY(entry) READ_REALS(channel_table, min(plane, plane_count - 1), 0, entry)
#if REAL == FLOAT64
#define CHANNEL_VALUES(name, entry) real4 name() { return CHANNEL_ENTRY(entry); }
#else
#define CHANNEL_VALUES(name, entry) real4 name##_read = CHANNEL_ENTRY(entry); real4 name() { return name##_read; }
#endif
