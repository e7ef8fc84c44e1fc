"""Running point plans: the planes that a warp samples, and a call of the sampler for each."""

from typing import NamedTuple

import numpy as np

from ..._arrays.memory import release_mapped_pages
from ..._process.threads import in_parallel
from ..._sampling.checks import Array
from ..._sampling.images import may_be_nan
from ..._sampling.jobs import PointJob
from ..._sampling.kernels import kernel_matrix
from ..._sampling.matrices import is_affine
from ..._sampling.mipmaps import MipLevel, halving_plan, mip_level_of, splines_of
from ..._sampling.plans import real_type
from ..._sampling.reach import tile_reach
from ..._sampling.rects import Rect, runs_of
from ..ranges import ChannelValues
from .arguments import Images, address_of
from .bands import chain_for, run_chain, solve_for
from .holes import marker_kind
from .sampler import Map, Point, WarpArguments, WarpSpec
from .stages import (
    BAND_SAMPLES,
    Sink,
    bands_of,
    changes_colors,
    decoded,
    fill_for,
    kinds_of,
    marker_for,
    packed,
)
from .sums import HOLES, SUM, VALID, VALUES
from .warp import warp_kernel

_BAND_ROWS = 48  # fewer would spend a fifth of the time in Python
_NO_MAP = Map(0, 0, 0)


class _Source(NamedTuple):
    """A plane, and which of the outputs are sampled from it."""

    level: MipLevel
    pixels: Array
    takes_unminified: bool
    takes_minified: bool
    layer_bytes: int = 0  # with holes, from one sum of a halved plane to the next


