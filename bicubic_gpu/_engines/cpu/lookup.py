"""The kernel that takes each byte of an image through its channel's table."""

from typing import NamedTuple

import numpy as np

from ..._sampling.checks import Array
from .arguments import address_of
from .jit import Kernel, Word
from .tracing import I64, U8, DType, Pointer, Value, loop

_UNROLLED = 8


class LookupSpec(NamedTuple):
    entry: DType


class Planes(NamedTuple):
    """An array (C, H, W), by its address and strides."""

    address: Word
    plane: Word
    row: Word
    pixel: Word


class LookupArguments(NamedTuple):
    table: Word
    channels: Word
    height: Word
    width: Word
    source: Planes
    target: Planes


def through_table(spec: LookupSpec, a: LookupArguments) -> None:
    for row in loop(a.height):
        for channel in loop(a.channels):
            table = Pointer.at(a.table, spec.entry) + 256 * channel
            source, target = (
                Pointer.at(one.address + channel * one.plane + row * one.row, dtype)
                for one, dtype in ((a.source, U8), (a.target, spec.entry))
            )

            def convert(x: Value) -> None:
                entry = table[source.past(x * a.source.pixel).load().to(I64)]
                target.past(x * a.target.pixel).store(entry)

            for x in loop(a.width - (_UNROLLED - 1), _UNROLLED):
                for k in range(_UNROLLED):
                    convert(x + k)
            for x in loop(a.width, start=a.width & -_UNROLLED):
                convert(x)


_kernel = Kernel(through_table, LookupArguments)


def look_up(table: Array, planes: Array, target: Array) -> None:
    assert table.flags.c_contiguous and table.dtype == target.dtype and planes.shape == target.shape
    source, result = (Planes(address_of(one), *one.strides) for one in (planes, target))
    channels, height, width = planes.shape
    arguments = LookupArguments(
        table=address_of(table),
        source=source,
        target=result,
        channels=channels,
        height=height,
        width=width,
    )
    _kernel(LookupSpec(np.dtype(f"u{table.itemsize}")), arguments)
