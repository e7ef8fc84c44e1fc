"""Arrays as kernels take them: addresses and strides, and scratch memory."""

import ctypes
import threading
from typing import NamedTuple

import numpy as np

from ..._sampling.checks import Array
from .jit import Word

_per_thread = threading.local()
_KEPT_SCRATCH_BYTES = 2**22
# NumPy's ABI puts the data pointer straight after the object's header. `array.ctypes.data` builds
# an object first, which takes ten times as long.
_DATA_OFFSET, _data_pointer = object.__basicsize__, ctypes.c_void_p.from_address


def address_of(array: Array) -> int:
    return _data_pointer(id(array) + _DATA_OFFSET).value or 0


class Images(NamedTuple):
    """An array (N, H, W, C), by the address of its first sample and its strides."""

    address: Word
    image: Word
    row: Word
    pixel: Word

    @classmethod
    def of(cls, array: Array) -> "Images":
        image, row, pixel, _ = array.strides
        return cls(address=address_of(array), image=image, row=row, pixel=pixel)


def scratch(nbytes: int) -> tuple[Array, int]:
    """Memory for one call of a kernel on this thread, and an address in it on a cache line."""
    kept: tuple[Array, int] | None = getattr(_per_thread, "scratch", None)
    if kept is None or len(kept[0]) < nbytes + 64:
        memory = np.zeros(nbytes + 64, np.uint8)
        kept = memory, address_of(memory) + -address_of(memory) % 64
        if nbytes <= _KEPT_SCRATCH_BYTES:
            _per_thread.scratch = kept
    return kept


def free_scratch() -> None:
    """Of every thread. One that is in a kernel holds its own until that returns."""
    global _per_thread
    _per_thread = threading.local()
