"""Running a job on the planes of one image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._errors import OutOfGPUMemoryError
from .._sampling.checks import Array, finite_for_spline
from .._sampling.jobs import GridJob, Job, solves_spline
from .._sampling.tiles import Limits
from .device import Device
from .grid import run_grid
from .planes import Format, Plane, Target
from .points import run_points
from .ranges import RangeMeter, all_finite, measure
from .recipes import Recipe

_SMALLEST_TILE_BYTES = 2**16
Groups = list[tuple[int, ...]]


def run_job(
    device: Device,
    limits: Limits,
    job: Job,
    groups: Groups,
    sources: Sequence[Plane],
    targets: Sequence[Target],
) -> None:
    while True:
        try:
            if job.image.dtype.kind == "f" and solves_spline(job):
                finite_for_spline(all(all_finite(device, limits, source) for source in sources))
            recipes = [Recipe.for_plane(job, group) for group in groups]
            if job.options.overshoot in ("clip", "normalize"):
                recipes = _with_ranges(device, limits, job, groups, sources, recipes)
            return _resample(device, limits, job, recipes, sources, targets)
        except OutOfGPUMemoryError:
            if limits.buffer_bytes <= _SMALLEST_TILE_BYTES:
                raise
        device.call(lambda context: context.trim_scratch(0))
        limits = replace(limits, buffer_bytes=limits.buffer_bytes // 4)


def _resample(
    device: Device,
    limits: Limits,
    job: Job,
    recipes: list[Recipe],
    sources: Sequence[Plane],
    targets: Sequence[Target],
) -> None:
    for recipe, source, target in zip(recipes, sources, targets, strict=True):
        if isinstance(job, GridJob):
            run_grid(device, limits, job, recipe, source, target)
        else:
            run_points(device, limits, job, recipe, source, target)


def _with_ranges(
    device: Device,
    limits: Limits,
    job: Job,
    groups: Groups,
    sources: Sequence[Plane],
    recipes: list[Recipe],
) -> list[Recipe]:
    """The recipes with the input's range and, for `normalize`, the map back into it."""

    def given(**values: Array) -> list[Recipe]:
        return [
            recipe.given(**{name: np.take(value, group) for name, value in values.items()})
            for recipe, group in zip(recipes, groups, strict=True)
        ]

    meters = [measure(device, limits, source) for source in sources]
    low, high = _shared_range(job, groups, meters, with_fill=job.shows_fill)
    recipes = given(input_low=low, input_high=high)
    if job.options.overshoot == "clip":
        return recipes

    meters = [RangeMeter(Format(recipe.real, recipe.channels), job.size) for recipe in recipes]
    trials = [replace(recipe, overshoot="measure") for recipe in recipes]
    _resample(device, limits, job, trials, sources, meters)
    found_low, found_high = _shared_range(job, groups, meters, with_fill=False)
    new_low, new_high = np.clip(found_low, low, high), np.clip(found_high, low, high)
    spread = found_high > found_low
    gain = np.where(spread, (new_high - new_low) / np.where(spread, found_high - found_low, 1), 1)
    return given(gain=gain, offset=new_low - gain * found_low)


def _shared_range(
    job: Job, groups: Groups, meters: list[RangeMeter], with_fill: bool
) -> tuple[Array, Array]:
    """Each channel's limits: the colours share one range, and alpha has its own."""
    ends = np.empty((2, job.image.channels))
    for group, meter in zip(groups, meters, strict=True):
        ends[:, group] = meter.low, meter.high
    low, high = ends
    if with_fill:
        fill = np.where(np.isfinite(job.options.fill), job.options.fill, np.nan)
        low, high = np.fmin(low, fill), np.fmax(high, fill)
    colors = slice(0, job.image.channels - job.options.alpha)
    low[colors], high[colors] = low[colors].min(), high[colors].max()
    return np.where(low <= high, low, 0), np.where(low <= high, high, 0)
