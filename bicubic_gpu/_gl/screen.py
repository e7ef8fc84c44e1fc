"""Drawing resampled pixels to a window or to an array, with no trip through host memory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import moderngl
import numpy as np

from .._sampling.checks import Array
from .._sampling.tiles import Rect, padded
from .context import Context, Texture, set_uniforms
from .planes import DevicePlane, Format
from .sources import shader_source

_TEXTURE_TYPES = {"uint8": "f1", "uint16": "nu2", "float32": "f4"}
_BACKGROUND = (32 / 255, 32 / 255, 32 / 255, 1.0)


class Panel(NamedTuple):
    """RGBA bytes (H, W, 4) to lay over the picture, with their top left corner."""

    pixels: Array
    left: int
    top: int


class Layers(NamedTuple):
    size: tuple[int, int]
    picture: Rect  # the part of the canvas to show
    panels: Sequence[Panel]
    checker_bits: int  # a square's side is 2 to this power


class Screen:
    """A canvas of the window's size that jobs write into. All its calls are for the GL thread."""

    def __init__(self) -> None:
        self._canvas: Texture = None
        self._shapes: dict[tuple[int, ...], Any] = {}

    def canvas(self, context: Context, size: tuple[int, int], format: Format) -> Texture:
        wanted = size, format.channels, _TEXTURE_TYPES[format.dtype.name]
        old = self._canvas
        if old is None or (old.size, old.components, old.dtype) != wanted:
            self._canvas = context.gl.texture(*wanted[:2], dtype=wanted[2])
            self._canvas.filter = moderngl.NEAREST, moderngl.NEAREST
            if old is not None:
                old.release()
        return self._canvas

    def draw(self, context: Context, layers: Layers, framebuffer: Any = None) -> None:
        """By default, into the window."""
        gl, (size, picture, panels, checker_bits) = context.gl, layers
        framebuffer = framebuffer or gl.screen
        framebuffer.use()
        framebuffer.scissor = 0, 0, *size  # moderngl remembers the window's first size
        framebuffer.clear(*_BACKGROUND)

        def show(texture: Texture, rect: Rect, is_picture: bool) -> None:
            shape = self._shape(context, texture.components, texture.dtype == "f4", is_picture)
            uniforms = {
                "first_texel": (rect.x.start, rect.y.start) if is_picture else (0, 0),
                "viewport_size": rect.size,
                "checker_bits": checker_bits,
            }
            set_uniforms(shape.program, uniforms)
            framebuffer.viewport = rect.x.start, size[1] - rect.y.stop, *rect.size
            texture.use(0)
            gl.enable_only(moderngl.NOTHING if is_picture else moderngl.BLEND)
            shape.render(moderngl.TRIANGLES, 3)

        if picture.area:
            show(self._canvas, picture, True)
        for pixels, left, top in panels:
            texture = gl.texture(pixels.shape[1::-1], 4, pixels)
            rect = Rect(range(left, left + texture.width), range(top, top + texture.height))
            show(texture, rect, False)
            texture.release()

    def capture(self, context: Context, layers: Layers) -> Array:
        """What `draw` shows, as RGB bytes."""
        target = context.gl.renderbuffer(layers.size)
        framebuffer = context.gl.framebuffer(target)
        try:
            self.draw(context, layers, framebuffer)
            rows = np.frombuffer(framebuffer.read(components=3), np.uint8)
        finally:
            # moderngl goes back to the framebuffer last used, even if it has been released.
            context.gl.detect_framebuffer(0).use()
            framebuffer.release()
            target.release()
        return rows.reshape(layers.size[1], -1, 3)[::-1]

    def _shape(self, context: Context, *variant: int) -> Any:
        if variant not in self._shapes:
            defines = dict(zip(("CHANNELS", "MAY_BE_NAN", "IS_PICTURE"), variant, strict=True))
            stages = shader_source("screen.vert", {}), shader_source("screen.frag", defines)
            self._shapes[variant] = context.gl.vertex_array(context.gl.program(*stages), [])
        return self._shapes[variant]

    def release(self, _: Context) -> None:
        for shape in self._shapes.values():
            shape.program.release()
            shape.release()
        if self._canvas is not None:
            self._canvas.release()
        self._canvas, self._shapes = None, {}


class CanvasPart:
    """A job's target: a rectangle of the canvas."""

    def __init__(self, screen: Screen, window: tuple[int, int], format: Format, rect: Rect) -> None:
        self._screen, self._window, self._rect = screen, window, rect
        self.format, self.size = format, rect.size

    def receive(self, context: Context, tile: DevicePlane, rect: Rect) -> None:
        canvas = self._screen.canvas(context, self._window, self.format)
        corner = self._rect.x[rect.x.start], self._rect.y[rect.y.start]
        with context.native.unpacking(padded(len(rect.x))):
            canvas.write(tile.buffer, viewport=(*corner, *rect.size))
