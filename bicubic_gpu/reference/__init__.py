"""The NumPy oracle: the calls of `BicubicGPU`, in float64 and with no OpenGL.

It shares the checking of arguments with the GPU path, and none of the code that makes weights.
"""

from collections.abc import Callable as _Callable
from collections.abc import Sequence as _Sequence
from typing import Unpack as _Unpack
from typing import cast as _cast

from numpy.typing import ArrayLike as _ArrayLike

from .._arrays import images as _images
from .._arrays import labels as _labels
from .._sampling import checks as _checks
from .._sampling import jobs as _jobs
from .._sampling import options as _options
from .._sampling import surfaces as _surfaces
from .._sampling.images import ImageInfo as _ImageInfo
from . import _run, _surface

__all__ = ["remap", "resize", "rotate", "shift", "surface", "warp"]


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
    job = make_job(host.info)
    result = host.new_result(job.size, out)
    job = _images.apart_from(job, result)
    for source, target in host.layout.batches(host.array, result):
        for run in _labels.exact_runs(job, source, target):
            _run.resample(*run)
    return _cast(_images.HostKind, host.same_kind(result, out))
