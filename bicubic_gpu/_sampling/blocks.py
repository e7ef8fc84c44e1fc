"""Tap tables for one tile, regrouped as the shaders read them. `table.glsl` has the layout."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array
from .taps import Taps

# Four outputs that are at most a sample apart have this many samples under them, or one fewer.
_PATCH_COLUMNS = 7


@dataclass(frozen=True, eq=False)
class Table:
    texels: Array  # uint32 (rows, blocks, 4)
    segments: int = 1  # 1: a block's outputs share one run of samples; 4: each has its own
    taps: int = 1  # in a segment
    grain: int = 1  # divides every start. Doubling has 2, which saves the patch a load a row
    walks: bool = False  # each output starts on its predecessor's sample or the next


@functools.lru_cache(maxsize=32)
def block_table(
    taps: Taps,
    outputs: range,
    blocks: int,
    origin: int,
    reader: str,
    real: np.dtype[Any],
    bounds: bool,
) -> Table:
    """Blocks of four outputs, for `reader`: "pass_x", "pass_y" or "patch"."""
    output = outputs.start + np.arange(4 * blocks).reshape(-1, 4)
    output = np.minimum(output, outputs.stop - 1)
    start = taps.start[output] - origin
    grain = 4 if reader == "pass_x" else 1

    def runs(first: Array) -> tuple[Array, int]:
        aligned = first // grain * grain
        return aligned, -(-(int((start - aligned).max()) + taps.count) // grain) * grain

    shared_first, shared_length = runs(start.min(axis=1, keepdims=True))
    own_first, own_length = runs(start)
    if shared_length <= (_PATCH_COLUMNS if reader == "patch" else 4 * own_length):
        segments, first = 1, np.broadcast_to(shared_first, start.shape)
        # Few distinct lengths mean few shader variants.
        length = max(shared_length, _PATCH_COLUMNS - 1) if reader == "patch" else shared_length
    else:
        segments, first, length = 4, own_first, 4 if reader == "patch" else own_length

    lane = np.arange(4)
    entry = (start - first + lane % segments * length)[..., None] + np.arange(taps.count)
    block = np.arange(len(output))[:, None, None]
    entries = np.zeros((2 + (1 + bounds) * segments * length, len(output), 4), real)
    entries[0], entries[1] = taps.fill_weight[output], taps.fill_near[output]
    entries[2 + entry, block, lane[:, None]] = taps.weights[output]
    if bounds:
        entries[2 + segments * length + entry, block, lane[:, None]] = taps.near[output]
    return Table(_texels(first, entries), segments, length, grain=1 if (first % 2).any() else 2)


@functools.lru_cache(maxsize=32)
def patch_row_table(taps: Taps, outputs: range, origin: int, real: np.dtype[Any]) -> Table:
    """One output row a block: its start, the next row with another start, and its four taps."""
    rows = slice(outputs.start, outputs.stop)
    start = taps.start[rows] - origin
    advance = np.diff(start)
    run_ends = np.append(np.flatnonzero(advance) + 1, len(start))
    starts = np.zeros((len(start), 4), np.int32)
    starts[:, 0] = start
    starts[:, 1] = np.repeat(run_ends, np.diff(run_ends, prepend=0))
    entries = np.zeros((4, len(start), 4), real)
    entries[0, :, 0], entries[1, :, 0] = taps.fill_weight[rows], taps.fill_near[rows]
    entries[2, :, : taps.count], entries[3, :, : taps.count] = taps.weights[rows], taps.near[rows]
    return Table(_texels(starts, entries), walks=bool(((advance == 0) | (advance == 1)).all()))


def _texels(starts: Array, entries: Array) -> Array:
    count, blocks, _ = entries.shape
    words = entries.view(np.uint32).reshape(count, blocks, -1, 4).transpose(0, 2, 1, 3)
    return np.concatenate([starts.astype(np.uint32)[None], words.reshape(-1, blocks, 4)])
