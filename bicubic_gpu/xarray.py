"""Resizing an xarray DataArray with its coordinates. Importing this module imports xarray."""

from collections.abc import Hashable as _Hashable
from collections.abc import Sequence as _Sequence
from typing import Unpack as _Unpack

import xarray as _xarray

from . import _labelled
from ._sampling.options import ResizeOptions as _ResizeOptions

__all__ = ["resize"]


def resize(
    data: _xarray.DataArray,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    dims: _Sequence[_Hashable] | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _xarray.DataArray:
    """As `BicubicGPU.resize`, along `dims=(y, x)` or else the last two. `size` is (x, y).

    NaN is a hole, and the result is lazy if the data is.
    """
    if not isinstance(data, _xarray.DataArray):
        raise TypeError(f"data must be a DataArray; got {type(data).__name__}")
    return _labelled.resize(data, size, scale, dims, device, dict(options))
