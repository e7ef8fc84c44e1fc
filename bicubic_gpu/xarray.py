"""Resizing xarray's objects with their coordinates. Importing this module imports xarray."""

from collections.abc import Hashable as _Hashable
from collections.abc import Sequence as _Sequence
from typing import TypeVar as _TypeVar
from typing import Unpack as _Unpack
from typing import cast as _cast

import xarray as _xarray

from ._adapters.labelled import calls as _calls
from ._sampling.options import ResizeOptions as _ResizeOptions
from ._sampling.options import WarpOptions as _WarpOptions

__all__ = ["resize", "resize_like"]
_Labelled = _TypeVar("_Labelled", bound="_xarray.DataArray | _xarray.Dataset")


def resize(
    data: _Labelled,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    dims: _Sequence[_Hashable] | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _Labelled:
    """As `BicubicGPU.resize`, along `dims=(y, x)` or else the last two. `size` is (x, y)."""
    return _cast(_Labelled, _calls.resize(_checked(data), size, scale, dims, device, dict(options)))


def resize_like(
    data: _Labelled,
    other: "_xarray.DataArray | _xarray.Dataset",
    *,
    dims: _Sequence[_Hashable] | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_WarpOptions],
) -> _Labelled:
    """Put `data` on the two evenly spaced coordinates of `other`."""
    return _cast(_Labelled, _calls.resize_like(_checked(data), other, dims, device, dict(options)))


def _checked(data: object) -> object:
    if not isinstance(data, _xarray.DataArray | _xarray.Dataset):
        raise TypeError(f"data must be a DataArray or a Dataset; got {type(data).__name__}")
    return data
