"""Running point jobs: rotations, warps and maps, tile by tile and piece by piece of the source."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._sampling.checks import Array
from .._sampling.jobs import MAX_FOOTPRINT, MIN_FOOTPRINT, PointJob, halving_job
from .._sampling.kernels import NEAR_DISTANCE, NEGLIGIBLE_WEIGHT, kernel_matrix
from .._sampling.matrices import is_affine
from .._sampling.options import PERIODIC, Options
from .._sampling.plans import Step
from .._sampling.reach import Reach, samples_between, tile_reach
from .._sampling.splines import Spline
from .._sampling.taps import period
from .._sampling.tiles import Limits, Rect, aligned, bisect, quads_in
from .context import Context, groups_for
from .device import Device
from .grid import run_grid, run_to_sums
from .planes import Format, HostPlane, Plane, Target, plane_between, tile_plane
from .recipes import Recipe

_GROUP_SIZE = 8, 8  # of warp.comp


@dataclass(frozen=True, eq=False)
class _Level:
    """A plane to sample, where position p of the image is at p * scale + offset."""

    number: int
    size: tuple[int, int]
    format: Format
    options: Options
    boundary: str
    scale: Array
    offset: Array
    margin: int = 0

    def window(self, reach: Reach) -> Rect:
        low, high = reach.box * self.scale + self.offset
        radius = reach.radius + 1
        x, y = (
            samples_between(low[k] - radius, high[k] + radius, self.size[k], self.boundary)
            for k in (0, 1)
        )
        if self.boundary == "wrap":  # the sampler reads on past the end, rather than fold
            x, y = range(x.start, x.stop + 3), range(y.start, y.stop + 3)
        return Rect(aligned(x), y)


class _Warp:
    def __init__(
        self, device: Device, limits: Limits, job: PointJob, recipe: Recipe, source: Plane
    ) -> None:
        self.device, self.limits, self.job, self.source = device, limits, job, source
        self.is_spline = job.options.kernel == "spline"
        self.widens_spline = self.is_spline and job.options.antialias
        self.recipe = replace(recipe, bounds=True) if self.widens_spline else recipe
        self.partials = replace(self.recipe.sums, channels=4)
        self.halved = [source]
        self.coefficients: Plane | None = None
        self.splines = [
            Spline(length, job.options.boundary, recipe.real.itemsize == 8)
            for length in source.size
        ]
        single = all(values.dtype.kind == "f" and values.itemsize <= 4 for values in job.maps)
        self.map_format = Format(np.dtype("f4" if single else "f8"), 1)

    def level(self, number: int) -> _Level:
        options, size = self.job.options, np.array(self.source.size)
        if number == 0 and self.is_spline:
            margin, boundary = self.splines[0].margin, self.splines[0].coefficient_boundary
            width, height = (size + 2 * margin).tolist()
            scale, offset = np.ones(2), np.full(2, margin)
            return _Level(
                0, (width, height), self.recipe.sums, options, boundary, scale, offset, margin
            )
        options, halved = options.without_spline(), -(-size // 2**number)
        format = self.recipe.sums if number else self.source.format
        width, height = halved.tolist()
        scale = halved / size
        return _Level(
            number, (width, height), format, options, options.boundary, scale, (scale - 1) / 2
        )

    def plane(self, number: int) -> Plane:
        """A level's pixels, made when a tile first needs them."""
        machine = self.device, self.limits
        if number == 0 and self.is_spline:
            if self.coefficients is None:
                solve = Step(y=self.splines[1].solve()), Step(x=self.splines[0].solve())
                self.coefficients = run_to_sums(*machine, solve, self.recipe, self.source)
            return self.coefficients
        while len(self.halved) <= number:
            width, height = self.halved[-1].size
            job = halving_job(replace(self.job.image, width=width, height=height), self.job.options)
            half = plane_between(*machine, self.recipe.sums, job.size)
            run_grid(*machine, job, self.recipe, self.halved[-1], half)
            self.halved.append(half)
        return self.halved[number]

    def reach(self, tile: Rect) -> Reach:
        level = self.level(0)
        too_large = level.format.axis_to_cut(Rect.of_size(level.size), self.limits)
        return tile_reach(self.job, tile, scan_maps=too_large is not None)

    def pieces(self, reach: Reach) -> list[tuple[_Level, Rect]]:
        return [
            (level, piece)
            for level in map(self.level, reach.levels)
            for piece in bisect(
                level.window(reach), functools.partial(level.format.axis_to_cut, limits=self.limits)
            )
        ]

    def axis_to_cut(self, target: Format, tile: Rect) -> str | None:
        longer = "x" if len(tile.x) > len(tile.y) else "y"  # square tiles turn into small windows
        formats = [target, self.map_format] if self.job.maps else [target]
        if any(format.axis_to_cut(tile, self.limits) for format in formats):
            return longer
        reach = self.reach(tile)
        if tile.area * reach.reads_per_pixel > self.limits.dispatch_reads:
            return longer
        pieces = self.pieces(reach)
        if len(pieces) == 1:
            return None
        if self.partials.nbytes(tile.size) > self.limits.buffer_bytes:
            return longer
        # Every piece costs a dispatch over the whole tile, so cut while that narrows the window.
        if len(pieces) > len(reach.levels) and tile.area > 64:
            level = pieces[0][0]
            halves = bisect(tile, lambda rect: longer if rect == tile else None)
            narrowest = min(level.window(self.reach(half)).area for half in halves)
            if narrowest < 0.8 * level.window(reach).area:
                return longer
        return None

    def run(self, target: Target) -> None:
        cut = functools.partial(self.axis_to_cut, target.format)
        for tile in bisect(Rect.of_size(target.size), cut):
            reach = self.reach(tile)
            pieces = [(level, self.plane(level.number), rect) for level, rect in self.pieces(reach)]
            self.device.call(functools.partial(self.run_tile, target, tile, reach, pieces))

    def run_tile(
        self,
        target: Target,
        tile: Rect,
        reach: Reach,
        pieces: list[tuple[_Level, Plane, Rect]],
        context: Context,
    ) -> None:
        result = tile_plane(context, target, tile)
        context.native.bind_target(result.buffer.glo)
        for unit, values in enumerate(self.job.maps, 1):
            context.bind_texels(unit, HostPlane(values[:, :, None], self.map_format).texels(tile))
        if len(pieces) > 1:
            nbytes = self.partials.nbytes(tile.size)
            context.scratch_buffer("partials", nbytes).bind_to_storage_buffer(1)
        quads, rows = quads_in(len(tile.x)), len(tile.y)
        groups = groups_for(quads, _GROUP_SIZE[0]), groups_for(rows, _GROUP_SIZE[1])
        for count, (level, plane, piece) in enumerate(pieces):
            uniforms = self.level_uniforms(level) | {
                "source_layout": plane.bind(context, piece),
                "target_size": (quads, rows),
                "tile_origin": (tile.x.start, tile.y.start),
                "tile_last": (len(tile.x) - 1, rows - 1),
                "piece_origin": (piece.x.start, piece.y.start),
                "source_last": (len(piece.x) - 1, len(piece.y) - 1),
                "bottom_level": reach.levels[0],
                "top_level": reach.levels[-1],
                "first_piece": count == 0,
                "adds_fill": count == 0 or pieces[count - 1][0] is not level,
            }
            defines = self.defines(level, target.format) | {"PIECES": len(pieces) > 1}
            context.dispatch("warp.comp", defines, uniforms, groups)
        target.receive(context, result, tile)

    def defines(self, level: _Level, target: Format) -> dict[str, int | str]:
        if self.job.matrix is not None:
            kind = "AFFINE" if is_affine(self.job.matrix) else "PERSPECTIVE"
        else:
            kind = "FLOAT_MAPS" if self.map_format.dtype.itemsize == 4 else "DOUBLE_MAPS"
        may_be_nan = self.source.format.dtype.kind == "f"
        return self.recipe.defines(level.format, target, may_be_nan) | {
            "MAP": kind,
            "BOUNDARY": level.boundary.upper(),
            "FADES": level.options.boundary == "natural-fill",
            "NEAREST": level.options.kernel == "nearest",
            "ANTIALIAS": level.options.antialias,
            "WIDENS_SPLINE": self.widens_spline and level.number == 0,
        }

    def level_uniforms(self, level: _Level) -> dict[str, Any]:
        def columns(options: Options) -> tuple[float, ...]:
            return tuple(kernel_matrix(options.kernel, options.a).T.ravel().tolist())

        uniforms = self.recipe.uniforms | {
            "kernel": columns(level.options),
            "wide_kernel": columns(level.options.without_spline()),
            "near_distance": NEAR_DISTANCE,
            "negligible_weight": NEGLIGIBLE_WEIGHT,
            "min_footprint": MIN_FOOTPRINT,
            "max_footprint": MAX_FOOTPRINT,
            "image_size": self.source.size,
            "plane_size": level.size,
            "spline_margin": level.margin,
            "level": level.number,
            "level_scale": tuple(level.scale.tolist()),
            "level_offset": tuple(level.offset.tolist()),
        }
        if level.boundary in PERIODIC:
            uniforms["period"] = tuple(period(length, level.boundary) for length in level.size)
        if self.job.matrix is not None:
            rows = map(tuple, self.job.matrix.tolist())
            uniforms |= zip(("to_x", "to_y", "to_w"), rows, strict=True)
        return uniforms


def run_points(
    device: Device, limits: Limits, job: PointJob, recipe: Recipe, source: Plane, target: Target
) -> None:
    _Warp(device, limits, job, recipe, source).run(target)
