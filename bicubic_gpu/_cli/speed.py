"""`info --speed`: a few typical calls, timed on each engine of this machine."""

import math
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._api.resampler import BicubicGPU
from .._engines.auto import AutoEngine
from .._engines.choice import engine_for, gl_discovery, shaders, vector_engine
from .._engines.errors import GPUError, GPUUnavailableError
from .._engines.protocol import Engine
from .._process.threads import usable_cores
from .._sampling import jobs
from .._sampling.images import ImageInfo
from .report import say

_SECONDS_IN_ALL, _SECONDS_A_CELL, _MOST_ROUNDS = 45, 0.5, 15


class _Call(NamedTuple):
    name: str
    size: tuple[int, int]  # of the RGB8 source
    new_size: tuple[int, int] | None  # None rotates

    def run(self, on: BicubicGPU, image: Any) -> Any:
        return on.resize(image, self.new_size) if self.new_size else on.rotate(image, 30)

    @property
    def job(self) -> jobs.Job:
        image = ImageInfo(*self.size, 3, np.dtype(np.uint8))
        if self.new_size:
            return jobs.resize_job(image, self.new_size, None, {})
        return jobs.rotate_job(image, 30, False, {})


_CALLS = (
    _Call("500x375 to 224x224", (500, 375), (224, 224)),
    _Call("1080p to 4K", (1920, 1080), (3840, 2160)),
    _Call("4K to 960x540", (3840, 2160), (960, 540)),
    _Call("Rotating 1080p", (1920, 1080), None),
)


def run(wanted: int | str | None) -> int:
    engines, auto = _engines(wanted), engine_for("auto")
    assert isinstance(auto, AutoEngine)
    if not engines:
        say("there is no engine to time")
        return 1
    labels = {engine.name: label for label, engine in engines.items()}
    rows = [
        [
            "RGB8, median ms",
            *(f"{k}, {way}" for k in engines for way in ("arrays", "held")),
            "auto takes",
        ]
    ]
    deadline = time.monotonic() + _SECONDS_IN_ALL
    for number, call in enumerate(_CALLS, 1):
        print(f"timing {number} of {len(_CALLS)}: {call.name}", file=sys.stderr, flush=True)
        cells = [
            _timed(call, one, held, deadline) for one in engines.values() for held in (False, True)
        ]
        taken = auto.engine_for(call.job, 1).name
        rows.append([call.name, *cells, labels.get(taken, taken)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for name, *cells in rows:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    return 0


def _engines(wanted: int | str | None) -> dict[str, Engine]:
    found: dict[str, Engine] = {}
    if wanted != "cpu":
        try:
            discovery, takes_all = gl_discovery(), wanted in (None, "auto")
            for device in (
                discovery.list_devices()[0] if takes_all else [discovery.get_device(wanted)]
            ):
                found[f"device {device.index}"] = shaders(device.index)
                print(f"device {device.index}: {device.name}, OpenGL {device.info['GL_VERSION']}")
        except GPUUnavailableError as error:
            say(str(error))
    if wanted in (None, "auto", "cpu") and not isinstance(vector := vector_engine(), Exception):
        found["cpu"] = vector
        print(f"cpu: {vector.name}, on {usable_cores()} threads")
    return found


def _timed(call: _Call, engine: Engine, is_held: bool, deadline: float) -> str:
    if time.monotonic() > deadline:
        return "no time"
    on = BicubicGPU._on(engine)
    image = np.resize(np.arange(251, dtype=np.uint8), (*call.size[::-1], 3))
    try:
        source = on.upload(image) if is_held else image
        speck = on.upload(image[:1, :1])  # reading it back waits for the work before it
        return f"{1000 * _median(lambda: (call.run(on, source), is_held and speck.numpy())):.1f}"
    except GPUError as error:
        say(str(error))
        return "failed"


def _median(work: Callable[[], object]) -> float:
    work()  # which compiles
    seconds: list[float] = []
    while len(seconds) < _MOST_ROUNDS and math.fsum(seconds) < _SECONDS_A_CELL:
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)
