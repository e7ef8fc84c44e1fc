"""Where the outputs of one axis lie in the source, under each convention."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from . import checks
from .checks import Array
from .images import ImageInfo
from .options import Options


@dataclass(frozen=True)
class Axis:
    """Output i lies at (origin + i * step) / denominator.

    Plain resizes keep all three whole, so that positions are exact at any width.
    """

    source_length: int
    length: int
    origin: float
    step: float
    denominator: float = 1.0
    stretch: float = 1.0  # how much the kernel is widened
    arithmetic: str = "exact"  # or how another library rounds positions

    def positions(self) -> tuple[Array, Array]:
        """Each output's position, as the sample before it and the fraction past that sample."""
        index = np.arange(self.length, dtype=np.float64)
        if self.arithmetic == "exact":
            whole, origin = divmod(self.origin, self.denominator)
            base, remainder = np.divmod(origin + index * self.step, self.denominator)
            base += whole
            fraction = remainder / self.denominator
        else:
            base, fraction = np.divmod(self._rounded_positions(index), 1.0)
        carry = fraction >= 1  # the remainder of a tiny negative number rounds up to 1
        return (base + carry).astype(np.int64), np.where(carry, 0.0, fraction)

    def _rounded_positions(self, index: Array) -> Array:
        step, origin = self.step / self.denominator, self.origin / self.denominator
        edge = origin + 0.5 - step / 2
        single = float(np.float32(step))
        match self.arithmetic:
            case "opencv":
                return (origin + index * step).astype(np.float32).astype(np.float64)
            case "torch":
                return (single * (index + 0.5) - 0.5).astype(np.float32).astype(np.float64)
            case "torch-corners":
                return (single * index).astype(np.float32).astype(np.float64)
            case "torch-antialias":
                return (single * (index + 0.5)).astype(np.float32).astype(np.float64) - 0.5
            case _:  # Pillow's nearest neighbour adds the step up, which decides its ties
                steps = np.where(index == 0, round(edge, 9) + step / 2, step)
                return np.asarray(np.cumsum(steps) - 0.5)

    @property
    def on_samples(self) -> bool:
        """Whether every output lies on a sample and takes in no other."""
        whole_step = self.length == 1 or self.step % self.denominator == 0
        return self.stretch == 1 and whole_step and self.origin % self.denominator == 0


def stretch_for(step: float, options: Options) -> float:
    return max(abs(step), 1.0) if options.antialias and options.kernel != "nearest" else 1.0


def check_size_or_scale(size: object, scale: object) -> tuple[float, ...]:
    """Whichever of the two is given, as a pair."""
    if (size is None) == (scale is None):
        found = "neither" if size is None else f"both: size={size!r}, scale={scale!r}"
        raise ValueError(f"give either size=(width, height) or scale; got {found}")
    if scale is None:
        return checks.size(size)
    pair = (scale, scale) if isinstance(scale, numbers.Real) else scale
    factors = checks.several("scale", pair, "a number or (sx, sy)")
    if min(factors) <= 0:
        raise ValueError(f"scale must be above 0; got {scale!r}")
    return factors


def scaled_length(length: float, factor: float, like: str | None = None) -> int:
    exact = length * factor
    if exact > checks.MAX_LENGTH:
        raise ValueError(f"scale={factor} gives a side above {checks.MAX_LENGTH:,} pixels")
    match like:
        case "opencv":
            rounded = round(exact)
        case "torch":
            rounded = math.floor(exact)
        case "matlab":
            rounded = math.ceil(exact)
        case _:  # 45 * 0.7 is a hair under 31.5
            rounded = math.floor(exact * (1 + 1e-15) + 0.5)
    return max(rounded, 1)


def resize_axes(
    image: ImageInfo, size: object, scale: object, options: Options
) -> tuple[Axis, Axis]:
    given = check_size_or_scale(size, scale)
    spans = _box_spans(image, options)
    factors: tuple[float | None, ...] = (None, None)
    if scale is None:
        lengths = tuple(map(int, given))
    else:
        lengths = tuple(scaled_length(spans[k][1], given[k], options.like) for k in (0, 1))
        copies = options.like == "opencv" and lengths == image.size and options.box is None
        if options.like not in (None, "pillow") and not copies:
            factors = given
    x, y = (
        _resize_axis(image, image.size[k], lengths[k], spans[k], factors[k], options)
        for k in (0, 1)
    )
    return x, y


def _box_spans(image: ImageInfo, options: Options) -> list[tuple[float, float]]:
    """The start and extent of the box on each axis."""
    left, top, right, bottom = options.box or (0, 0, *image.size)
    if not (0 <= left < right <= image.width and 0 <= top < bottom <= image.height):
        raise ValueError(
            f"box (left, top, right, bottom) must enclose part of the {image.width}x{image.height} "
            f"image and lie within it; got {options.box}"
        )
    if options.align == "corners" and min(right - left, bottom - top) < 1:
        raise ValueError(f"align='corners' needs a box of at least one pixel; got {options.box}")
    if options.like == "pillow" and options.box:  # Pillow holds the box in single precision
        x0, y0, x1, y1 = np.array(options.box, np.float32)
        return [(float(x0), float(x1 - x0)), (float(y0), float(y1 - y0))]
    return [(left, right - left), (top, bottom - top)]


def _resize_axis(
    image: ImageInfo,
    source_length: int,
    length: int,
    span: tuple[float, float],
    factor: float | None,
    options: Options,
) -> Axis:
    start, extent = span
    torch = options.like == "torch" and options.box is None
    # These two of torch's paths run pass by pass, and skip an axis whose length stays.
    if torch and length == source_length and (options.antialias or image.dtype == np.uint8):
        return Axis(source_length, length, 0, 1)
    corners = options.align == "corners"
    if corners:
        step, denominator = (extent - 1, length - 1.0) if length > 1 else (0.0, 1.0)
    else:
        step, denominator = (extent, float(length)) if factor is None else (1 / factor, 1.0)
    stretch = stretch_for(step / denominator if step or torch else extent, options)
    # With antialias, torch takes its step from align_corners but still places pixel centres.
    centred = not corners or (torch and options.antialias)
    origin = 2 * start * denominator + (step - denominator if centred else 0)
    arithmetic = _arithmetic(image, options)
    return Axis(source_length, length, origin, 2 * step, 2 * denominator, stretch, arithmetic)


def _arithmetic(image: ImageInfo, options: Options) -> str:
    """Libraries that hold positions in float32 are 1e-4 off by x = 2,000; `like` follows them."""
    if options.like == "pillow" and options.kernel == "nearest":
        return "pillow-nearest"
    if options.like == "torch" and options.box is None and image.dtype in (np.float16, np.float32):
        if options.antialias:
            return "torch-antialias"
        return "torch-corners" if options.align == "corners" else "torch"
    # OpenCV's x86 wheels hand the other cases to Intel IPP, whose positions are exact.
    if options.like == "opencv" and (image.dtype == np.float64 or image.channels not in (1, 3, 4)):
        return "opencv"
    return "exact"
