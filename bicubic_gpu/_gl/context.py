"""One GL context with its cached programs and scratch memory. Used only on its device's thread."""

import contextlib
import ctypes
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeAlias

import moderngl
import numpy as np

from .._errors import GPUError, OutOfGPUMemoryError
from .._sampling.checks import Array
from .._sampling.tiles import Limits
from . import native
from .sharing import SharedArrays
from .sources import Defines, shader_source

Buffer: TypeAlias = Any
Texture: TypeAlias = Any

TEXEL_BYTES = 16
_OFFSET_BYTES = 256  # the coarsest alignment that a driver may ask for
# A tile's buffers stay under this even where the device allows more: a 4K image still takes one
# dispatch, and a gigapixel job stays small in memory.
_TILE_BYTES = 2**26
_SCRATCH_BYTES, _SCRATCH_OBJECTS = 3 * _TILE_BYTES, 32


class Context:
    def __init__(self, gl: Any) -> None:
        self.gl = gl
        self.native = native.NativeGL(gl.mglo._context.load_opengl_function)
        self.info: dict[str, Any] = gl.info
        gl.clear_errors()  # some drivers reject one of the queries behind `info`
        self.is_llvmpipe = "llvmpipe" in self.info["GL_RENDERER"]
        # Drivers that allow 2**31 or more overflow these queries.
        texels, block_bytes = (
            min(self.info[f"GL_MAX_{name}_SIZE"] % 2**32 or 2**32, 2**30)
            for name in ("TEXTURE_BUFFER", "SHADER_STORAGE_BLOCK")
        )
        self.source_bytes = min(texels * TEXEL_BYTES, 2**30) - _OFFSET_BYTES
        self.limits = Limits(
            texture_size=min(self.info["GL_MAX_TEXTURE_SIZE"], 2**15),
            buffer_bytes=min(block_bytes, self.source_bytes, _TILE_BYTES),
        )
        self._programs: dict[Hashable, Any] = {}
        self._scratch: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self.shared = SharedArrays(gl, self.native, self.is_llvmpipe)

    def check(self, doing: str) -> None:
        """GL reports errors only when asked."""
        error = self.gl.error
        if error == "GL_NO_ERROR":
            return
        self.gl.clear_errors()
        kind = OutOfGPUMemoryError if error == "GL_OUT_OF_MEMORY" else GPUError
        raise kind(f"{error} on {self.info['GL_RENDERER']} while {doing}")

    def _program(self, name: str, defines: Defines) -> Any:
        key = (name, *defines.items())
        if key not in self._programs:
            source = shader_source(name, {"ON_LLVMPIPE": self.is_llvmpipe, **defines})
            try:
                self._programs[key] = self.gl.compute_shader(source)
            except moderngl.Error as error:
                renderer = self.info["GL_RENDERER"]
                raise GPUError(f"{renderer} cannot build {name} with {defines}: {error}") from None
        return self._programs[key]

    def dispatch(
        self, name: str, defines: Defines, uniforms: Mapping[str, Any], groups: tuple[int, int]
    ) -> None:
        """Run a shader, and make its writes visible to whatever follows."""
        program = self._program(name, defines)
        set_uniforms(program, uniforms)
        self.native.use_program(program.glo)
        self.native.dispatch_compute(*groups, 1)
        self.gl.memory_barrier()
        self.check(f"running {name}")

    def new_buffer(self, nbytes: int) -> Buffer:
        return self._checked(self.gl.buffer(reserve=nbytes, dynamic=True), nbytes)

    def new_texture(self, size: tuple[int, int], words: int = 4) -> Texture:
        if max(size) > self.limits.texture_size:
            raise GPUError(f"a {size} texture is past the limit of {self.limits.texture_size}")
        texture = self.gl.texture(size, words, dtype="u4")
        texture.filter = moderngl.NEAREST, moderngl.NEAREST
        return self._checked(texture, _texture_bytes(texture))

    def _checked(self, resource: Any, nbytes: int) -> Any:
        try:
            self.check(f"allocating {nbytes:,} bytes")
        except GPUError:
            resource.release()
            raise
        return resource

    def scratch_buffer(self, role: str, nbytes: int) -> Buffer:
        """A buffer of at least `nbytes`, whose contents last until `role` is next asked for."""
        return self._reuse(role, lambda old: old.size >= nbytes, lambda: self.new_buffer(nbytes))

    def bind_source(self, buffer: Buffer, span: range) -> int:
        """Let `load.glsl` read these bytes in place. Gives the texel at which they start."""
        lead = span.start % _OFFSET_BYTES
        self.native.bind_buffer_image(buffer.glo, span.start - lead, len(span) + lead)
        return lead // TEXEL_BYTES

    def bind_texels(self, unit: int, texels: Array) -> None:
        """Bind a scratch texture that starts with this uint32 array (rows, columns, 4)."""
        # One for each unit and shape, roughly, or the two passes of a job would evict each other's.
        size = texels.shape[1], len(texels)
        width, height = (min(_rounded_up(side), self.limits.texture_size) for side in size)
        key, room = (unit, width, height), (max(width, size[0]), max(height, size[1]))
        texture = self._reuse(key, lambda _: True, lambda: self.new_texture(room))
        texture.write(np.ascontiguousarray(texels), viewport=(0, 0, *size))
        texture.bind_to_image(unit, write=False)

    def _reuse(self, key: Hashable, fits: Callable[[Any], bool], make: Callable[[], Any]) -> Any:
        if key in self._scratch and not fits(self._scratch[key][0]):
            self._scratch.pop(key)[0].release()
        if key not in self._scratch:
            new = make()
            nbytes = new.size if isinstance(new, moderngl.Buffer) else _texture_bytes(new)
            self._scratch[key] = new, nbytes
        self._scratch.move_to_end(key)
        return self._scratch[key][0]

    def end_task(self) -> None:
        self.native.detach_buffer_image()  # or it would keep a released buffer's memory
        self.shared.release()
        self.trim_scratch()

    def trim_scratch(self, most_bytes: int = _SCRATCH_BYTES) -> None:
        """Free what was used longest ago. Only between tasks: a task may hold any of it."""
        while (
            len(self._scratch) > _SCRATCH_OBJECTS
            or sum(nbytes for _, nbytes in self._scratch.values()) > most_bytes
        ):
            self._scratch.popitem(last=False)[1][0].release()

    @contextlib.contextmanager
    def mapped(self, buffer: Buffer, nbytes: int) -> Iterator[Array]:
        """A buffer's first bytes in place, so that one copy takes them to any array layout."""
        self.native.bind_buffer(native.COPY_READ_BUFFER, buffer.glo)
        address = self.native.map_buffer(native.COPY_READ_BUFFER, 0, nbytes, native.MAP_READ_BIT)
        if not address:
            self.check("reading a result")
            raise GPUError("the device would not map a result")
        try:
            yield np.frombuffer(
                memoryview((ctypes.c_ubyte * nbytes).from_address(address)), np.uint8
            )
        finally:
            intact = self.native.unmap_buffer(native.COPY_READ_BUFFER)
        if not intact:
            raise GPUError("the device lost a result while it was being read")


def set_uniforms(program: Any, uniforms: Mapping[str, Any]) -> None:
    """Drivers differ in which unused uniforms they drop, so a spare value is no error."""
    for name in program:
        value = uniforms.get(name.removeprefix("host_"))  # see parameter.glsl
        if value is not None:
            program[name].value = value


def groups_for(invocations: int, group_size: int = 64) -> int:
    return -(-invocations // group_size)


def _rounded_up(side: int) -> int:
    step = max(1 << side.bit_length() >> 3, 16)
    return -(-side // step) * step


def _texture_bytes(texture: Texture) -> int:
    return int(texture.width * texture.height * texture.components * 4)
