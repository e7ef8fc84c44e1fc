"""The NumPy oracle: the calls of `BicubicGPU`, in float64 and with no OpenGL.

It shares the checking of arguments with the GPU path, and none of the code that makes weights.
"""

from collections.abc import Callable as _Callable
from collections.abc import Sequence as _Sequence
from typing import Any as _Any
from typing import Unpack as _Unpack
from typing import cast as _cast

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike
from numpy.typing import DTypeLike as _DTypeLike

from .._arrays import images as _images
from .._arrays import labels as _labels
from .._arrays import model_input as _input
from .._sampling import checks as _checks
from .._sampling import jobs as _jobs
from .._sampling import options as _options
from .._sampling import surfaces as _surfaces
from .._sampling.images import ImageInfo as _ImageInfo
from . import _run, _surface

__all__ = ["preprocess", "remap", "resize", "rotate", "shift", "surface", "warp"]


def resize(
    image: _images.HostKind,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.ResizeOptions],
) -> _images.HostKind:
    """As `BicubicGPU.resize`."""
    return _call(image, lambda info: _jobs.resize_job(info, size, scale, options), out, options)


def preprocess(
    images: _Any,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    mean: _ArrayLike = 0,
    std: _ArrayLike = 1,
    dtype: _DTypeLike = _np.float32,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.ResizeOptions],
) -> _checks.Array:
    """As `BicubicGPU.preprocess`."""

    def open_one(image: _Any) -> _input.Item:
        host = _images.HostImage(image, options)
        job = _jobs.resize_job(host.info, size, scale, options)
        facts = host.layout, host.array.shape, host.info.dtype, job.size
        return _input.Item.of(*facts, lambda: _resampled(host, job, None), host)

    def normalize(planes: _checks.Array, by: _input.Normalization, target: _checks.Array) -> None:
        white = 1 if planes.dtype.kind == "f" else _np.iinfo(planes.dtype).max
        means, deviations = _np.array(by)[..., None, None]
        target[...] = (planes.astype(_np.float64) / white - means) / deviations

    items = _input.opened(images, open_one)
    return _input.model_input(items, _input.is_list(images), mean, std, dtype, out, normalize)


def shift(
    image: _images.HostKind,
    offset: _Sequence[float],
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.WarpOptions],
) -> _images.HostKind:
    """As `BicubicGPU.shift`."""
    return _call(image, lambda info: _jobs.shift_job(info, offset, options), out, options)


def rotate(
    image: _images.HostKind,
    degrees: float,
    expand: bool = False,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.WarpOptions],
) -> _images.HostKind:
    """As `BicubicGPU.rotate`."""
    return _call(image, lambda info: _jobs.rotate_job(info, degrees, expand, options), out, options)


def warp(
    image: _images.HostKind,
    matrix: _ArrayLike,
    size: _Sequence[int] | None = None,
    inverse: bool = False,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.WarpOptions],
) -> _images.HostKind:
    """As `BicubicGPU.warp`."""
    return _call(
        image, lambda info: _jobs.warp_job(info, matrix, size, inverse, options), out, options
    )


def remap(
    image: _images.HostKind,
    x: _ArrayLike,
    y: _ArrayLike,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_options.WarpOptions],
) -> _images.HostKind:
    """As `BicubicGPU.remap`."""
    return _call(image, lambda info: _jobs.remap_job(info, x, y, options), out, options)


def surface(
    values: _ArrayLike,
    x: _ArrayLike | None = None,
    y: _ArrayLike | None = None,
    method: str = "hermite",
    fx: _ArrayLike | None = None,
    fy: _ArrayLike | None = None,
    fxy: _ArrayLike | None = None,
) -> _surface.ReferenceSurface:
    """As `BicubicGPU.surface`."""
    return _surface.ReferenceSurface(_surfaces.check_nodes(values, x, y, method, fx, fy, fxy))


def _call(
    image: _images.HostKind,
    make_job: _Callable[[_ImageInfo], _jobs.Job],
    out: object,
    options: _jobs.Given,
) -> _images.HostKind:
    host = _images.HostImage(image, options)
    result = _resampled(host, make_job(host.info), out)
    return _cast(_images.HostKind, host.same_kind(result, out))


def _resampled(host: _images.HostImage, job: _jobs.Job, out: object) -> _checks.Array:
    result = host.new_result(job.size, out)
    job = _images.apart_from(job, result)
    for source, target in host.layout.batches(host.array, result):
        for run in _labels.exact_runs(job, source, target):
            _run.resample(*run)
    return result
