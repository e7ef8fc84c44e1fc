"""The text over the picture."""

import functools
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .._engines.gl.screen import Panel
from .._sampling.checks import Array
from .controls import KEYS
from .scene import Scene

_FONT_PIXELS, _MARGIN = 15, 8
_SHADE = 0.72


def status_lines(scene: Scene, frame_seconds: float, device: str) -> list[str]:
    visible = scene.shown.visible if scene.shown else None
    lines = []
    if scene.shown and visible:
        pixels, label = scene.shown.frame.pixels, scene.shown.label
        parts = [
            f"zoom {scene.camera.zoom:.3g}x",
            f"{pixels.shape[1]}x{pixels.shape[0]} {pixels.dtype.name}",
        ]
        if visible.stretched:
            parts.append("black {:.6g}, white {:.6g}".format(*visible.stretched))
        lines.append(
            "    ".join(filter(None, [*parts, label, "paused" * (scene.paused and bool(label))]))
        )
    if scene.divider is None:
        lines.append(scene.sides[scene.active].describe(visible))
    else:
        for index, side in enumerate(("left", "right")):
            lines.append(
                f"{side}: {scene.sides[index].describe(visible)}{'  <' * (index == scene.active)}"
            )
    lines.append(f"{frame_seconds * 1000:.0f} ms on {device}")
    at = scene.cursor and scene.camera.pixel_at(scene.cursor)
    if scene.shown and at:
        values = ", ".join(map(str, scene.shown.frame.pixels[at[1], at[0], :8]))
        lines.append(f"({at[0]}, {at[1]}) = {values}")
    else:
        lines.append("H for help")
    return lines


def panels(scene: Scene, frame_seconds: float, device: str) -> list[Panel]:
    scale, (width, height) = scene.interface_scale, scene.camera.window
    size, margin = round(_FONT_PIXELS * scale), round(_MARGIN * scale)
    found = divider(scene)
    if scene.overlay:
        status = _boxed([_column(status_lines(scene, frame_seconds, device), size)], margin)
        found.append(Panel(status, margin, margin))
    if scene.message:
        message = _boxed([_column([scene.message], size)], margin)
        found.append(Panel(message, margin, height - margin - len(message)))
    if scene.help:
        keys = _boxed([_column(list(part), size) for part in (KEYS, KEYS.values())], 2 * margin)
        found.append(
            Panel(keys, max(width - keys.shape[1], 0) // 2, max(height - len(keys), 0) // 2)
        )
    return found


def divider(scene: Scene) -> list[Panel]:
    if scene.divider_x is None:
        return []
    line = np.full((scene.camera.window[1], round(2 * scene.interface_scale), 4), 255, np.uint8)
    return [Panel(line, scene.divider_x - line.shape[1] // 2, 0)]


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


@functools.lru_cache(maxsize=512)
def _glyph(letter: str, size: int) -> Array:
    """Letters are drawn once: FreeType would take a third of a frame's time over a few lines."""
    image = Image.new("L", (max(round(_font(size).getlength(letter)), 1), round(size * 1.35)))
    ImageDraw.Draw(image).text((0, 0), letter, 255, _font(size))
    return np.asarray(image)


def _column(lines: Sequence[str], size: int) -> Array:
    rows = [np.hstack([_glyph(letter, size) for letter in line[:200]]) for line in lines]
    width = max(row.shape[1] for row in rows)
    ink = np.zeros((len(rows), len(rows[0]), width), np.uint8)
    for slot, row in zip(ink, rows, strict=True):
        slot[:, : row.shape[1]] = row
    return ink.reshape(-1, width)


_OPACITY = 255 * _SHADE + np.arange(256) * (1 - _SHADE)
_WHITE_ON_SHADE = np.column_stack([*[np.arange(256) * 255 / _OPACITY] * 3, _OPACITY]).round()
_PALETTE = _WHITE_ON_SHADE.astype(np.uint8)


def _boxed(columns: list[Array], margin: int) -> Array:
    return _PALETTE.take(np.hstack([np.pad(ink, margin) for ink in columns]), axis=0)
