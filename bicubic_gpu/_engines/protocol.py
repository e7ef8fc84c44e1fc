"""What an engine is. The layers above know engines only by these types."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeAlias

from .._arrays.labels import exact_runs
from .._arrays.surfaces import Evaluator
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from .._sampling.plans import Plan, plan_for
from .._sampling.surfaces import Nodes


class Held(Protocol):
    """Images in an engine's own memory, which is freed when this is dropped."""

    def write(self, images: Array) -> None: ...

    def read(self, images: Array) -> None: ...


# Arrays are (N, H, W, C), with any strides and byte order.
Pixels: TypeAlias = Array | Held
Finish: TypeAlias = Callable[[], None]


class Engine(Protocol):
    @property
    def name(self) -> str: ...

    def start(self, plan: Plan, source: Pixels, target: Pixels) -> Finish | None:
        """Run a plan on each image. `source` has been read when this returns.

        If part of the result is still on its way, this gives the call that waits for it.
        """

    def hold(self, image: ImageInfo, count: int) -> Held:
        """Room for `count` such images."""

    def surface(self, nodes: Nodes) -> Evaluator: ...

    def look_up(self, table: Array, planes: Array, target: Array) -> None:
        """In host memory: target[c, y, x] = table[c, planes[c, y, x]], for bytes."""

    def trim(self) -> None:
        """Free scratch memory."""


def start_on_arrays(
    engine: Engine, plan: Plan, batches: Iterable[tuple[Array, ...]]
) -> Finish | None:
    """`Engine.start` for pairs of source and target. Only the last is left to finish."""
    finish = None
    for source, target in batches:
        for job, some, results in exact_runs(plan.job, source, target):
            if finish:
                finish()
            finish = engine.start(plan if job is plan.job else plan_for(job), some, results)
    return finish


def run(engine: Engine, plan: Plan, source: Array, target: Array) -> None:
    if finish := start_on_arrays(engine, plan, [(source, target)]):
        finish()
