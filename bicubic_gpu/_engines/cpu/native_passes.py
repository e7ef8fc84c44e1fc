"""Traced passes that keep samples as they are stored: sums of bytes, and `antiring`'s bounds.

A vector then holds several times as many samples as one of floats does.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

from .pairs import as_bytes, as_floats, pair_sums
from .pass_arguments import NATIVE_BYTES, PassArguments, PassSpec
from .passes import Filter, Rows
from .samples import extreme
from .sums import LEAST
from .tables import HAS_LOW, HEADER
from .tracing import (
    I32,
    U8,
    DType,
    Pointer,
    Value,
    Variable,
    each,
    index,
    loop,
    maximum,
    minimum,
    select,
    when,
)
from .transpose import CHUNK, transpose_stored_in, transpose_stored_out

Make = Callable[[Pointer, Value], Value]  # from the first tap, and the bytes from one to the next
Write = Callable[[Pointer, Value], None]


class Combine(Protocol):
    def forms(self, axis: Filter, output: Value, lanes: int) -> Iterator[Make]:
        """How to make this output, under each condition that is tested at run time."""


class PairedSum:
    def __init__(self, spec: PassSpec) -> None:
        self._finish = as_bytes if spec.real.kind == "i" else as_floats

    def forms(self, axis: Filter, output: Value, lanes: int) -> Iterator[Make]:
        words = HEADER + 2 * ((axis.taps + 1) >> 1)
        row = Pointer.at(axis.table.weights, I32, read_only=True) + (axis.first + output) * words
        for with_low in False, True:
            with when(row[HAS_LOW].equals(with_low)):
                yield lambda *taps: self._finish(
                    row, pair_sums(row, axis.taps, with_low, lanes, *taps)
                )


class Bound:
    """The least or the greatest near sample."""

    def __init__(self, kind: str, dtype: DType) -> None:
        self._is_least, self._dtype = kind == LEAST, dtype

    def forms(self, axis: Filter, output: Value, lanes: int) -> Iterator[Make]:
        near = Pointer.at(axis.table.near, U8) + (axis.first + output) * axis.taps
        first, end = Variable(index(axis.taps)), Variable(index(0))
        for tap in each(axis.taps):  # near taps are neighbours, under every boundary rule
            first.value = select(near[tap].differs(0), minimum(first.value, tap), first.value)
            end.value = select(near[tap].differs(0), tap + 1, end.value)

        def make(samples: Pointer, step: Value) -> Value:
            best = Variable(extreme(self._dtype, 1 if self._is_least else -1, lanes))
            for tap in loop(end.value, start=first.value):
                found = samples.past(tap * step).load(lanes)
                best.value = (minimum if self._is_least else maximum)(found, best.value)
            return best.value

        yield make

    def apply(self, target: Pointer, bound: Value) -> None:
        """It keeps a NaN."""
        value = target.load(bound.lanes)
        target.store(select(value < bound if self._is_least else value > bound, bound, value))


def native_vertical(
    combine: Combine,
    y: Filter,
    source: Rows,
    target: Rows,
    samples: Value,
    write: Write = Pointer.store,
) -> None:
    lanes, span = CHUNK // source.first.dtype.itemsize, maximum(samples, CHUNK)
    for output in loop(y.count):
        first = y.starts[output] - y.low
        for make in combine.forms(y, output, lanes):
            for step in loop(span, lanes):
                at = minimum(step, span - lanes)  # the last run overlaps the one before
                if source.is_image:  # the rows that the next output is the first to read
                    for ahead in range(4):
                        source.at(first + y.taps + ahead, at).prefetch()
                if target.is_image:
                    target.at(output + 1, at).prefetch()
                write(target.at(output, at), make(source.at(first, at), source.step))


def native_horizontal(
    spec: PassSpec,
    a: PassArguments,
    combine: Combine,
    x: Filter,
    source: Rows,
    target: Rows,
    rows: Value,
    write: Write = Pointer.store,
) -> None:
    dtype, channels = source.first.dtype, index(spec.channels or a.channels)
    lanes, samples = NATIVE_BYTES // dtype.itemsize, x.window_samples(a)
    before, after = (
        Pointer.at(a.scratch.columns_in, dtype),
        Pointer.at(a.scratch.columns_out, dtype),
    )
    to_next = index(spec.order.samples or a.channels) * (
        -NATIVE_BYTES if spec.order.mirrored else NATIVE_BYTES
    )
    for top in loop(rows, lanes):
        transpose_stored_in(source.block(top, lanes, rows), samples, before)
        ahead = source.prefetcher(top + lanes, lanes, samples, x.count)
        for output in loop(x.count):
            ahead(output)
            first = x.starts[output] - x.low
            for make in combine.forms(x, output, lanes):
                for channel in loop(channels):
                    result = make(before + x.place(a, first, channel) * lanes, to_next)
                    after[(output * channels + channel) * lanes] = result
        transpose_stored_out(after, x.count * channels, target.block(top, lanes, rows), write)
