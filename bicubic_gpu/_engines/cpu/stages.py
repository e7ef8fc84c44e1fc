"""What comes before and after the sums, on arrays (N, H, W, C): decoding, finishing, measuring."""

import threading
from typing import NamedTuple, Protocol

import numpy as np

from ..._arrays.memory import copy_samples, release_mapped_pages
from ..._sampling.checks import Array
from ..._sampling.jobs import Job
from ..._sampling.plans import real_type
from ..._sampling.rects import Rect, runs_of
from ..ranges import ChannelValues, Range
from .colors import ColorSpec, color_arguments, decode_kernel, finish_kernel, range_kernel
from .holes import staged_marker
from .memory_order import is_packed, padded
from .sums import BOUNDS, GREATEST, LEAST, SUM
from .tracing import F32, F64

BAND_SAMPLES = 2**18  # of the floats that go from one kernel to the next, within a core's cache


class Band(NamedTuple):
    images: slice
    rows: range


def bands_of(count: int, height: int, row_samples: float, least_rows: int = 1) -> list[Band]:
    rows = max(int(BAND_SAMPLES / row_samples), least_rows)
    images = runs_of(range(count), max(rows // height, 1))
    return [Band(slice(n.start, n.stop), y) for n in images for y in runs_of(range(height), rows)]


def kinds_of(job: Job) -> tuple[str, ...]:
    return (SUM, LEAST, GREATEST) if job.options.overshoot == "antiring" else (SUM,)


def changes_colors(job: Job) -> bool:
    return job.options.alpha or job.options.linear_light


def marker_for(job: Job, kind: str) -> float | None:
    """What marks holes in the pixels that this kind of sum reads."""
    is_decoded = job.options.has_holes and kind not in BOUNDS and changes_colors(job)
    return staged_marker(real_type(job)) if is_decoded else job.options.nodata


def packed(images: Array) -> Array:
    if is_packed(images):
        return images
    copy = np.empty(images.shape, images.dtype.newbyteorder("="))
    copy_samples(copy, images)
    return copy


def decoded(job: Job, images: Array, target: Array | None = None) -> Array:
    """Packed images as the values that are filtered. Pillow's premultiplied bytes stay bytes."""
    if target is None:
        target = padded(
            images.shape, images.dtype if real_type(job).kind == "i" else real_type(job)
        )
    decode_kernel(
        ColorSpec.of(job, images.dtype, target.dtype), color_arguments(job, images, target)
    )
    return target


def fill_for(job: Job, values: ChannelValues, kind: str) -> Array:
    """As each kind of sum takes it."""
    if kind != SUM or not changes_colors(job):
        return np.asarray(values.fill[0])
    with np.errstate(over="ignore"):
        return np.asarray(decoded(job, values.fill.astype(real_type(job))[None, None])[0, 0, 0])


def _finish(
    job: Job, values: ChannelValues, overshoot: str, images: slice, sums: list[Array], target: Array
) -> None:
    table = np.zeros((len(target), 2, 4))
    for k, given in enumerate(values[1:]):
        if given is not None:
            table[:, :, k] = given[images][:, [0, -1]]
    spec = ColorSpec.of(job, sums[0].dtype, target.dtype, overshoot)
    finish_kernel(spec, color_arguments(job, sums[0], target, table, tuple(sums[1:])))


class Sink(Protocol):
    def take(
        self, images: slice, rect: Rect, sums: list[Array], placed: Array | None = None
    ) -> None:
        """Sums of each kind. Outside `placed` (H, W), `fill` marks points with no position."""


class Result(NamedTuple):
    job: Job
    values: ChannelValues
    target: Array

    def take(
        self, images: slice, rect: Rect, sums: list[Array], placed: Array | None = None
    ) -> None:
        place, job = self.target[images, *rect.slices], self.job
        staged = place if is_packed(place) else np.empty(place.shape, job.image.dtype)
        _finish(job, self.values, job.options.overshoot, images, sums, staged)
        if placed is not None and not placed.all():  # a mark is no halo to correct
            marks = np.empty(place.shape, job.image.dtype)
            _finish(job, self.values, "keep", images, sums, marks)
            np.copyto(staged, marks, where=~placed[:, :, None])
        if staged is not place:
            place[...] = staged
        release_mapped_pages(self.target)


class Meter:
    """Keeps only the range of each image's colours, and of its alpha."""

    def __init__(self, job: Job, count: int, values: ChannelValues | None = None) -> None:
        self._job, self._values, self._lock = job, values, threading.Lock()
        self._found = np.tile([np.inf, -np.inf, 0, 0], (count, 2, 1))

    def take(
        self, images: slice, rect: Rect, sums: list[Array], placed: Array | None = None
    ) -> None:
        assert self._values is not None
        _finish(self._job, self._values, "measure", images, sums, sums[0])
        if placed is not None:
            sums[0][:, ~placed] = np.nan
        self.scan(images, sums[0])

    def scan(self, images: slice, pixels: Array) -> None:
        found = np.zeros((len(pixels), 2, 4))
        real = F64 if real_type(self._job) == F64 else F32
        if pixels.dtype.kind != "f" and pixels.itemsize <= 2 and not self._job.options.has_holes:
            real = pixels.dtype
        spec = ColorSpec.of(self._job, pixels.dtype, real)._replace(real=real, linear_light=False)
        if self._values is not None:  # a result, whose holes are NaN
            spec = spec._replace(holes=None)
        range_kernel(spec, color_arguments(self._job, pixels, pixels, found))
        with self._lock:
            kept = self._found[images]
            kept[..., 0] = np.minimum(kept[..., 0], found[..., 0])
            kept[..., 1:] = np.maximum(kept[..., 1:], found[..., 1:])

    def range(self) -> Range:
        channels = self._job.image.channels
        found = self._found[:, [0] * (channels - 1) + [int(self._job.options.alpha)]]
        return Range(found[..., 0], found[..., 1], not found[..., 2].any())
