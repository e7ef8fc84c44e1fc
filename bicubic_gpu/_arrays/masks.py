"""Masked arrays. The engines know only markers, so a mask is turned into one and back."""

import math
from typing import Any

import numpy as np

from .._sampling.checks import Array
from .._sampling.holes import check_marker, holes_in, marker_in
from .._sampling.images import Mask, in_doubles, level_range

Masked = np.ma.MaskedArray[Any, np.dtype[Any]]


def marked(image: Masked, nodata: object) -> tuple[Array, Mask]:
    """A copy in a type that has room for a marker which no valid sample equals."""
    dtype, missing = image.dtype.newbyteorder("="), np.ma.getmaskarray(image)
    if (given := check_marker(nodata)) is not None:
        missing = missing | holes_in(image.data, marker_in(dtype, given))
    is_label = dtype.kind != "f" and dtype.itemsize == 8
    roomy = (
        dtype if dtype.kind == "f" or is_label else np.dtype("f8" if in_doubles(dtype) else "f4")
    )
    samples = image.data.astype(roomy)
    spare = level_range(dtype)[:: 1 if dtype.kind == "i" else -1] if is_label else ()
    for marker in spare or (math.nan, float(np.finfo(roomy).min)):
        stored: Any = roomy.type(marker)
        if not (holes_in(samples, stored) & ~missing).any():
            samples[missing] = stored
            return samples, Mask(dtype, marker)
    raise ValueError(
        f"the masked array uses the ends of {dtype}'s range, so none can mark its mask"
    )


def unmark(samples: Array, mask: Mask | None, result: Masked) -> None:
    """Masked places hold the array's `fill_value`, if its type can."""
    if mask is None:
        result.data[...], result.mask = samples, False
        return
    missing = holes_in(samples, samples.dtype.type(mask.marker))
    if mask.dtype != samples.dtype:
        samples = np.clip(np.floor(samples + 0.5), *level_range(mask.dtype))
    with np.errstate(all="ignore"):
        result.data[...] = samples
        result.data[missing] = np.array(result.fill_value).astype(result.dtype)
    result.mask = missing
