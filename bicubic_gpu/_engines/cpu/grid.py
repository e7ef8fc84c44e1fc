"""Running grid plans: in one kernel from array to array where that can be, and else in bands."""

import numpy as np

from ..._process.threads import in_parallel
from ..._sampling.checks import Array
from ..._sampling.images import level_range
from ..._sampling.jobs import Job
from ..._sampling.plans import GridPlan, real_type
from ..._sampling.rects import Rect
from ..ranges import ChannelValues
from .bands import Chain, chain_for, passes_for, run_chain
from .filters import AxisFilter
from .holes import staged_marker
from .memory_order import in_order, order_of, padded, simd_ready
from .pass_arguments import PassSpec, PixelOrder
from .samples import lanes_of
from .separable import Passes, ReadyPasses, Tile
from .stages import Result, Sink, changes_colors, fill_for, kinds_of, marker_for
from .sums import SUM
from .tables import takes_formulas
from .transfer import Colors

_MOST_KEPT_WEIGHTS = 2**15  # enough for 4K frames; past it, planning is a small part of a call
_MOST_DECODED_BYTES = 2**22


def run_grid(plan: GridPlan, values: ChannelValues, source: Array, sink: Sink) -> None:
    job = plan.job
    if isinstance(sink, Result) and _run_in_one_kernel(plan, values, source, sink.target):
        return
    plain = isinstance(sink, Result) and job.options.overshoot == "keep" and not changes_colors(job)
    for part in plan.parts():
        passes = {
            kind: chain_for(
                job, part, fill_for(job, values, kind), kind, _markers(job, kind, plain)
            )
            for kind in kinds_of(job)
        }
        if isinstance(sink, Result) and plain:
            run_chain(passes[SUM], source, sink.target[:, *part.rect.slices])
            continue
        chains = [
            Chain(
                each, source, real_type(job), job if kind == SUM and changes_colors(job) else None
            )
            for kind, each in passes.items()
        ]
        bands = chains[0].bands(source)

        def run_band(number: int) -> None:
            images, rows = bands[number]
            shape = len(source[images]), len(rows), len(part.rect.x), source.shape[3]
            sums = [padded(shape, real_type(job)) for _ in chains]
            for chain, target in zip(chains, sums, strict=True):
                chain.run_band(source[images], rows, target)
            sink.take(images, Rect(range(shape[2]), rows).within(part.rect), sums)

        in_parallel(run_band, len(bands))


def _markers(job: Job, kind: str, plain: bool) -> tuple[float | None, ...]:
    staged = job.options.has_holes and not plain
    return marker_for(job, kind), staged_marker(real_type(job)) if staged else job.options.nodata


def _run_in_one_kernel(plan: GridPlan, values: ChannelValues, source: Array, target: Array) -> bool:
    """Or say that it cannot be done."""
    if (order := order_of(source)) is None or not simd_ready(target):
        return False
    key = __name__, order, values.fill.tobytes()
    ready: ReadyPasses | None = plan.prepared.get(key)
    if ready is None and (ready := _ready(plan, values, order, target)) is None:
        return False
    limits = _limits(values, target) if ready.spec.overshoot == "clip" else None
    ready.run(source, target, limits=limits)
    if ready.weight_count <= _MOST_KEPT_WEIGHTS:
        plan.prepared[key] = ready
    return True


def _ready(
    plan: GridPlan, values: ChannelValues, order: PixelOrder, target: Array
) -> ReadyPasses | None:
    job, options, dtype = plan.job, plan.job.options, target.dtype
    colors = Colors(dtype, options.alpha, options.linear_light) if changes_colors(job) else None
    if (colors or options.overshoot != "keep") and not _has_stages_for(job, order):
        return None
    for by_formula in (not options.has_holes, False):
        if (x := _filter(plan, 0, by_formula)) is None or (
            y := _filter(plan, 1, by_formula)
        ) is None:
            return None
        passes = passes_for(job, x, y, fill_for(job, values, SUM), SUM)
        passes = passes._replace(
            markers=(options.nodata,) * 2, colors=colors, overshoot=options.overshoot
        )
        spec = passes.spec(dtype, dtype, order)
        if takes_formulas(spec):
            break
    return ReadyPasses(passes, spec) if _suits_tiles(passes, spec, target) else None


def _has_stages_for(job: Job, order: PixelOrder) -> bool:
    options, dtype = job.options, job.image.dtype
    if options.has_holes or options.overshoot == "normalize" or dtype == np.float16:
        return False
    if dtype.kind != "f" and dtype.itemsize > 2:
        return False
    if options.overshoot == "antiring" and "wrap" in options.boundaries:  # near taps may lie apart
        return False
    fits_vector = order.samples == len(order.channels) <= lanes_of(real_type(job))
    return not options.alpha or (fits_vector and order.samples in (2, 4))


def _suits_tiles(passes: Passes, spec: PassSpec, target: Array) -> bool:
    if spec.fills and (spec.order != in_order(target.shape[3]) or not spec.channels):
        return False
    if spec.overshoot == "antiring" and (spec.fills or spec.sparse):
        return False
    if spec.colors is None:
        return True
    tile = Tile.fitting(spec, passes.x, passes.y, target.shape, 1)
    return spec.real == passes.real and tile.decoded_bytes <= _MOST_DECODED_BYTES


def _filter(plan: GridPlan, along: int, by_formula: bool) -> AxisFilter | None:
    """None if it needs a solve, comes in parts, or wraps round the image."""
    if by_formula and (found := AxisFilter.by_formula(plan.job, along)):
        return found
    if (tables := plan.whole_axis(along)) is None or tables.solve:
        return None
    found = AxisFilter.of_taps(tables.taps)
    return (
        found if found.span.start >= 0 and found.span.stop <= plan.job.image.size[along] else None
    )


def _limits(values: ChannelValues, target: Array) -> Array:
    """As stored: rounding keeps the order of values, so it may come before the clip."""
    assert values.low is not None and values.high is not None
    limits = np.stack([values.low[:, [0, -1]], values.high[:, [0, -1]]], axis=-1)
    if target.dtype.kind != "f":
        limits = np.clip(np.floor(limits + 0.5), *level_range(target.dtype))
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(limits, target.dtype)
