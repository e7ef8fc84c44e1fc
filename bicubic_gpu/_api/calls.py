"""A call's way down: check the options, make a plan, hand it to an engine."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays.images import HostImage, apart_from, result_array
from .._arrays.labels import moves_labels
from .._arrays.masks import cleared
from .._engines.protocol import Engine, Held, start_on_arrays
from .._process.neighbours import untraced
from .._sampling import jobs
from .._sampling.cache import clear_caches
from .._sampling.checks import Array, plain_key
from .._sampling.images import ImageInfo
from .._sampling.options import Options, check_options
from .._sampling.plans import GridPlan, Plan, PointPlan
from .._sampling.sizes import Sizing, check_sizing
from .ahead import Prepared, Started
from .held import GPUImage

MakePlan = Callable[[ImageInfo], Plan]
_CHEAP_COPY_BYTES = 2**24


@untraced
def start(
    engine: Engine, image: Any, make_plan: MakePlan, out: object, options: jobs.Given
) -> Started:
    if isinstance(image, GPUImage):
        return _start_held(engine, image, make_plan, out, options)
    host = HostImage(image, options)
    return start_on_host(engine, host, make_plan(host.info), out)


@untraced
def prepare(engine: Engine, image: Any, make_plan: MakePlan, options: jobs.Given) -> Prepared:
    """For a call that another thread starts, when the caller may have changed `image`."""
    if isinstance(image, GPUImage):
        image = image._sharing_pixels()
        return Prepared(lambda: _start_held(engine, image, make_plan, None, options))
    host = HostImage(image, options)
    plan = make_plan(host.info)
    grows = math.prod(plan.job.size) >= math.prod(host.info.size)
    if host.is_borrowed and (grows or host.array.nbytes <= _CHEAP_COPY_BYTES):
        host.take_copy()
    return Prepared(lambda: start_on_host(engine, host, plan, None), host.is_borrowed)


def start_on_host(engine: Engine, host: HostImage, plan: Plan, out: object) -> Started:
    result = host.new_result(plan.job.size, out)
    finish = start_on_arrays(engine, _apart(plan, out), host.layout.batches(host.array, result))
    return Started(finish, lambda: host.same_kind(result, out))


def resized(engine: Engine, host: HostImage, plan: Plan) -> Array:
    """As a plain array, with its axes in the source's order in memory."""
    source = host.array
    shape, order = (
        host.layout.resized(source.shape, plan.job.size),
        "C" if 0 in source.strides else "K",
    )
    result: Array = np.empty_like(source, host.info.dtype, order, shape=shape)  # type: ignore[call-overload]
    if finish := start_on_arrays(engine, plan, host.layout.batches(source, result)):
        finish()
    return result


def upload(engine: Engine, image: Any, layout: str | None) -> GPUImage:
    is_held = isinstance(image, GPUImage)
    host = HostImage(
        image, {"layout": image._layout.letters if is_held and layout is None else layout}
    )
    if host.info.mask:
        raise TypeError(
            "a held image cannot keep a mask; upload image.astype(float).filled(np.nan), and pass "
            "nodata=np.nan to each call"
        )
    info = image._info if is_held and host.layout == image._layout else host.info
    return GPUImage(engine, info, host.array.shape, host.layout)._write(host.array)


def _start_held(
    engine: Engine, image: GPUImage, make_plan: MakePlan, out: Any, options: jobs.Given
) -> Started:
    source = pixels_on(engine, image, "the image")
    if options.get("layout") not in (None, image._layout.letters):
        image = upload(engine, image, options["layout"])
        source = image._pixels
    plan, layout = make_plan(image._info), image._layout
    info = replace(image._info, width=plan.job.size[0], height=plan.job.size[1])
    shape = layout.resized(image.shape, plan.job.size)
    # Labels move as other words than those that are held, and holes go a channel at a time.
    by_host = moves_labels(plan.job) or (plan.job.options.has_holes and info.channels > 1)
    by_host = by_host or 0 in shape
    if out is None and not by_host:
        held = GPUImage(engine, info, shape, layout)
        return Started(engine.start(plan, source, held._pixels), lambda: held)
    result, plan = result_array(shape, image.dtype, out), _apart(plan, out)
    targets = layout.batches(result)
    if by_host or len(targets) > 1:
        finish = start_on_arrays(engine, plan, layout.batches(image.numpy(), result))
    else:
        finish = engine.start(plan, source, targets[0][0])
    if out is None:
        return Started(finish, lambda: GPUImage(engine, info, shape, layout)._write(result))
    return Started(finish, lambda: cleared(out))


def pixels_on(engine: Engine, image: GPUImage, name: str) -> Held:
    if image._engine != engine:
        raise ValueError(
            f"{name} is held on another device, {image._engine.name}; upload it to this one"
        )
    return image._pixels


def _apart(plan: Plan, out: Any) -> Plan:
    if out is None or not isinstance(plan, PointPlan):
        return plan
    return replace(plan, job=apart_from(plan.job, out))


def remap_plan(
    engine: Engine, image: ImageInfo, x: object, y: object, options: Mapping[str, Any]
) -> PointPlan:
    held: list[Held | None] = []
    values: list[Array | object] = []
    for name, given in ("x", x), ("y", y):
        held.append(pixels_on(engine, given, name) if isinstance(given, GPUImage) else None)
        values.append(given._map_values if isinstance(given, GPUImage) else given)
    return PointPlan(jobs.remap_job(image, values[0], values[1], options), tuple(held))


def resize_plan(image: ImageInfo, size: Any, scale: Any, options: Mapping[str, Any]) -> GridPlan:
    """Cached, where the arguments are plain: checking them costs as much as a small resize."""
    if image.mask is None and (kinds := plain_key(size, scale, *options.values())):
        return _cached_plan(image, (size, scale, tuple(options.items()), kinds))
    return GridPlan(jobs.resize_job(image, size, scale, options))


@functools.lru_cache(maxsize=64)
def _cached_plan(image: ImageInfo, arguments: tuple[Any, ...]) -> GridPlan:
    return GridPlan(
        jobs.sized_job(image, *_checked(arguments, image.channels, image.dtype, image.mode))
    )


@functools.lru_cache(maxsize=64)
def _checked(
    arguments: tuple[Any, ...], channels: int, dtype: Any, mode: str | None
) -> tuple[Sizing, Options]:
    """Photos of many sizes share this."""
    size, scale, given, _ = arguments
    options = check_options("resize", dict(given), ImageInfo(1, 1, channels, dtype, mode))
    return check_sizing(size, scale, dict(given)), options


def forget_plans() -> None:
    _cached_plan.cache_clear()
    clear_caches()
