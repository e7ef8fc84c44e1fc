"""Cutting work into rectangles that fit a device's limits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

# This many pixels of any format are whole quads and whole texels.
_GRAIN = 16


@dataclass(frozen=True)
class Limits:
    """The defaults are what GL 4.3 guarantees."""

    texture_size: int = 16384
    buffer_bytes: int = 2**20  # of a buffer texture; a storage block is sure of 16 times that
    # llvmpipe silently ends an invocation's loops after this many iterations in all.
    loop_iterations: int = 65535
    # Samples read in one dispatch. Windows resets a GPU that is busy for two seconds, and the
    # slowest ones read about a billion a second.
    dispatch_reads: int = 2**28


class Rect(NamedTuple):
    x: range
    y: range

    @classmethod
    def of_size(cls, size: tuple[int, int]) -> "Rect":
        return cls(range(size[0]), range(size[1]))

    @property
    def size(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    @property
    def area(self) -> int:
        return len(self.x) * len(self.y)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y.start, self.y.stop), slice(self.x.start, self.x.stop)


def padded(width: int) -> int:
    """The length of a row on the device."""
    return -(-width // _GRAIN) * _GRAIN


def quads_in(width: int) -> int:
    return padded(width) // 4


def aligned(columns: range) -> range:
    """From a start that the device can copy without shifting bytes."""
    return range(columns.start - columns.start % _GRAIN, columns.stop)


def bisect(rect: Rect, axis_to_cut: Callable[[Rect], str | None]) -> Iterator[Rect]:
    """Halve `rect` along the axis named until none is, and yield the pieces in reading order."""
    axis = axis_to_cut(rect)
    if axis is None or rect.area == 1:
        yield rect
        return
    along_x = len(rect.y) == 1 or (axis == "x" and len(rect.x) > 1)
    span = rect.x if along_x else rect.y
    middle = len(span) // 2
    if middle > _GRAIN:
        middle -= middle % _GRAIN
    for half in (span[:middle], span[middle:]):
        yield from bisect(Rect(half, rect.y) if along_x else Rect(rect.x, half), axis_to_cut)


def roomier_axis(rect: Rect) -> str:
    """The axis to cut when only the area is too large. Long rows copy fastest."""
    return "y" if len(rect.y) * 32 >= len(rect.x) else "x"


def wrapped_runs(span: range, length: int) -> Iterator[tuple[int, range]]:
    """`span` taken modulo `length`, as (offset in the span, run of indices in the image)."""
    offset = 0
    while offset < len(span):
        first = span[offset] % length
        run = range(first, min(first + len(span) - offset, length))
        yield offset, run
        offset += len(run)
