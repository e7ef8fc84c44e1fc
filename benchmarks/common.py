"""What the benchmarks share: inputs, timing contestants in turn, and Markdown tables."""

import argparse
import contextlib
import importlib
import importlib.metadata
import os
import platform
import statistics
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bicubic_gpu import BicubicGPU

HD, UHD = (1920, 1080), (3840, 2160)


class Timing(NamedTuple):
    median: float
    best: float  # the least disturbed by whatever else the machine was doing


class Bench:
    def __init__(self, description, rounds, peers=()):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--rounds", type=int, default=rounds, help=f"default: {rounds}")
        parser.add_argument(
            "--small", action="store_true", help="tiny inputs: a check that it runs"
        )
        arguments = parser.parse_args()
        self.rounds, self.small, self.gpu = arguments.rounds, arguments.small, BicubicGPU()
        self.peers = {name: module for name in peers if (module := _installed(name))}
        versions = "".join(f", {name} {_version(module)}" for name, module in self.peers.items())
        print(f"{self.gpu.device_name}; {os.cpu_count()} cores of {_processor()}{versions}")
        brackets = "; in brackets, the ratio of the fastest rounds" if peers else ""
        print(f"Medians of {self.rounds} rounds{brackets}.")

    def sized(self, size):
        return tuple(max(side // 20, 8) for side in size) if self.small else size

    def race(self, contestants, units_a_second=1000):
        """Each one's Timing, in ms. They take turns, so that a slow spell hits all alike."""
        times = {name: [] for name in contestants}
        for _ in range(1 + self.rounds):
            for name, work in contestants.items():
                time.sleep(0.02)  # thread pools spin for a while after their work
                start = time.perf_counter()
                work()
                times[name].append(units_a_second * (time.perf_counter() - start))
        return {name: Timing(statistics.median(t[1:]), min(t[1:])) for name, t in times.items()}


def _installed(name):
    with contextlib.suppress(ImportError, OSError):
        return importlib.import_module(name)


def _version(module):
    return getattr(module, "__version__", None) or importlib.metadata.version(module.__name__)


def _processor():
    with contextlib.suppress(OSError, IndexError):
        return Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0][3:]
    return platform.processor()


def photo(size, channels=3, dtype="uint8", seed=0):
    """Noise whose detail falls off as a photograph's does, so that it compresses like one."""
    random, (width, height) = np.random.default_rng(seed), size
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)).astype("f4")
    falloff = np.maximum(frequency, 4 / max(size)) ** -1.5

    def layer():
        white = random.standard_normal((height, width), "f4")
        values = np.fft.irfft2(np.fft.rfft2(white) * falloff, white.shape)
        return values / values.std()

    light = layer()
    pixels = np.dstack([0.5 + 0.18 * light + 0.05 * layer() for _ in range(channels)]).clip(0, 1)
    pixels = pixels * 255 + 0.5 if dtype == "uint8" else pixels
    return pixels.astype(dtype).squeeze()


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


def row(*cells):
    def text(cell):
        cell = cell.median if isinstance(cell, Timing) else cell
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell >= 99.5 else f"{cell:#.2g}".rstrip(".")
        return "" if cell is None else str(cell)

    print(f"| {' | '.join(map(text, cells))} |", flush=True)


def speed_up(ours, theirs):
    ratios = np.divide(theirs, ours)
    return "{}x ({}x)".format(*(f"{ratio:.{1 if ratio >= 1 else 2}f}" for ratio in ratios))
