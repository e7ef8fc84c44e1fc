"""device="auto": the best engine that works, chosen on first use, and again if it fails."""

import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._arrays.surfaces import Evaluator
from .._errors import BrokenEngineError
from .._process.forks import in_forked_child
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from .._sampling.plans import Plan, PointPlan
from .._sampling.surfaces import Nodes
from .protocol import Engine, Finish, Held, Pixels

T = TypeVar("T")


class AutoEngine:
    def __init__(self, best_first: Callable[[list[Engine]], Iterator[Engine]]) -> None:
        self._best_first = best_first
        self._failed: list[Engine] = []
        self._forget()
        in_forked_child(self._forget)  # which cannot use its parent's OpenGL

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._chosen: Engine | None = None

    @property
    def chosen(self) -> Engine:
        with self._lock:
            if self._chosen is None:
                self._chosen = next(
                    e for e in self._best_first(self._failed) if e not in self._failed
                )
            return self._chosen

    @property
    def name(self) -> str:
        return self.chosen.name

    def _trying(self, work: Callable[[Engine], T]) -> T:
        while True:
            engine = self.chosen
            try:
                return work(engine)
            except BrokenEngineError as error:
                with self._lock:
                    if is_news := engine not in self._failed:
                        self._failed.append(engine)
                        self._chosen = None
                if is_news:
                    warnings.warn(f"using {self.name} from now on, since {error}", stacklevel=1)

    def start(self, plan: Plan, source: Pixels, target: Pixels) -> Finish | None:
        def start(engine: Engine) -> Finish | None:
            own = plan
            if isinstance(plan, PointPlan):
                own = replace(plan, held_maps=tuple(_on(engine, one) for one in plan.held_maps))
            return engine.start(own, _on(engine, source), _on(engine, target))

        return self._trying(start)

    def hold(self, image: ImageInfo, count: int) -> Held:
        return _Movable(self.chosen, image, count)

    def surface(self, nodes: Nodes) -> Evaluator:
        def build(engine: Engine) -> Evaluator:
            # Tried in each way now, while the values are at hand to build it elsewhere.
            surface, channels = engine.surface(nodes), nodes.f.shape[2]
            for count in 1, 2:
                for dtype in {np.dtype("f8"), nodes.result_type}:
                    places = np.zeros((1, count))
                    surface.evaluate(places, places, 0, 0, np.empty((1, count, channels), dtype))
            return surface

        return self._trying(build)

    def trim(self) -> None:
        if self._chosen is not None:
            self._chosen.trim()


class _Movable:
    """Held images that follow the choice of engine."""

    def __init__(self, engine: Engine, image: ImageInfo, count: int) -> None:
        self._image, self._count = image, count
        self._place = engine, engine.hold(image, count)

    def write(self, images: Array) -> None:
        self._place[1].write(images)

    def read(self, images: Array) -> None:
        self._place[1].read(images)

    def on(self, engine: Engine) -> Held:
        (owner, held), image = self._place, self._image
        if owner != engine:
            images = np.empty((self._count, image.height, image.width, image.channels), image.dtype)
            held.read(images)
            held = engine.hold(image, self._count)
            held.write(images)
            self._place = engine, held
        return held


def _on(engine: Engine, pixels: Pixels) -> Pixels:
    return pixels.on(engine) if isinstance(pixels, _Movable) else pixels