def run_points(job: PointJob, values: ChannelValues, source: Array, sink: Sink) -> None:
    # A few images at a time, since each may need a plane of floats as large as itself.
    for some in runs_of(range(len(source)), max(16 * BAND_SAMPLES // source[0].size, 1)):
        _Warp(job, values, source[some.start : some.stop]).run(some.start, sink)


class _Warp:
    def __init__(self, job: PointJob, values: ChannelValues, images: Array) -> None:
        self._job, self._images = job, images
        self._maps = [_native(one) for one in job.maps]
        self._levels = tile_reach(job, Rect.of_size(job.size), scan_maps=False).mip_levels
        self._fills = {kind: fill_for(job, values, kind) for kind in kinds_of(job)}
        self._tables: dict[object, _Tables] = {}
        self._sources = {kind: self._sources_for(kind) for kind in self._fills}

    def _sources_for(self, kind: str) -> list[_Source]:
        job, fill, pixels = self._job, self._fills[kind], _native(self._images)
        if kind == SUM and changes_colors(job):
            pixels = _decoded_whole(job, pixels)
        sources = []
        if job.options.kernel == "spline":
            level = mip_level_of(job, 0)
            if kind == SUM:
                across, down = (spline.solve() for spline in splines_of(job))
                (plane,) = self._room(level)
                run_chain([solve_for(job, across, down, fill, kind)], pixels, plane)
                sources.append(_Source(level, plane, True, False))
            else:  # the pixels themselves bound a spline
                level = mip_level_of(job, 0, coefficients=False)
                rules = (
                    ("edge",) * 2 if "natural-fill" in job.options.boundaries else level.boundaries
                )
                sources.append(
                    _Source(
                        level._replace(options=job.options, boundaries=rules), pixels, True, False
                    )
                )
            if not job.options.antialias:
                return sources
        # With holes, each of an output's sums is halved by itself, with its own kernel.
        sums = [(kind, "cubic")]
        if job.options.has_holes and kind == SUM:
            sums = [(VALUES, "cubic"), (HOLES, "cubic"), (VALUES, "linear"), (VALID, "linear")]
        layers = np.broadcast_to(pixels, (len(sums), *pixels.shape))
        for number in range(self._levels.stop):
            level = mip_level_of(job, number, coefficients=False)
            if number:
                larger, layers = layers, self._room(level, len(sums))
                markers = marker_for(job, kind) if number == 1 else None, None
                for (own, kernel), source, target in zip(sums, larger, layers, strict=True):
                    plan = halving_plan(job, number, kernel)
                    for part in plan.parts():
                        chain = chain_for(plan.job, part, fill, own, markers)
                        run_chain(chain, source, target[:, *part.rect.slices])
            if number in self._levels:
                takes = not sources, job.options.antialias
                sources.append(_Source(level, layers[0], *takes, layers.strides[0]))
        return sources

    def _room(self, level: MipLevel, layers: int = 1) -> Array:
        count, *_, channels = self._images.shape
        return np.empty((layers, count, *level.size[::-1], channels), real_type(self._job))

    def run(self, first_image: int, sink: Sink) -> None:
        job, (width, height), channels = self._job, self._job.size, self._images.shape[3]
        marks = job.options.overshoot in ("clip", "normalize") and not job.shows_fill
        bands = bands_of(len(self._images), height, 2 * width * channels, _BAND_ROWS)

        def run_band(number: int) -> None:
            images, rows = bands[number]
            shape = images.stop - images.start, len(rows), width, channels
            placed = np.empty(shape[1:3], bool) if marks else None
            sums = [np.empty(shape, real_type(job)) for _ in self._sources]
            for (kind, sources), target in zip(self._sources.items(), sums, strict=True):
                for source in reversed(sources):
                    self._sample(kind, source, source is sources[0], images, rows, target, placed)
            release_mapped_pages(self._images)
            moved = slice(first_image + images.start, first_image + images.stop)
            sink.take(moved, Rect(range(width), rows), sums, placed)

        in_parallel(run_band, len(bands))

    def _sample(
        self,
        kind: str,
        source: _Source,
        fills_gaps: bool,
        images: slice,
        rows: range,
        target: Array,
        placed: Array | None,
    ) -> None:
        job, level, pixels = self._job, source.level, source.pixels[images]
        channels = pixels.shape[3]
        # Channels go four at a time if they lie together, and else one by one.
        width = min(channels, 4) if pixels.strides[3] == pixels.itemsize else 1
        marker = marker_for(job, kind)
        width = width if marker is None else 1
        spec = WarpSpec(
            pixels.dtype,
            target.dtype,
            width,
            pixels.strides[2] == width * pixels.itemsize,
            kind,
            tuple(values.dtype for values in self._maps),
            job.matrix is not None and not is_affine(job.matrix),
            level.boundaries,
            level.options.kernel == "nearest",
            level.fades,
            job.options.antialias,
            source.takes_unminified,
            source.takes_minified,
            may_be_nan(job.image.dtype, job.options.has_finite_fill),
            marker_kind(marker),
            marker is not None and level.number > 0,
        )
        x_map, y_map = [Map(address_of(one), *one.strides) for one in self._maps] or [_NO_MAP] * 2
        key = level.number, level.holds_coefficients
        tables = self._tables.get(key) or self._tables.setdefault(key, _Tables.of(job, level))
        for step in range(0, channels, width):
            first = min(step, channels - width)
            fill = np.array(self._fills[kind][first : first + width], np.float64)
            arguments = WarpArguments(
                to_plane=address_of(tables.to_plane),
                to_image=address_of(tables.to_image),
                kernel=address_of(tables.kernel),
                fill=address_of(fill),
                scale=Point(*level.scale),
                margins=Point(*level.margins),
                tie=job.tie,
                horizon=tables.horizon,
                count=len(pixels),
                top=rows.start,
                height=len(rows),
                width=job.size[0],
                source=Images.of(pixels[..., first:]),
                source_layer=source.layer_bytes,
                plane_width=level.size[0],
                plane_height=level.size[1],
                target=Images.of(target[..., first:]),
                placed=0 if placed is None else address_of(placed),
                mip_level=level.number,
                bottom_mip_level=self._levels[0],
                top_mip_level=self._levels[-1],
                marker=marker or 0,
                fills_gaps=fills_gaps,
                x_map=x_map,
                y_map=y_map,
            )
            warp_kernel(spec, arguments)


class _Tables(NamedTuple):
    """What all the bands of a plane share."""

    to_plane: Array
    to_image: Array
    kernel: Array
    horizon: float

    @classmethod
    def of(cls, job: PointJob, level: MipLevel) -> "_Tables":
        matrix = np.eye(3) if job.matrix is None else job.matrix
        kernel = kernel_matrix(level.options.kernel, level.options.a).T
        to_plane, to_image, kernel = (
            np.ascontiguousarray(one, np.float64) for one in (level.matrix(matrix), matrix, kernel)
        )
        return cls(to_plane, to_image, kernel, job.horizon)


def _native(array: Array) -> Array:
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _decoded_whole(job: PointJob, images: Array) -> Array:
    count, height, width, channels = images.shape
    result, bands = (
        np.empty(images.shape, real_type(job)),
        bands_of(count, height, width * channels),
    )

    def decode_band(number: int) -> None:
        which = bands[number].images, slice(bands[number].rows.start, bands[number].rows.stop)
        decoded(job, packed(images[which]), result[which])

    in_parallel(decode_band, len(bands))
    return result
