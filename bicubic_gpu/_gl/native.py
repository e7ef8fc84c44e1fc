"""The GL calls that moderngl lacks, or during which it would hold the GIL."""

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from ctypes import c_int, c_ssize_t, c_ubyte, c_uint, c_void_p
from typing import Any

COPY_READ_BUFFER = 0x8F36
MAP_READ_BIT = 0x0001
_UNPACK_ROW_LENGTH, _UNPACK_SKIP_ROWS, _UNPACK_SKIP_PIXELS = 0x0CF2, 0x0CF3, 0x0CF4


class NativeGL:
    def __init__(self, address_of: Callable[[str], int]) -> None:
        prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)

        def load(name: str, *signature: Any) -> Any:
            return prototype(*signature)(address_of(name))

        self.use_program = load("glUseProgram", None, c_uint)
        self.dispatch_compute = load("glDispatchCompute", None, c_uint, c_uint, c_uint)
        self.finish = load("glFinish", None)
        self._pixel_store = load("glPixelStorei", None, c_uint, c_int)
        self.bind_buffer = load("glBindBuffer", None, c_uint, c_uint)
        self.map_buffer = load("glMapBufferRange", c_void_p, c_uint, c_ssize_t, c_ssize_t, c_uint)
        self.unmap_buffer = load("glUnmapBuffer", c_ubyte, c_uint)

    @contextlib.contextmanager
    def unpacking(self, row_length: int, left: int, top: int) -> Iterator[None]:
        """Make texture writes read a rectangle out of longer rows. Units are texels."""
        state = {_UNPACK_ROW_LENGTH: row_length, _UNPACK_SKIP_PIXELS: left, _UNPACK_SKIP_ROWS: top}
        for name, value in state.items():
            self._pixel_store(name, value)
        try:
            yield
        finally:
            for name in state:
                self._pixel_store(name, 0)
