"""From what a caller says of `device` to an engine."""

import contextlib
import functools
import importlib
import warnings
from collections.abc import Iterator
from types import ModuleType

from .._errors import GPUUnavailableError
from .._process.tasks import uninterrupted
from .auto import AutoEngine
from .host import ReferenceEngine
from .names import CPU_EXTRA, device_in_environment
from .protocol import Engine

REFERENCE = ReferenceEngine()


def engine_for(device: int | str | None) -> Engine:
    named = device_in_environment() if device in (None, "auto") else None
    if "auto" in (device, named):
        return _auto(named)
    return _cpu() if "cpu" in (device, named) else shaders(device)


def shaders(device: int | str | None = None) -> Engine:
    return _on(_module(".gl.discovery").get_device(device))


def _on(device: object) -> Engine:
    engine: Engine = _module(".gl.engine").GLEngine(device)
    return engine


@functools.cache
def _module(name: str) -> ModuleType:
    """Each engine takes tenths of a second to import, which the other's users are spared."""
    return uninterrupted(lambda: importlib.import_module(name, __package__))


@functools.cache
def vector_engine() -> Engine | ImportError:
    """Or why there is none."""
    try:
        engine: Engine = _module(".cpu.engine").ENGINE
    except ImportError as error:
        return error
    return engine


@functools.cache
def _cpu() -> Engine:
    engine = vector_engine()
    if not isinstance(engine, ImportError):
        return engine
    warnings.warn(
        f"device='cpu' is using the slow NumPy reference ({engine}). For speed, {CPU_EXTRA}",
        stacklevel=4,
    )
    return REFERENCE


@functools.cache
def _auto(named: int | str | None) -> AutoEngine:
    return AutoEngine(functools.partial(_best_first, named))


def _best_first(named: int | str | None, failed: list[Engine]) -> Iterator[Engine]:
    if named not in (None, "auto", "cpu"):
        with contextlib.suppress(GPUUnavailableError):
            yield shaders(named)
    elif named != "cpu":
        yield from _gl_engine(failed, software=False)
    if not isinstance(vector := vector_engine(), ImportError):
        yield vector
    if named != "cpu":
        yield from _gl_engine(failed, software=True)
    yield REFERENCE


def _gl_engine(failed: list[Engine], software: bool) -> list[Engine]:
    names, first_device = [engine.name for engine in failed], _module(".gl.discovery").first_device
    try:
        device = first_device(lambda one: one.is_software == software and one.name not in names)
    except GPUUnavailableError:  # in a forked child
        return []
    return [] if device is None else [_on(device)]
