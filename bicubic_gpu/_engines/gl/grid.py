"""Running grid plans: the patch and the separable passes, batch by batch and tile by tile."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from ..._sampling.plans import GridPlan
from ..._sampling.rects import Rect
from .context import Context
from .held import HeldPlanes, batches
from .planes import DevicePlanes, Planes, Target, planes_between, write_tile
from .steps import Dispatch, Stage, Step, prepare, stages_for
from .tiles import bisect, roomier_axis
from .variants import Format
from .work import Work


def run_grid(
    work: Work, plan: GridPlan, source: Planes | HeldPlanes, target: Target | HeldPlanes
) -> None:
    # A float32 sum of more than 64 terms can drift past 2e-6, which only bytes can afford.
    accurate = 512 if plan.job.image.dtype.itemsize == 1 else 64
    most_taps = min(accurate, work.limits.texture_size // 32, work.limits.loop_iterations // 16)
    for part in plan.parts():
        *early, last = stages = stages_for(plan.job, part, max(most_taps, 4))
        together = 1 if source.count == 1 else _together(work, stages, source, target, part.rect)
        for planes in batches(source.count, together, source, target):
            some, sums = work.on(planes), source.part(planes)
            for stage in early:
                sums = run_to_sums(some, stage, sums)
            run_stage(some, last, sums, target.part(planes), part.rect)


def _together(
    work: Work,
    stages: list[Stage],
    source: Planes | HeldPlanes,
    target: Target | HeldPlanes,
    rect: Rect,
) -> int:
    """How many planes can go through each stage in one tile."""
    steps = tuple(step for stage in stages for step in stage)
    rects = _windows(steps, Rect.of_size(rect.size))
    formats = _formats(work, steps, source.format, target.format)
    nbytes = max(format.nbytes(one.size) for format, one in zip(formats, rects, strict=True))
    reads = max(_reads(work, step, one) for step, one in zip(steps, rects[1:], strict=True))
    return work.device_limits.planes_together(nbytes, reads, max(len(one.x) for one in rects))


def run_to_sums(work: Work, stage: Stage, source: Planes) -> Planes:
    width, height = source.size
    for step in stage:
        width, height = step.x.length if step.x else width, step.y.length if step.y else height
    size = width, height
    sums = planes_between(work.device, work.limits, work.recipe.sums, size, source.count)
    run_stage(work, stage, source, sums, Rect.of_size(size))
    return sums


class _Tile(NamedTuple):
    rects: list[Rect]  # what each step reads, and last the tile itself
    dispatches: list[Dispatch]


def run_stage(work: Work, stage: Stage, source: Planes, target: Target, place: Rect) -> None:
    """Into the part `place` of the target."""

    def run_tile(tile: _Tile, context: Context) -> None:
        layout = source.bind(context, tile.rects[0])
        for count, dispatch in enumerate(tile.dispatches[:-1]):
            role, size = f"sums {count % 2}", tile.rects[count + 1].size
            sums = DevicePlanes.scratch(context, role, work.recipe.sums, size, source.count)
            dispatch.run(context, layout, sums)
            layout = sums.bind_whole(context)
        write = functools.partial(tile.dispatches[-1].run, context, layout)
        write_tile(context, target, tile.rects[-1].within(place), write)

    for tile in _tiles(work, stage, source.format, target.format, place.size):
        work.device.call(functools.partial(run_tile, tile))


def _tiles(
    work: Work, stage: Stage, source: Format, target: Format, size: tuple[int, int]
) -> Iterator[_Tile]:
    formats = _formats(work, stage, source, target)
    rects: list[Rect] = []

    def axis_to_cut(tile: Rect) -> str | None:
        rects[:] = _windows(stage, tile)
        for format, rect in zip(formats, rects, strict=True):
            if axis := format.axis_to_cut(rect, work.limits):
                return axis
        reads = max(_reads(work, step, rect) for step, rect in zip(stage, rects[1:], strict=True))
        return roomier_axis(tile) if reads > work.limits.dispatch_reads else None

    for _ in bisect(Rect.of_size(size), axis_to_cut):  # which has just been asked about this tile
        dispatches = [
            prepare(work, step, formats[k], formats[k + 1], rects[k], rects[k + 1])
            for k, step in enumerate(stage)
        ]
        yield _Tile(list(rects), dispatches)


def _formats(work: Work, stage: Stage, source: Format, target: Format) -> list[Format]:
    return [source, *[work.recipe.sums] * (len(stage) - 1), target]


def _reads(work: Work, step: Step, rect: Rect) -> int:
    taps, sums = (step.x.count if step.x else 1) * (step.y.count if step.y else 1), work.recipe.sums
    return rect.area * taps * sums.layers * (4 if sums.dtype.itemsize == 8 else 1)


def _windows(stage: Stage, tile: Rect) -> list[Rect]:
    rects = [tile]
    for step in reversed(stage):
        rects.insert(0, step.window(rects[0]))
    return rects
