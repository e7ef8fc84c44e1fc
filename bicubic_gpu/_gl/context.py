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
from .sources import Defines, shader_source

Buffer: TypeAlias = Any
Texture: TypeAlias = Any

# A tile's buffers stay under this even where the device allows more: a 4K image still takes one
# dispatch, and a gigapixel job stays small in memory.
_TILE_BYTES = 2**26
_SCRATCH_BYTES = 3 * _TILE_BYTES


class Context:
    def __init__(self, gl: Any) -> None:
        self.gl = gl
        self.native = native.NativeGL(gl.mglo._context.load_opengl_function)
        self.info: dict[str, Any] = gl.info
        gl.clear_errors()  # some drivers reject one of the queries behind `info`
        self.limits = Limits(
            texture_size=min(self.info["GL_MAX_TEXTURE_SIZE"], 2**15),
            # Drivers that allow 2 GiB or more overflow the query.
            buffer_bytes=min(self.info["GL_MAX_SHADER_STORAGE_BLOCK_SIZE"] % 2**32, _TILE_BYTES)
            or _TILE_BYTES,
        )
        self._programs: dict[Hashable, Any] = {}
        self._scratch: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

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
            try:
                self._programs[key] = self.gl.compute_shader(shader_source(name, defines))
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

    def new_texture(self, size: tuple[int, int], components: int, dtype: str) -> Texture:
        if max(size) > self.limits.texture_size:
            raise GPUError(f"a {size} texture is past the limit of {self.limits.texture_size}")
        texture = self.gl.texture(size, components, dtype=dtype)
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

    def scratch_texture(
        self, role: str, size: tuple[int, int], components: int, dtype: str
    ) -> Texture:
        return self._reuse(
            (role, components, dtype),
            lambda old: old.width >= size[0] and old.height >= size[1],
            lambda: self.new_texture(size, components, dtype),
        )

    def _reuse(self, key: Hashable, fits: Callable[[Any], bool], make: Callable[[], Any]) -> Any:
        if key in self._scratch and not fits(self._scratch[key][0]):
            self._scratch.pop(key)[0].release()
        if key not in self._scratch:
            new = make()
            nbytes = new.size if isinstance(new, moderngl.Buffer) else _texture_bytes(new)
            self._scratch[key] = new, nbytes
        self._scratch.move_to_end(key)
        return self._scratch[key][0]

    def trim_scratch(self, most_bytes: int = _SCRATCH_BYTES) -> None:
        """Free what was used longest ago. Only between tasks: a task may hold any of it."""
        while sum(nbytes for _, nbytes in self._scratch.values()) > most_bytes:
            self._scratch.popitem(last=False)[1][0].release()

    def texture_of(self, role: str, texels: Array, dtype: str) -> Texture:
        """A scratch texture holding a (rows, columns, components) array."""
        height, width, components = texels.shape
        texture = self.scratch_texture(role, (width, height), components, dtype)
        texture.write(np.ascontiguousarray(texels), viewport=(0, 0, width, height))
        return texture

    @contextlib.contextmanager
    def mapped(self, buffer: Buffer, nbytes: int) -> Iterator[Array]:
        """A buffer's first bytes in place, so that one copy takes them to any array layout."""
        self.native.bind_buffer(native.COPY_READ_BUFFER, buffer.glo)
        address = self.native.map_buffer(native.COPY_READ_BUFFER, 0, nbytes, native.MAP_READ_BIT)
        if not address:
            self.check("reading a result")
            raise GPUError("the device would not map a result")
        try:
            yield np.frombuffer((ctypes.c_ubyte * nbytes).from_address(address), np.uint8)
        finally:
            intact = self.native.unmap_buffer(native.COPY_READ_BUFFER)
        if not intact:
            raise GPUError("the device lost a result while it was being read")


def set_uniforms(program: Any, uniforms: Mapping[str, Any]) -> None:
    """Drivers differ in which unused uniforms they drop, so a spare value is no error."""
    for name in program:
        member = program[name]
        if isinstance(member, moderngl.Uniform) and name in uniforms:
            member.value = uniforms[name]


def groups_for(invocations: int, group_size: int = 64) -> int:
    return -(-invocations // group_size)


def _texture_bytes(texture: Texture) -> int:
    return int(texture.width * texture.height * texture.components * int(texture.dtype[-1]))
