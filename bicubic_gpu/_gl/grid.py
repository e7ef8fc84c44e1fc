"""Running grid jobs: the patch and the separable passes, tile by tile."""

import functools
import itertools
from typing import Any

from .._sampling.blocks import block_table, patch_row_table
from .._sampling.jobs import GridJob
from .._sampling.plans import Stage, Step, plan_grid
from .._sampling.tiles import Limits, Rect, aligned, bisect, quads_in, roomier_axis
from .context import Context, groups_for
from .device import Device
from .planes import DevicePlane, Format, Layout, Plane, Target, plane_between, tile_plane
from .recipes import Recipe

# A strip spends three source rows on starting, but longer ones gain nothing: they write to more
# rows at once than a cache follows, and leave a GPU too few invocations.
_STRIP_ROWS = 16
# Rows that share their weights in the x pass.
_PASS_ROWS = 4
_PER_SAMPLE = ("KEEP", "ANTIRING")  # the rules for halos that need not know the channel

_cached_plan = functools.lru_cache(maxsize=16)(plan_grid)


def run_grid(
    device: Device, limits: Limits, job: GridJob, recipe: Recipe, source: Plane, target: Target
) -> None:
    # A float32 sum of more than 64 terms can drift past 2e-6, which only bytes can afford.
    accurate = 512 if job.image.dtype.itemsize == 1 else 64
    most_taps = max(min(accurate, limits.texture_size // 32, limits.loop_iterations // 16), 4)
    *early, last = _cached_plan(job, most_taps)
    for stage in early:
        source = run_to_sums(device, limits, stage, recipe, source)
    run_stage(device, limits, last, recipe, source, target)


def run_to_sums(
    device: Device, limits: Limits, stage: Stage, recipe: Recipe, source: Plane
) -> Plane:
    width, height = source.size
    for step in stage:
        width, height = step.x.length if step.x else width, step.y.length if step.y else height
    sums = plane_between(device, limits, recipe.sums, (width, height))
    run_stage(device, limits, stage, recipe, source, sums)
    return sums


def run_stage(
    device: Device, limits: Limits, stage: Stage, recipe: Recipe, source: Plane, target: Target
) -> None:
    formats = [source.format, *[recipe.sums] * (len(stage) - 1), target.format]

    def axis_to_cut(tile: Rect) -> str | None:
        rects = _windows(stage, tile)
        for format, rect in zip(formats, rects, strict=True):
            if axis := format.axis_to_cut(rect, limits):
                return axis
        for step, rect in zip(stage, rects[1:], strict=True):
            if rect.area * _reads_per_pixel(step, recipe.sums) > limits.dispatch_reads:
                return roomier_axis(tile)
        return None

    def run_tile(tile: Rect, context: Context) -> None:
        rects = _windows(stage, tile)
        plane, held = source, rects[0]
        for count, (window, rect) in enumerate(itertools.pairwise(rects)):
            step, layout = stage[count], plane.bind(context, held)
            if step is stage[-1]:
                result = tile_plane(context, target, tile)
            else:
                result = DevicePlane.scratch(context, f"sums {count % 2}", recipe.sums, rect.size)
            defines = recipe.defines(plane.format, result.format, source.format.dtype.kind == "f")
            context.native.bind_target(result.buffer.glo)
            _dispatch(context, step, recipe, defines, layout, window, rect)
            plane, held = result, Rect.of_size(rect.size)
        target.receive(context, result, tile)

    for tile in bisect(Rect.of_size(target.size), axis_to_cut):
        device.call(functools.partial(run_tile, tile))


def _reads_per_pixel(step: Step, sums: Format) -> int:
    taps = (step.x.count if step.x else 1) * (step.y.count if step.y else 1)
    return taps * sums.layers * (4 if sums.dtype.itemsize == 8 else 1)


def _windows(stage: Stage, tile: Rect) -> list[Rect]:
    """What each step reads, and last the tile itself."""
    rects = [tile]
    for step in reversed(stage):
        x, y = rects[0]
        if step.x:
            x = step.x.window(x)
            x = aligned(x)
        rects.insert(0, Rect(x, step.y.window(y) if step.y else y))
    return rects


def _dispatch(
    context: Context,
    step: Step,
    recipe: Recipe,
    defines: dict[str, int | str],
    layout: Layout,
    window: Rect,
    rect: Rect,
) -> None:
    shader = "patch" if step.x and step.y else "pass_x" if step.x else "pass_y"
    quads, rows = quads_in(len(rect.x)), len(rect.y)
    used = [taps for taps in (step.x, step.y) if taps]
    defines["FILL"] = any(taps.blends_fill for taps in used)
    defines["ROUNDS"] = used[0].rounds
    uniforms: dict[str, Any] = recipe.uniforms | {
        "source_layout": layout,
        "source_last": (len(window.x) - 1, len(window.y) - 1),
        "target_size": (quads, rows),
    }
    kind = recipe.real, recipe.bounds
    if step.x:
        columns = block_table(step.x, rect.x, quads, window.x.start, shader, *kind)
        context.bind_texels(1, columns.texels)
        defines["X_SEGMENTS"] = columns.segments
        uniforms |= {"x_taps": columns.taps, "x_shift": step.x.shift}
    if step.y:
        if step.x:
            table = patch_row_table(step.y, rect.y, window.y.start, recipe.real)
        else:
            table = block_table(step.y, rect.y, groups_for(rows, 4), window.y.start, shader, *kind)
        context.bind_texels(2, table.texels)
        defines["Y_SEGMENTS"] = table.segments
        uniforms |= {"y_taps": table.taps, "y_shift": step.y.shift}

    if shader == "patch":
        defines |= {"X_TAPS": columns.taps, "RUN_GRAIN": columns.grain, "Y_FIRST": step.y_first}
        walks = table.walks and not step.y_first
        invocation_rows = uniforms["strip_rows"] = _STRIP_ROWS if walks else 1
    elif shader == "pass_x":
        invocation_rows = defines["ROWS"] = 1 if recipe.bounds else _PASS_ROWS
    else:
        invocation_rows = 4
        if not (recipe.alpha or defines["FILL"] or defines["OVERSHOOT"] not in _PER_SAMPLE):
            # A row is then just samples, and any sixteen are a quad: no load brings less.
            quads, defines["CHANNELS"] = quads * recipe.channels // 4, 4
            uniforms["target_size"] = quads, rows
            uniforms["source_last"] = (len(window.x) * recipe.channels - 1) // 4, len(window.y) - 1
    groups = groups_for(quads), groups_for(rows, invocation_rows)
    context.dispatch(f"{shader}.comp", defines, uniforms, groups)
