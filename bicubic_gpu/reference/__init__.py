"""The NumPy oracle: the calls of `BicubicGPU`, in float64 and with no OpenGL.

It shares the checking of arguments with the GPU path, and none of the code that makes weights.
"""

import functools as _functools
from collections.abc import Callable as _Callable
from collections.abc import Sequence as _Sequence
from typing import Any as _Any
from typing import TypeVar as _TypeVar
from typing import Unpack as _Unpack
from typing import cast as _cast
from typing import overload as _overload

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike
from numpy.typing import DTypeLike as _DTypeLike

from .._arrays import images as _images
from .._arrays import labels as _labels
from .._arrays import model_input as _input
from .._sampling import checks as _checks
from .._sampling import docstrings as _docstrings
from .._sampling import jobs as _jobs
from .._sampling import keywords as _keywords
from .._sampling import surfaces as _surfaces
from .._sampling.images import ImageInfo as _ImageInfo
from . import _run, _surface

__all__ = ["preprocess", "remap", "resize", "rotate", "shift", "surface", "warp"]
_Out = _TypeVar("_Out", bound=_checks.Array)
_documented = _functools.partial(
    _docstrings.documented,
    raises=_docstrings.TOO_LARGE,
    image="array or Pillow image: An array is (H, W), (H, W, C) or (N, H, W, C).",
)


@_overload
def resize(
    image: _images.HostKind,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: None = None,
    **options: _Unpack[_keywords.ResizeOptions],
) -> _images.HostKind: ...
@_overload
def resize(
    image: _images.HostKind,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: _Out,
    **options: _Unpack[_keywords.ResizeOptions],
) -> _Out: ...
@_documented(_keywords.ResizeOptions)
def resize(
    image: _images.HostKind,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.ResizeOptions],
) -> _images.HostKind | _checks.Array:
    """As `BicubicGPU.resize`, in NumPy's float64.

    Returns
    -------
    array or Pillow image
        Of the image's kind and dtype; or `out`, if that is given.

    Examples
    --------
    >>> reference.resize(np.zeros((480, 640, 3), np.uint8), (320, 200), like="pillow").shape
    (200, 320, 3)
    """
    return _call(image, lambda info: _jobs.resize_job(info, size, scale, options), out, options)


@_documented(_keywords.ResizeOptions)
def preprocess(
    images: _Any,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    mean: _ArrayLike = 0,
    std: _ArrayLike = 1,
    dtype: _DTypeLike = _np.float32,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.ResizeOptions],
) -> _checks.Array:
    """As `BicubicGPU.preprocess`, in NumPy's float64.

    Returns
    -------
    array
        (C, h, w) for one image, and (N, C, h, w) for a batch or a list.

    Examples
    --------
    >>> photos = [np.zeros((300, 400, 3), np.uint8), np.zeros((500, 350, 3), np.uint8)]
    >>> reference.preprocess(photos, shortest=256, crop=(224, 224), mean=0.5, std=0.5).shape
    (2, 3, 224, 224)
    """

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


