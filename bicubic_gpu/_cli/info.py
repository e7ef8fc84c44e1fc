"""List the devices and their limits, and check each engine against the reference."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import __version__
from .._engines.auto import AutoEngine
from .._engines.choice import engine_for, gl_discovery, shaders, vector_engine
from .._engines.errors import GPUError, GPUUnavailableError
from .._engines.names import CPU_EXTRA, emulates_doubles
from .._engines.protocol import Engine
from .._process.threads import usable_cores
from . import speed, values
from .report import say

# Not from numpy.random, which every command would then wait to import.
_NOISE = (np.arange(23 * 31 * 3).reshape(23, 31, 3) ** 2 * 2**0.5) % 1
_BYTES, _FLOATS = (_NOISE * 255).astype(np.uint8), _NOISE.astype(np.float32)
_TILT = [[0.6, 0.1, 2], [-0.1, 0.5, 3], [0.002, 0.01, 1]]
_PLACES = np.linspace(0, 22, 37)
# What runs, and the error that it may have.
_CHECKS: dict[str, tuple[Callable[[Any], Any], float]] = {
    "enlarging uint8": (lambda on: on.resize(_BYTES, (70, 50), mode="patch"), 1),
    "enlarging float64": (lambda on: on.resize(_NOISE, (70, 50), mode="patch"), 1e-12),
    "matching Pillow": (lambda on: on.resize(_BYTES, (70, 50), like="pillow"), 0),
    "shrinking": (lambda on: on.resize(_FLOATS, (9, 7), mode="separable"), 2e-6),
    "clipping halos": (lambda on: on.resize(_FLOATS, (70, 50), overshoot="clip"), 2e-6),
    "rotating": (lambda on: on.rotate(_BYTES, 30), 1),
    "perspective": (lambda on: on.warp(_FLOATS, _TILT), 2e-6),
    "spline surface": (
        lambda on: on.surface(_NOISE, method="spline").grid(_PLACES, _PLACES),
        1e-10,
    ),
}
_IN_DOUBLES = ("enlarging float64", "spline surface")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--device", type=values.device, help="check only this: gpu, cpu, auto, an index or a name"
    )
    parser.add_argument(
        "--speed", action="store_true", help="time each engine, in place of the checks"
    )


def run(arguments: Namespace) -> int:
    print(f"bicubic-gpu {__version__}")
    wanted, passed = arguments.device, True
    if arguments.speed:
        return speed.run(wanted)
    if wanted == "auto":
        auto = engine_for(wanted)
        assert isinstance(auto, AutoEngine)
        return 0 if _passes(f"For large jobs, auto takes {auto.name}", auto.chosen) else 1
    if wanted != "cpu":
        try:
            passed = _check_shaders(wanted)
        except GPUUnavailableError as error:
            say(str(error))
            passed = False
    if wanted in (None, "cpu"):
        if isinstance(engine := vector_engine(), Exception):
            print(f"\nThere is no vector engine ({engine}). For speed with no GPU, {CPU_EXTRA}.")
        else:
            passed &= _passes(f"Kernels of {engine.name}, on {usable_cores()} threads", engine)
    return 0 if passed else 1


def _check_shaders(wanted: int | str | None) -> bool:
    discovery = gl_discovery()
    in_use = discovery.get_device(wanted)
    devices, failures = discovery.list_devices()
    for device in devices:
        print(f"\ndevice {device.index}: {device.name}{' (in use)' * (device is in_use)}")
        if device.is_software:
            print("  This is a software renderer: the shaders run on the CPU.")
        print(f"  OpenGL {device.info['GL_VERSION']}, by {device.info['GL_VENDOR']}")
        print(f"  largest texture: {device.info['GL_MAX_TEXTURE_SIZE']:,} a side")
        print(f"  largest tile: {device.limits.buffer_bytes >> 20} MiB; larger jobs are cut up")
    for index, cause in failures.items():
        print(f"\ndevice {index}: not usable: {cause}")
    if all(device.is_software for device in devices):
        print(f"\nNo GPU was found. If there is one: {discovery.CURE}")
    return _passes(f"Shaders on {in_use.name}", shaders(wanted))


def _passes(title: str, engine: Engine) -> bool:
    from .. import BicubicGPU, reference

    print(f"\n{title}, against the reference:")
    resampler, passed = BicubicGPU._on(engine), True
    for name, (call, allowed) in _CHECKS.items():
        if name in _IN_DOUBLES and emulates_doubles(engine.name):
            print(f"  {name:20} left out: this GPU emulates doubles, and would compile for minutes")
            continue
        try:
            error = float(np.abs(call(resampler).astype(float) - call(reference)).max())
            verdict = f"{'ok' if error <= allowed else 'FAILED':6} largest difference {error:.2g}"
        except GPUError as failure:
            verdict = f"FAILED {failure}"
        passed &= verdict.startswith("ok")
        print(f"  {name:20} {verdict}", flush=True)
    return passed
