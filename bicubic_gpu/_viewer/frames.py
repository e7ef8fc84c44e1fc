"""A source's frame, and the form of it that can be shown."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._files import conversion
from .._files.picture import MODE_FOR_CHANNELS, Frame
from .._sampling.checks import Array, all_finite
from .._sampling.images import ImageInfo

# Data that fills this much of its type's usual range is shown as it is.
_FAIR_SPAN = 0.25
# ffmpeg's names, with the dtype and mode of each.
RAW_FORMATS = {
    "rgb24": ("u1", "RGB"),
    "rgba": ("u1", "RGBA"),
    "gray": ("u1", "L"),
    "gray16le": ("<u2", "L"),
    "rgb48le": ("<u2", "RGB"),
    "rgba64le": ("<u2", "RGBA"),
    "grayf32le": ("<f4", "L"),
}


class Visible(NamedTuple):
    pixels: Array  # uint8, uint16, or float32 from 0 to 1; grey or RGB, then any alpha
    info: ImageInfo
    stretched: tuple[float, float] | None  # the values that became black and white
    finite: bool


@dataclass(frozen=True, eq=False)
class Shown:
    frame: Frame
    label: str = ""  # which of the source's frames it is

    @functools.cached_property
    def visible(self) -> Visible:
        frame = conversion.straightened(self.frame)
        if (frame.mode or "").startswith("CMYK"):
            frame = conversion.in_srgb(frame, None)
        pixels = frame.pixels if frame.pixels.shape[2] <= 4 else frame.pixels[..., :3]
        mode = frame.mode or MODE_FOR_CHANNELS[pixels.shape[2]]
        pixels, stretched = _scaled(pixels, mode.endswith("A"))
        info = ImageInfo(*frame.size, pixels.shape[2], pixels.dtype, mode)
        return Visible(pixels, info, stretched, all_finite(pixels))


def _scaled(pixels: Array, has_alpha: bool) -> tuple[Array, tuple[float, float] | None]:
    dtype = pixels.dtype.newbyteorder("=")
    if dtype == np.uint8:
        return pixels, None
    colors = pixels[..., : pixels.shape[2] - has_alpha]
    finite = colors if all_finite(colors) else colors[np.isfinite(colors)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    white = conversion.white_of(pixels)
    within = low >= -_FAIR_SPAN * white and high <= (1 + _FAIR_SPAN) * white  # halos may stick out
    usual = dtype.kind == "f" or dtype == np.uint16
    if usual and within and (high - low >= _FAIR_SPAN * white or high == low):
        return pixels.astype(np.float32 if dtype.kind == "f" else dtype, copy=False), None
    if high == low:
        low, high = low - max(abs(low), 1), high + max(abs(high), 1)
    shown = np.empty(pixels.shape, np.float32)
    shown[..., : colors.shape[2]] = (colors.astype(np.float64) - low) / (high - low)
    if has_alpha:
        alpha = pixels[..., -1]
        shown[..., -1] = alpha / (white if usual else max(alpha.max(), 1))
    return shown, (low, high)
