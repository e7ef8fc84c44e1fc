"""A call's arguments, checked and turned into a job that the GPU or the reference can run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from . import checks, matrices
from .axes import Axis, resize_axes, stretch_for
from .checks import Array
from .images import ImageInfo
from .kernels import interpolates
from .options import Options, check_options

# A footprint is widened only past this many source pixels, so that a rotation whose matrix was
# rounded to float32 keeps the 4x4 patch.
MIN_FOOTPRINT = 1 + 1e-6
# Past this a warp reads a halved copy of the source, which bounds the taps of a pixel. It is off
# the round number so that rounding does not choose the copy for common scales.
MAX_FOOTPRINT = 8.001


@dataclass(frozen=True)
class GridJob:
    """Each output axis follows one source axis: resizes, shifts and plain scalings."""

    image: ImageInfo
    options: Options
    x: Axis
    y: Axis
    fills_outside: bool = False  # a warp: under `renormalize`, points off the image give `fill`

    @property
    def size(self) -> tuple[int, int]:
        return self.x.length, self.y.length

    @property
    def shows_fill(self) -> bool:
        """Whether `fill` counts as part of the input, for `overshoot`."""
        off_image = self.options.boundary == "renormalize" and self.fills_outside
        return self.options.blends_fill or off_image

    def options_along(self, axis: Axis) -> Options:
        keeps_spline = axis.stretch == 1 and not axis.on_samples
        return self.options if keeps_spline else self.options.without_spline()

    @property
    def rounding(self) -> str | None:
        """How `like` rounds after each pass: "levels", or "pillow" or "torch" for fixed point."""
        options, bytes_only = self.options, self.image.dtype == np.uint8
        if self.image.dtype.kind == "f" or options.linear_light or options.overshoot == "normalize":
            return None
        if options.like == "pillow" and bytes_only and abs(options.a) <= 1:
            return "pillow" if options.boundary != "extrapolate" else None  # sums fit in 32 bits
        if options.alpha:
            return None  # only Pillow has a premultiplied integer form
        if options.like == "torch" and bytes_only:
            return "torch"
        return "levels" if options.like in ("pillow", "matlab") else None

    @property
    def first_axis(self) -> str | None:
        """The axis that must be filtered first, where rounding makes the order show."""
        x, y = self.x, self.y
        if self.rounding is None:
            return None
        if self.options.like == "matlab":
            return "x" if x.step / x.denominator > y.step / y.denominator else "y"
        rows_lost = y.source_length - y.length
        if self.options.like == "pillow" and rows_lost > max(0, 2 * (x.source_length - x.length)):
            return "y"
        return "x"


@dataclass(frozen=True, eq=False)
class PointJob:
    """Each output pixel has a position of its own: from `matrix`, or else from `maps`."""

    image: ImageInfo
    options: Options
    size: tuple[int, int]
    matrix: Array | None = None  # output to source
    maps: tuple[Array, ...] = ()

    @property
    def shows_fill(self) -> bool:
        return self.options.blends_fill or self.options.boundary == "renormalize"


Job: TypeAlias = GridJob | PointJob
Given: TypeAlias = Mapping[str, Any]


def in_fixed_point(job: Job) -> bool:
    return isinstance(job, GridJob) and job.rounding in ("pillow", "torch")


def solves_spline(job: Job) -> bool:
    if isinstance(job, PointJob):
        return job.options.kernel == "spline"
    return any(job.options_along(axis).kernel == "spline" for axis in (job.x, job.y))


def grid_job(image: ImageInfo, options: Options, x: Axis, y: Axis, warps: bool = False) -> GridJob:
    return GridJob(image, _settled(options, x.on_samples and y.on_samples), x, y, warps)


def resize_job(image: ImageInfo, size: object, scale: object, given: Given) -> GridJob:
    options = check_options("resize", given, image)
    x, y = resize_axes(image, size, scale, options)
    job = grid_job(image, options, x, y)
    # Pillow premultiplies for a crop too, and returns only the whole image untouched.
    if options.like == "pillow" and options.kernel != "nearest" and job.size != image.size:
        return replace(job, options=options)
    return job


def shift_job(image: ImageInfo, offset: object, given: Given) -> Job:
    dx, dy = checks.several("offset", offset, "(dx, dy)")
    matrix = np.array([[1, 0, -dx], [0, 1, -dy], [0, 0, 1]])
    return _matrix_job(image, check_options("shift", given, image), matrix, image.size)


def rotate_job(image: ImageInfo, degrees: object, expand: object, given: Given) -> Job:
    turn = checks.number("degrees", degrees)
    matrix, size = matrices.rotation(turn, image.size, checks.flag("expand", expand))
    return _matrix_job(image, check_options("rotate", given, image), matrix, size)


def warp_job(image: ImageInfo, matrix: object, size: object, inverse: object, given: Given) -> Job:
    checked_size = image.size if size is None else checks.size(size)
    backward = matrices.output_to_source(
        matrices.check_matrix(matrix), checks.flag("inverse", inverse), image.size, checked_size
    )
    return _matrix_job(image, check_options("warp", given, image), backward, checked_size)


def remap_job(image: ImageInfo, x: object, y: object, given: Given) -> PointJob:
    maps = checks.real_array("x", x), checks.real_array("y", y)
    if maps[0].ndim != 2 or maps[0].shape != maps[1].shape or maps[0].size == 0:
        raise ValueError(
            "x and y must be non-empty 2-D arrays of one shape; "
            f"got shapes {maps[0].shape} and {maps[1].shape}"
        )
    options = _single_pass(check_options("remap", given, image))
    # Row by row: almost every map shows a fraction at once.
    on_samples = all(not (np.floor(row) < row).any() for rows in maps for row in rows)
    height, width = maps[0].shape
    return PointJob(image, _settled(options, on_samples), (width, height), maps=maps)


def _matrix_job(image: ImageInfo, options: Options, matrix: Array, size: tuple[int, int]) -> Job:
    affine = matrices.is_affine(matrix)
    if affine and matrix[0, 1] == 0 and matrix[1, 0] == 0:
        steps, origins = matrix.diagonal().tolist(), matrix[:2, 2].tolist()
        x, y = (
            Axis(image.size[k], size[k], origins[k], steps[k], 1.0, stretch_for(steps[k], options))
            for k in (0, 1)
        )
        if _suits_tap_table(x) and _suits_tap_table(y):
            return grid_job(image, options, x, y, warps=True)
    options = _single_pass(options)
    shrinks = not affine or np.linalg.norm(matrix[:2, :2], 2) > MIN_FOOTPRINT
    antialias = bool(options.antialias and shrinks and options.kernel != "nearest")
    if affine and antialias:
        options = options.without_spline()
    on_samples = affine and not antialias and bool((matrix == np.floor(matrix)).all())
    options = _settled(replace(options, antialias=antialias), on_samples)
    return PointJob(image, options, size, matrix)


def _suits_tap_table(axis: Axis) -> bool:
    """A table grows with the stretch of source that the outputs span, on the image or off it."""
    span = abs(axis.step) * axis.length
    return span <= 16 * (axis.source_length + axis.length) and abs(axis.origin) < checks.MAX_LENGTH


def _single_pass(options: Options) -> Options:
    """A turned or bent grid has no separable form; `mode` says how, never what."""
    return replace(options, mode="patch")


def _settled(options: Options, on_samples: bool) -> Options:
    copies = options.kernel == "nearest" or (on_samples and interpolates(options.kernel))
    return options.for_copying() if copies else options


def apart_from(job: Job, result: Array) -> Job:
    """The job with copies of any maps that writing `result` would change."""
    if isinstance(job, PointJob) and any(np.may_share_memory(m, result) for m in job.maps):
        return replace(job, maps=tuple(values.copy() for values in job.maps))
    return job


def halving_job(image: ImageInfo, options: Options) -> GridJob:
    """The job that makes a warp's next smaller copy of the source."""
    kept = options.boundary if options.boundary in ("wrap", "extrapolate") else "symmetric"
    halving = replace(options, mode="auto", kernel="cubic", a=-0.5, boundary=kept, antialias=True)
    size = math.ceil(image.width / 2), math.ceil(image.height / 2)
    return GridJob(image, halving, *resize_axes(image, size, None, halving))


def top_level(image: ImageInfo) -> int:
    """How many halvings leave one pixel."""
    return (max(image.size) - 1).bit_length()
