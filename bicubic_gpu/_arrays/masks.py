"""Masked arrays. The engines know only markers, so a mask is turned into one and back."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._sampling.checks import Array, foreign_mask
from .._sampling.holes import check_marker, holes_in, marker_in
from .._sampling.images import Mask, in_doubles, level_range

Masked = np.ma.MaskedArray[Any, np.dtype[Any]]


class MaskedKind(NamedTuple):
    dtype: np.dtype[Any]
    fill_value: Any

    def empty(self, shape: tuple[int, ...]) -> Masked:
        array: Masked = np.ma.empty(shape, self.dtype)
        array.fill_value = self.fill_value
        return array


def check_out(out: Array) -> None:
    """Every sample of `out` is written, so its mask must be one that can be rewritten."""
    if isinstance(out, np.ma.MaskedArray):
        if out.hardmask and np.ma.is_masked(out):
            raise ValueError("out has a hard mask, which no result can clear; call soften_mask()")
    elif foreign_mask(out) is not None:
        raise TypeError(f"out must be a plain or a numpy.ma array; got {type(out).__name__}")


def cleared(out: Array) -> Array:
    """`out`, with no mask left over what has been written to it."""
    if type(out) is not np.ndarray and isinstance(out, np.ma.MaskedArray):
        out.mask = False
    return out


def marked(image: Masked, nodata: object) -> tuple[Array, Mask]:
    """A copy in a type that has room for a marker which no valid sample equals."""
    dtype, missing = image.dtype.newbyteorder("="), np.ma.getmaskarray(image)
    if (given := check_marker(nodata)) is not None:
        missing = missing | holes_in(image.data, marker_in(dtype, given))
    is_label = dtype.kind != "f" and dtype.itemsize == 8
    marked_type = (
        dtype if dtype.kind == "f" or is_label else np.dtype("f8" if in_doubles(dtype) else "f4")
    )
    samples = image.data.astype(marked_type)
    spare = level_range(dtype)[:: 1 if dtype.kind == "i" else -1] if is_label else ()
    for marker in spare or (math.nan, float(np.finfo(marked_type).min)):
        stored: Any = marked_type.type(marker)
        is_unused = dtype.kind != "f" and not is_label
        if is_unused or not (holes_in(samples, stored) & ~missing).any():
            np.copyto(samples, stored, where=missing)
            return samples, Mask(dtype, marker)
    raise ValueError(
        f"the masked array uses the ends of {dtype}'s range, so none can mark its mask"
    )


def unmark(samples: Array, mask: Mask | None, result: Masked) -> None:
    """Masked places hold the array's `fill_value`, if its type can. It spoils `samples`."""
    if mask is None:
        result.data[...], result.mask = samples, False
        return
    missing = holes_in(samples, samples.dtype.type(mask.marker))
    if mask.dtype != samples.dtype:
        samples += 0.5
        np.floor(samples, out=samples).clip(*level_range(mask.dtype), out=samples)
    with np.errstate(all="ignore"):
        result.data[...] = samples
        np.copyto(result.data, np.array(result.fill_value).astype(result.dtype), where=missing)
    result.mask = missing
