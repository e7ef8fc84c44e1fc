"""What an engine is. The layers above know engines only by these types."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from .._arrays.surfaces import Evaluator
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from .._sampling.plans import Plan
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

    def trim(self) -> None:
        """Free scratch memory."""


def run(engine: Engine, plan: Plan, source: Pixels, target: Pixels) -> None:
    if finish := engine.start(plan, source, target):
        finish()
