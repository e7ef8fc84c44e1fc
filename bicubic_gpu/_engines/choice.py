"""From what a caller says of `device` to an engine."""

import contextlib
import functools
import os
import threading
import warnings
from collections.abc import Iterator

from .._errors import GPUUnavailableError
from .auto import AutoEngine
from .host import ReferenceEngine
from .names import CPU_EXTRA, device_in_environment
from .protocol import Engine

REFERENCE = ReferenceEngine()
_importing = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child would wait for ever on a module half imported
    os.register_at_fork(
        before=_importing.acquire,
        after_in_parent=_importing.release,
        after_in_child=_importing.release,
    )


def engine_for(device: int | str | None) -> Engine:
    named = device_in_environment() if device in (None, "auto") else None
    if "auto" in (device, named):
        return _auto(named)
    return _cpu() if "cpu" in (device, named) else shaders(device)


def shaders(device: int | str | None = None) -> Engine:
    from .gl.discovery import get_device
    from .gl.engine import GLEngine

    return GLEngine(get_device(device))


@functools.cache
def vector_engine() -> Engine | ImportError:
    """Or why there is none."""
    with _importing:
        try:
            from .cpu.engine import ENGINE
        except ImportError as error:
            return error
    return ENGINE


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
    from .gl.discovery import first_device

    names = [engine.name for engine in failed]
    try:
        device = first_device(lambda one: one.is_software == software and one.name not in names)
    except GPUUnavailableError:  # in a forked child
        return []
    if device is None:
        return []
    from .gl.engine import GLEngine  # a tenth of a second that the vector engine is spared

    return [GLEngine(device)]
