"""`preprocess` on an engine."""

import functools
from typing import Any

import numpy as np

from .._arrays.images import HostImage
from .._arrays.model_input import Item, Normalization, is_list, model_input, opened
from .._engines.auto import last_used
from .._engines.protocol import Engine
from .._process.neighbours import untraced
from .._sampling.checks import Array
from .._sampling.plans import GridPlan
from . import calls
from .held import GPUImage


@untraced
def preprocess(
    engine: Engine,
    images: Any,
    size: Any,
    scale: Any,
    mean: Any,
    std: Any,
    dtype: Any,
    out: Any,
    options: Any,
) -> Array:
    def open_one(image: Any) -> Item:
        if not isinstance(image, GPUImage):
            host = HostImage(image, options)
            return item_on(engine, host, calls.resize_plan(host.info, size, scale, options))
        held = calls.start(
            engine,
            image,
            lambda info: calls.resize_plan(info, size, scale, options),
            None,
            options,
        ).complete()
        return Item.of(held._layout, held.shape, held.dtype, held._info.size, held.numpy)

    return normalized(engine, opened(images, open_one), is_list(images), mean, std, dtype, out)


def item_on(engine: Engine, host: HostImage, plan: GridPlan) -> Item:
    resize = functools.partial(calls.resized, engine, host, plan)
    return Item.of(host.layout, host.array.shape, host.info.dtype, plan.job.size, resize, host)


def normalized(
    engine: Engine, items: list[Item], listed: bool, mean: Any, std: Any, dtype: Any, out: Any
) -> Array:
    def normalize(planes: Array, normalization: Normalization, target: Array) -> None:
        if planes.dtype != np.uint8 or not planes.size:
            target[...] = normalization.applied(planes, np.result_type(planes, target, np.float32))
            return
        table, worker = _table_for_bytes(normalization, target.dtype), last_used(engine)
        for image in np.ndindex(planes.shape[:-3]) if planes.ndim > 3 else [()]:
            worker.look_up(table, planes[image], target[image])

    return model_input(items, listed, mean, std, dtype, out, normalize)


@functools.lru_cache(maxsize=8)
def _table_for_bytes(normalization: Normalization, dtype: np.dtype[Any]) -> Array:
    levels = np.tile(np.arange(256, dtype=np.uint8), (len(normalization.mean), 1, 1))
    return normalization.applied(levels, np.result_type(dtype, np.float32))[:, 0].astype(dtype)
