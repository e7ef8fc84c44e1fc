"""Transposing a block of rows so that each row is a lane of its columns' vectors, and back."""

from collections.abc import Callable, Sequence

from .jit import VECTOR_BYTES
from .samples import as_stored, load, packed_words, packing_of, unpacked
from .tracing import I32, Pointer, Value, concatenated, loop, maximum, minimum, transposed

# Rows are read and written this many samples at a time, so each must have room for that many.
CHUNK = VECTOR_BYTES
# AVX2 shuffles fast only within each half of a vector, so loads and stores move the halves.
_SHUFFLED_BYTES = 16 if VECTOR_BYTES == 32 else VECTOR_BYTES


def transpose_in(rows: list[Pointer], samples: Value, columns: Pointer) -> None:
    dtype, real, lanes = rows[0].dtype, columns.dtype, len(rows)
    packing, side = packing_of(dtype, real), _SHUFFLED_BYTES // real.itemsize
    span = maximum(samples, CHUNK)
    for step in loop(span, side * packing):
        at = minimum(step, span - side * packing)
        pieces = [
            load(row + at, side, real) if packing == 1 else (row + at).viewed(I32).load(side)
            for row in rows
        ]
        block = transposed([concatenated(pieces[k::side]) for k in range(side)])
        if packing > 1:
            block = [part for words in block for part in unpacked(words, dtype, real)]
        for k, column in enumerate(block):
            columns[(at + k) * lanes] = column


def transpose_out(columns: Pointer, samples: Value, rows: list[Pointer]) -> None:
    dtype, real, lanes = rows[0].dtype, columns.dtype, len(rows)
    packing, side = packing_of(dtype, real), _SHUFFLED_BYTES // real.itemsize
    span = maximum(samples, CHUNK)
    for step in loop(span, side * packing):
        at = minimum(step, span - side * packing)
        block = [(columns + (at + k) * lanes).load(lanes) for k in range(side * packing)]
        if packing == 1:
            pieces = [as_stored(row, dtype) for row in transposed(block)]
        else:
            groups = [block[k : k + packing] for k in range(0, len(block), packing)]
            pieces = transposed([packed_words(group, dtype) for group in groups])
        for k, row in enumerate(rows):
            first = k - k % side
            piece = pieces[k % side].shuffled(range(first, first + side))
            (row + at).viewed(dtype if packing == 1 else I32).store(piece)


def store_interleaved(channels: Sequence[Value], row: Pointer) -> None:
    """Vectors of one channel each, as pixels. Stores move them between a vector's halves."""
    count = len(channels)
    for k, pixels in enumerate(transposed(channels)):
        for first in range(0, pixels.lanes, count):
            row[(first + k) * count] = pixels.shuffled(range(first, first + count))


def transpose_stored_in(rows: list[Pointer], samples: Value, columns: Pointer) -> None:
    """With no conversion, in blocks of 16 bytes."""
    side, span = 16 // columns.dtype.itemsize, maximum(samples, CHUNK)
    for step in loop(span, side):
        at = minimum(step, span - side)
        pieces = [(row + at).load(side) for row in rows]
        for k, column in enumerate(
            transposed([concatenated(pieces[k::side]) for k in range(side)])
        ):
            columns[(at + k) * len(rows)] = column


def transpose_stored_out(
    columns: Pointer, samples: Value, rows: list[Pointer], write: Callable[[Pointer, Value], None]
) -> None:
    side, span, lanes = 16 // columns.dtype.itemsize, maximum(samples, CHUNK), len(rows)
    for step in loop(span, side):
        at = minimum(step, span - side)
        block = transposed([(columns + (at + k) * lanes).load(lanes) for k in range(side)])
        for k, piece in enumerate(block):
            for first in range(0, lanes, side):
                write(rows[first + k] + at, piece.shuffled(range(first, first + side)))
