"""A call's way down: check the options, make a plan, hand it to an engine."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ._ahead import Started
from ._arrays.images import HostImage, as_batch, resized_shape, result_array
from ._engines.protocol import Engine, Held
from ._held import GPUImage
from ._sampling import jobs
from ._sampling.checks import Array, plain_key
from ._sampling.images import ImageInfo
from ._sampling.plans import GridPlan, Plan, PointPlan

MakePlan = Callable[[ImageInfo], Plan]


def start(engine: Engine, image: Any, make_plan: MakePlan, out: object) -> Started:
    if isinstance(image, GPUImage):
        return _start_held(engine, image, make_plan, out)
    host = HostImage(image)
    plan = make_plan(host.info)
    result = host.new_result(plan.job.size, out)
    finish = engine.start(_apart(plan, out), as_batch(host.array), as_batch(result))
    return Started(finish, lambda: host.same_kind(result, out))


def _start_held(engine: Engine, image: GPUImage, make_plan: MakePlan, out: object) -> Started:
    source, plan = pixels_on(engine, image, "the image"), make_plan(image._info)
    width, height = plan.job.size
    shape = resized_shape(image.shape, plan.job.size)
    if out is None:
        held = GPUImage(engine, replace(image._info, width=width, height=height), shape)
        return Started(engine.start(plan, source, held._pixels), lambda: held)
    result = result_array(shape, image.dtype, out)
    return Started(engine.start(_apart(plan, out), source, as_batch(result)), lambda: result)


def pixels_on(engine: Engine, image: GPUImage, name: str) -> Held:
    if image._engine != engine:
        raise ValueError(
            f"{name} is held on another device, {image._engine.name}; upload it to this one"
        )
    return image._pixels


def _apart(plan: Plan, out: Any) -> Plan:
    if out is None or not isinstance(plan, PointPlan):
        return plan
    return replace(plan, job=jobs.apart_from(plan.job, out))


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
    """Remembered, where the arguments are plain: checking them costs as much as a small resize."""
    if kinds := plain_key(size, scale, *options.values()):
        return _remembered_plan(image, size, scale, tuple(options.items()), kinds)
    return GridPlan(jobs.resize_job(image, size, scale, options))


@functools.lru_cache(maxsize=256)
def _remembered_plan(
    image: ImageInfo, size: Any, scale: Any, options: tuple[tuple[str, Any], ...], kinds: object
) -> GridPlan:
    return GridPlan(jobs.resize_job(image, size, scale, dict(options)))
