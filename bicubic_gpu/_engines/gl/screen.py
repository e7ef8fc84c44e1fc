"""Showing resampled pixels in a window or an array, with no trip through host memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._sampling.checks import Array
from ..._sampling.jobs import GridJob
from ..._sampling.plans import GridPlan
from ..._sampling.rects import Rect
from .context import Context, Texture
from .drawing import Sheet, new_picture, offscreen
from .engine import GLEngine
from .held import HeldPlanes
from .planes import DevicePlanes
from .programs import checked_program
from .tiles import padded
from .variants import Format, ScreenVariant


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
    """A canvas of the window's size that jobs write into."""

    def __init__(self, engine: GLEngine) -> None:
        self._engine, self._device = engine, engine.device
        self._canvas: Texture = None
        self._holds: tuple[tuple[int, int], Format] | None = None

    def paint(self, job: GridJob, source: HeldPlanes, window: tuple[int, int], rect: Rect) -> None:
        """Resample into a rectangle of the canvas."""
        if self._holds != (window, source.format):
            self.close()
            format = source.format
            self._canvas = self._device.call(
                lambda context: new_picture(context, window, format.channels, format.dtype)
            )
            self._holds = window, format
        self._engine.resample_into(GridPlan(job), source, _Part(self._canvas, source.format, rect))

    def show(self, layers: Layers) -> None:
        draw = self._drawing(layers)
        self._device.call(
            lambda context: draw(context, Sheet(context, context.gl.screen, layers.size))
        )

    def capture(self, layers: Layers) -> Array:
        """What `show` shows, as RGB bytes."""
        draw = self._drawing(layers)

        def capture(context: Context) -> Array:
            with offscreen(context, layers.size) as sheet:
                draw(context, sheet)
                return sheet.read()

        return self._device.call(capture)

    def _drawing(self, layers: Layers) -> Callable[[Context, Sheet], None]:
        _, picture, panels, checker_bits = layers
        for_panels = checked_program(self._device, ScreenVariant("screen.frag", 4, False, False))
        for_picture = None
        if picture.area and self._holds:
            format = self._holds[1]
            variant = ScreenVariant("screen.frag", format.channels, format.dtype.kind == "f", True)
            for_picture = checked_program(self._device, variant)

        def draw(context: Context, sheet: Sheet) -> None:
            if for_picture:
                corner = picture.x.start, picture.y.start
                uniforms = {"first_texel": corner, "checker_bits": checker_bits}
                sheet.draw(for_picture, self._canvas, picture, uniforms, blend=False)
            for pixels, left, top in panels:
                texture = context.gl.texture(pixels.shape[1::-1], 4, pixels)
                rect = Rect(range(left, left + texture.width), range(top, top + texture.height))
                sheet.draw(for_panels, texture, rect, {"first_texel": (0, 0)}, blend=True)
                texture.release()

        return draw

    def close(self) -> None:
        canvas, self._canvas, self._holds = self._canvas, None, None
        if canvas is not None:
            self._device.call(lambda _: canvas.release())


@dataclass(frozen=True)
class _Part:
    """A job's target: a rectangle of the canvas."""

    canvas: Texture
    format: Format
    rect: Rect
    count: int = 1

    @property
    def size(self) -> tuple[int, int]:
        return self.rect.size

    def part(self, planes: range) -> "_Part":
        return self

    def in_place(self, context: Context, rect: Rect) -> None:
        return None

    def receive(self, context: Context, tile: DevicePlanes, rect: Rect) -> None:
        x, y = rect.within(self.rect)
        with context.native.unpacking(padded(len(x))):
            self.canvas.write(tile.buffer, viewport=(x.start, y.start, *rect.size))
