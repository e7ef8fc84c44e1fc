"""The GL calls that moderngl lacks, or during which it would hold the GIL."""

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from ctypes import c_int, c_ssize_t, c_ubyte, c_uint, c_void_p
from typing import Any

COPY_READ_BUFFER = 0x8F36
MAP_READ_BIT = 0x0001
_UNPACK_ROW_LENGTH, _STORAGE_BUFFER = 0x0CF2, 0x90D2
_HOST_MEMORY_BUFFER, _STREAM_COPY = 0x9160, 0x88E2  # GL_AMD_pinned_memory
_TEXTURE_BUFFER, _RGBA32UI, _READ_ONLY = 0x8C2A, 0x8D70, 0x88B8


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
        self._buffer_data = load("glBufferData", None, c_uint, c_ssize_t, c_void_p, c_uint)
        self._bind_whole = load("glBindBufferBase", None, c_uint, c_uint, c_uint)
        self._bind_texture = load("glBindTexture", None, c_uint, c_uint)
        self._attach = load("glTexBufferRange", None, c_uint, c_uint, c_uint, c_ssize_t, c_ssize_t)
        self._bind_image = load(
            "glBindImageTexture", None, c_uint, c_uint, c_int, c_ubyte, c_int, c_uint, c_uint
        )
        self._buffer_texture = c_uint()
        load("glGenTextures", None, c_int, c_void_p)(1, ctypes.byref(self._buffer_texture))

    def pin(self, buffer: int, address: int, nbytes: int) -> None:
        """Make this host memory the buffer's storage."""
        self.bind_buffer(_HOST_MEMORY_BUFFER, buffer)
        self._buffer_data(_HOST_MEMORY_BUFFER, nbytes, address, _STREAM_COPY)
        self.bind_buffer(_HOST_MEMORY_BUFFER, 0)

    def bind_target(self, buffer: int) -> None:
        """All of it: moderngl does not know the size of a pinned buffer."""
        self._bind_whole(_STORAGE_BUFFER, 0, buffer)

    def bind_buffer_image(self, buffer: int, offset: int, nbytes: int) -> None:
        """Show part of a buffer as image 0, with no copy."""
        self._bind_texture(_TEXTURE_BUFFER, self._buffer_texture)
        self._attach(_TEXTURE_BUFFER, _RGBA32UI, buffer, offset, nbytes)
        self._bind_image(0, self._buffer_texture, 0, False, 0, _READ_ONLY, _RGBA32UI)

    def detach_buffer_image(self) -> None:
        self._bind_texture(_TEXTURE_BUFFER, self._buffer_texture)
        self._attach(_TEXTURE_BUFFER, _RGBA32UI, 0, 0, 0)

    @contextlib.contextmanager
    def unpacking(self, row_length: int) -> Iterator[None]:
        """Make texture writes read from rows of this many texels."""
        self._pixel_store(_UNPACK_ROW_LENGTH, row_length)
        try:
            yield
        finally:
            self._pixel_store(_UNPACK_ROW_LENGTH, 0)
