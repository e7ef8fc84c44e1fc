"""Host memory: refusing what cannot fit, filling it fast, and keeping mapped files out of it."""

import contextlib
import functools
import mmap
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from .checks import Array

_COPY_THREADS = min(os.cpu_count() or 1, 4)  # more gain nothing against the memory bus
_BYTES_A_THREAD = 2**22


@functools.cache
def total_memory() -> float:
    """Bytes that this process could have. Infinite on Windows, where allocation itself fails."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", container_limit).read_text()))
    return min(limits)


def require_memory(nbytes: int, what: str) -> None:
    # Linux would grant the allocation and kill the process when it is filled.
    if nbytes > total_memory():
        raise MemoryError(
            f"{what} needs {nbytes / 1e9:,.1f} GB, but there are {total_memory() / 1e9:,.1f} GB of "
            "memory; ask for a smaller size, or pass a numpy.memmap as out="
        )


def copy_rows(target: Array, source: Array) -> None:
    """On several cores: touching a new array's pages can take longer than the GPU's work."""
    count = min(_COPY_THREADS, source.nbytes // _BYTES_A_THREAD)
    if count > 1:
        bands = np.array_split(target, count), np.array_split(source, count)
        # A RuntimeError means that no thread can be started, as when Python is exiting.
        with contextlib.suppress(RuntimeError), ThreadPoolExecutor(count - 1) as pool:
            others = pool.map(_copy, bands[0][1:], bands[1][1:])
            _copy(bands[0][0], bands[1][0])
            list(others)
            return
    _copy(target, source)


def _copy(target: Array, source: Array) -> None:
    target[...] = source


def release_mapped_pages(array: object) -> None:
    """If `array` views a memmap, hand the pages touched so far back to the file cache."""
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            # A copy-on-write map would lose its changes.
            if array.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
                array.base.madvise(mmap.MADV_DONTNEED)
            return
        array = array.base
