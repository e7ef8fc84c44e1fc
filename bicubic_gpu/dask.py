"""Resizing Dask arrays lazily, chunk by chunk. Importing this module imports Dask."""

from collections.abc import Sequence as _Sequence
from typing import Unpack as _Unpack

import dask.array as _da

from ._adapters import blocks as _blocks
from ._adapters import chunks as _chunks
from ._sampling.options import ResizeOptions as _ResizeOptions

__all__ = ["resize"]


def resize(
    array: _da.Array,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _da.Array:
    """As `BicubicGPU.resize`, with the pixels that the whole array would give.

    Any axis may be chunked. `overshoot="clip"` and `"normalize"` take whole images at a time.
    """
    if not isinstance(array, _da.Array):
        raise TypeError(f"array must be a Dask array; got {type(array).__name__}")
    return _chunks.resize(array, _blocks.sized(size, scale), device, dict(options))