@_overload
def shift(
    image: _images.HostKind,
    offset: _Sequence[float],
    *,
    out: None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind: ...
@_overload
def shift(
    image: _images.HostKind,
    offset: _Sequence[float],
    *,
    out: _Out,
    **options: _Unpack[_keywords.WarpOptions],
) -> _Out: ...
@_documented(_keywords.WarpOptions)
def shift(
    image: _images.HostKind,
    offset: _Sequence[float],
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind | _checks.Array:
    """As `BicubicGPU.shift`, in NumPy's float64.

    Returns
    -------
    array or Pillow image
        Of the image's kind and dtype; or `out`, if that is given.

    Examples
    --------
    >>> reference.shift(np.array([[1.0, 2.0, 3.0]]), (1, 0))
    array([[0., 1., 2.]])
    """
    return _call(image, lambda info: _jobs.shift_job(info, offset, options), out, options)


@_overload
def rotate(
    image: _images.HostKind,
    degrees: float,
    expand: bool = False,
    *,
    out: None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind: ...
@_overload
def rotate(
    image: _images.HostKind,
    degrees: float,
    expand: bool = False,
    *,
    out: _Out,
    **options: _Unpack[_keywords.WarpOptions],
) -> _Out: ...
@_documented(_keywords.WarpOptions)
def rotate(
    image: _images.HostKind,
    degrees: float,
    expand: bool = False,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind | _checks.Array:
    """As `BicubicGPU.rotate`, in NumPy's float64.

    Returns
    -------
    array or Pillow image
        Of the image's kind and dtype; or `out`, if that is given.

    Examples
    --------
    >>> reference.rotate(np.zeros((30, 40), np.uint8), 90, expand=True).shape
    (40, 30)
    """
    return _call(image, lambda info: _jobs.rotate_job(info, degrees, expand, options), out, options)


@_overload
def warp(
    image: _images.HostKind,
    matrix: _ArrayLike,
    size: _Sequence[int] | None = None,
    inverse: bool = False,
    *,
    out: None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind: ...
@_overload
def warp(
    image: _images.HostKind,
    matrix: _ArrayLike,
    size: _Sequence[int] | None = None,
    inverse: bool = False,
    *,
    out: _Out,
    **options: _Unpack[_keywords.WarpOptions],
) -> _Out: ...
@_documented(_keywords.WarpOptions)
def warp(
    image: _images.HostKind,
    matrix: _ArrayLike,
    size: _Sequence[int] | None = None,
    inverse: bool = False,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind | _checks.Array:
    """As `BicubicGPU.warp`, in NumPy's float64.

    Returns
    -------
    array or Pillow image
        Of the image's kind and dtype; or `out`, if that is given.

    Examples
    --------
    >>> reference.warp(np.zeros((30, 40), np.uint8), [[1, 0.2, 0], [0, 1, 0]], (46, 30)).shape
    (30, 46)
    """
    return _call(
        image, lambda info: _jobs.warp_job(info, matrix, size, inverse, options), out, options
    )


@_overload
def remap(
    image: _images.HostKind,
    x: _ArrayLike,
    y: _ArrayLike,
    *,
    out: None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind: ...
@_overload
def remap(
    image: _images.HostKind,
    x: _ArrayLike,
    y: _ArrayLike,
    *,
    out: _Out,
    **options: _Unpack[_keywords.WarpOptions],
) -> _Out: ...
@_documented(_keywords.WarpOptions)
def remap(
    image: _images.HostKind,
    x: _ArrayLike,
    y: _ArrayLike,
    *,
    out: _checks.Array | None = None,
    **options: _Unpack[_keywords.WarpOptions],
) -> _images.HostKind | _checks.Array:
    """As `BicubicGPU.remap`, in NumPy's float64.

    Returns
    -------
    array or Pillow image
        Of the image's kind and dtype; or `out`, if that is given.

    Examples
    --------
    >>> reference.remap(np.array([[0.0, 10.0]]), [[0.5]], [[0]], boundary="edge")
    array([[5.]])
    """
    return _call(image, lambda info: _jobs.remap_job(info, x, y, options), out, options)


@_documented(**_docstrings.NODES)
def surface(
    values: _ArrayLike,
    x: _ArrayLike | None = None,
    y: _ArrayLike | None = None,
    method: _keywords.SurfaceMethod = "hermite",
    fx: _ArrayLike | None = None,
    fy: _ArrayLike | None = None,
    fxy: _ArrayLike | None = None,
) -> _surface.ReferenceSurface:
    """As `BicubicGPU.surface`, in NumPy's float64.

    Returns
    -------
    callable
        It has the calls of `Surface`.

    Examples
    --------
    >>> float(reference.surface([[0.0, 1.0], [2.0, 3.0]], x=[0, 10])(5, 0.5))
    1.5
    """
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
