"""Drawing a texture with screen.frag. All calls are for the GL thread."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import moderngl
import numpy as np

from ..._sampling.checks import Array
from ..._sampling.rects import Rect
from .context import Context, Program, Texture

TEXTURE_TYPES = {"uint8": "f1", "uint16": "nu2", "float32": "f4"}
BACKGROUND = 32 / 255


def new_picture(context: Context, size: tuple[int, int], channels: int, dtype: Any) -> Texture:
    texture = context.gl.texture(size, channels, dtype=TEXTURE_TYPES[np.dtype(dtype).name])
    texture.filter = moderngl.NEAREST, moderngl.NEAREST
    return texture


class Sheet:
    """A framebuffer, cleared and ready to be drawn on."""

    def __init__(self, context: Context, framebuffer: Any, size: tuple[int, int]) -> None:
        self._gl, self._framebuffer, self._size = context.gl, framebuffer, size
        framebuffer.use()
        framebuffer.scissor = 0, 0, *size  # moderngl remembers the window's first size
        framebuffer.clear(BACKGROUND, BACKGROUND, BACKGROUND, 1.0)

    def draw(
        self,
        program: Program,
        texture: Texture,
        rect: Rect,
        uniforms: Mapping[str, Any],
        blend: bool,
    ) -> None:
        program.set({"viewport_size": rect.size, **uniforms})
        self._framebuffer.viewport = rect.x.start, self._size[1] - rect.y.stop, *rect.size
        texture.use(0)
        self._gl.enable_only(moderngl.BLEND if blend else moderngl.NOTHING)
        program.shape.render(moderngl.TRIANGLES, 3)

    def read(self) -> Array:
        """As RGB bytes."""
        rows = np.frombuffer(self._framebuffer.read(components=3), np.uint8)
        return rows.reshape(self._size[1], -1, 3)[::-1]


@contextlib.contextmanager
def offscreen(context: Context, size: tuple[int, int]) -> Iterator[Sheet]:
    target = context.gl.renderbuffer(size)
    framebuffer = context.gl.framebuffer(target)
    try:
        yield Sheet(context, framebuffer, size)
    finally:
        # moderngl goes back to the framebuffer last used, even if it has been released.
        context.gl.detect_framebuffer(0).use()
        framebuffer.release()
        target.release()
