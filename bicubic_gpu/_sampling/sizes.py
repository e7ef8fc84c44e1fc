"""From the size that a resize asks for to its two axes."""

import numbers

from . import checks
from .axes import Axis
from .images import ImageInfo
from .options import Options
from .presets import OWN, Preset, Span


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


def scaled_length(length: float, factor: float, preset: Preset = OWN) -> int:
    exact = length * factor
    if exact > checks.MAX_LENGTH:
        raise ValueError(f"scale={factor} gives a side above {checks.MAX_LENGTH:,} pixels")
    return max(preset.whole_length(exact), 1)


def resize_axes(
    image: ImageInfo, size: object, scale: object, options: Options
) -> tuple[Axis, Axis]:
    given = check_size_or_scale(size, scale)
    spans = _box_spans(image, options)
    factors: tuple[float | None, ...] = (None, None)
    if scale is None:
        lengths = tuple(map(int, given))
    else:
        lengths = tuple(scaled_length(spans[k][1], given[k], options.preset) for k in (0, 1))
        if options.preset.steps_by_scale(lengths == image.size and options.box is None):
            factors = given
    x, y = (
        _resize_axis(image, image.size[k], lengths[k], spans[k], factors[k], options)
        for k in (0, 1)
    )
    return x, y


def _box_spans(image: ImageInfo, options: Options) -> list[Span]:
    if options.box is None:
        return [(0, image.width), (0, image.height)]
    left, top, right, bottom = options.box
    if not (0 <= left < right <= image.width and 0 <= top < bottom <= image.height):
        raise ValueError(
            f"box (left, top, right, bottom) must enclose part of the {image.width}x{image.height} "
            f"image and lie within it; got {options.box}"
        )
    if options.align == "corners" and min(right - left, bottom - top) < 1:
        raise ValueError(f"align='corners' needs a box of at least one pixel; got {options.box}")
    return [options.preset.span(left, right), options.preset.span(top, bottom)]


def _resize_axis(
    image: ImageInfo,
    source_length: int,
    length: int,
    span: Span,
    factor: float | None,
    options: Options,
) -> Axis:
    (start, extent), preset = span, options.preset
    if length == source_length and preset.skips_kept_lengths(image, options):
        return Axis(source_length, length, 0, 1)
    centred, lone_output_averages = True, True
    if options.align == "corners":
        step, denominator = (extent - 1, length - 1.0) if length > 1 else (0.0, 1.0)
        if options.box is None:
            centred, lone_output_averages = preset.corner_layout(options.antialias)
        else:
            centred = False
    else:
        step, denominator = (extent, float(length)) if factor is None else (1 / factor, 1.0)
    stretch = options.stretch(extent if lone_output_averages and not step else step / denominator)
    origin = 2 * start * denominator + (step - denominator if centred else 0)
    placement = preset.placement(image, options)
    return Axis(source_length, length, origin, 2 * step, 2 * denominator, stretch, placement)
