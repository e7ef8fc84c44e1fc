"""The kernels that go pixel by pixel: decoding, finishing, and finding a range."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._sampling.checks import Array
from ..._sampling.jobs import Job
from ..._sampling.plans import real_type
from .arguments import Images, address_of
from .holes import Marker, marker_kind, staged_marker
from .jit import Kernel, Real, Word
from .samples import as_stored, extreme, lanes_of, load
from .tracing import (
    F64,
    DType,
    Pointer,
    Value,
    Variable,
    clamp,
    concatenated,
    constant,
    loop,
    maximum,
    minimum,
    select,
)
from .transfer import Colors, premultiplied


class ColorSpec(NamedTuple):
    dtype: DType  # the image's
    real: DType
    source: DType
    target: DType
    alpha_channels: int  # 0 without alpha; else how many there are, where 5 stands for more
    linear_light: bool = False
    overshoot: str = "keep"
    holes: str | None = None  # the kind of the image's marker

    @classmethod
    def of(cls, job: Job, source: DType, target: DType, overshoot: str = "keep") -> "ColorSpec":
        options, real = job.options, real_type(job)
        alpha_channels = min(job.image.channels, 5) * options.alpha
        kinds = job.image.dtype, real, source, target
        return cls(
            *kinds, alpha_channels, options.linear_light, overshoot, marker_kind(options.nodata)
        )

    @property
    def colors(self) -> Colors:
        return Colors(self.dtype, self.alpha_channels > 0, self.linear_light)


class ColorArguments(NamedTuple):
    count: Word
    height: Word
    width: Word
    channels: Word
    marker: Real
    values: Word  # doubles for each image: of the colours and then of alpha, four each
    low: Word  # for `antiring`, laid out as the source
    high: Word
    source: Images
    target: Images


# From one channel of the source and of any bounds, the source's alpha, and whether this is alpha.
Visit = Callable[[list[Value], Value | None, bool], Value | None]


def _each_pixel(spec: ColorSpec, a: ColorArguments, image: Value, visit: Visit) -> None:
    channels, full = spec.alpha_channels, lanes_of(spec.real)
    sources = (
        [a.source.address, a.low, a.high] if spec.overshoot == "antiring" else [a.source.address]
    )
    for row in loop(a.height):
        offset = image * a.source.image + row * a.source.row
        rows = [Pointer.at(address + offset, spec.source) for address in sources]
        target = Pointer.at(
            a.target.address + image * a.target.image + row * a.target.row, spec.target
        )

        def samples(at: Value, lanes: int, alpha: Value | None, is_alpha: bool = False) -> None:
            found = [load(one + at, lanes, spec.real) for one in rows]
            if (result := visit(found, alpha, is_alpha)) is not None:
                target[at] = as_stored(result, spec.target)

        def pixels(at: Value, lanes: int) -> None:
            runs = [
                concatenated(
                    [
                        load(one + at * channels + k * lanes, lanes, spec.real)
                        for k in range(channels)
                    ]
                )
                for one in rows
            ]
            planes = [
                [r.shuffled(range(c, lanes * channels, channels)) for r in runs]
                for c in range(channels)
            ]
            results = [
                visit(found, planes[-1][0], c == channels - 1) for c, found in enumerate(planes)
            ]
            if parts := [as_stored(one, spec.target) for one in results if one is not None]:
                order = [c * lanes + p for p in range(lanes) for c in range(channels)]
                target[at * channels] = concatenated(parts).shuffled(order)

        if channels > 4:
            for pixel in loop(a.width):
                last = (pixel + 1) * a.channels - 1
                alpha = load(rows[0] + last, 1, spec.real)
                for at in loop(last, start=pixel * a.channels):
                    samples(at, 1, alpha)
                samples(last, 1, alpha, True)
            continue
        count = a.width if channels else a.width * a.channels
        for lanes, start, stop in (full, 0, count - (full - 1)), (1, count & -full, count):
            for at in loop(stop, lanes, start):
                pixels(at, lanes) if channels else samples(at, lanes, None)


def decode(spec: ColorSpec, a: ColorArguments) -> None:
    def visit(found: list[Value], alpha: Value | None, is_alpha: bool) -> Value:
        value = found[0]
        if spec.linear_light and not is_alpha:
            value = spec.colors.linear_values(value)
        if spec.holes:
            missing = Marker(spec.holes, a.marker).is_in(found[0])
            return select(missing, staged_marker(spec.real), value)
        if alpha is None or is_alpha:
            return value
        return premultiplied(value, alpha)

    for image in loop(a.count):
        _each_pixel(spec, a, image, visit)


def _limited(value: Value, low: Value, high: Value) -> Value:
    """Unlike `clamp`, this keeps a NaN."""
    return select(value < low, low, select(value > high, high, value))


def finish(spec: ColorSpec, a: ColorArguments) -> None:
    for image in loop(a.count):
        values = Pointer.at(a.values, F64) + 8 * image
        by_range = spec.overshoot not in ("keep", "antiring")
        given = [values[k].to(spec.real) for k in range(8 * by_range)]

        def visit(found: list[Value], alpha: Value | None, is_alpha: bool) -> Value:
            value = found[0] if is_alpha else spec.colors.encoded(found[0], alpha)
            if spec.overshoot in ("keep", "antiring"):
                return _limited(value, *found[1:]) if found[1:] else value
            low, high, gain, offset = given[4 * is_alpha :][:4]
            if spec.overshoot != "measure":
                return _limited(
                    value * gain + offset if spec.overshoot == "normalize" else value, low, high
                )
            if alpha is None or is_alpha:
                return value
            # The wild colour of a nearly invisible pixel must not flatten the picture.
            inside, opacity = _limited(value, low, high), alpha / maximum(given[5], 1e-30)
            return inside + (value - inside) * clamp(opacity, 0, 1)

        def visit_with_holes(found: list[Value], alpha: Value | None, is_alpha: bool) -> Value:
            value, missing = (
                visit(found, alpha, is_alpha),
                found[0].equals(staged_marker(spec.real)),
            )
            if spec.overshoot == "measure":
                return select(missing, np.nan, value)
            return Marker(spec.holes, a.marker).put(value, missing, spec.dtype)

        _each_pixel(spec, a, image, visit_with_holes if spec.holes else visit)


def find_range(spec: ColorSpec, a: ColorArguments) -> None:
    """Into `values`: the least and greatest finite value, and 1 if there is another kind."""
    widths = lanes_of(spec.real), 1
    for image in loop(a.count):
        found = {
            (is_alpha, lanes): [
                *(Variable(extreme(spec.real, sign, lanes)) for sign in (1, -1)),
                Variable(constant(0, spec.real, lanes)),
            ]
            for is_alpha in (False, True)
            for lanes in widths
        }

        def visit(samples: list[Value], _: Value | None, is_alpha: bool) -> None:
            (value,), (low, high, others) = samples, found[is_alpha, samples[0].lanes]
            if spec.real.kind != "f":
                low.value, high.value = minimum(value, low.value), maximum(value, high.value)
                return
            finite = abs(value) < np.inf
            if spec.holes:
                finite = finite & ~Marker(spec.holes, a.marker).is_in(value)
            low.value = select(finite, minimum(value, low.value), low.value)
            high.value = select(finite, maximum(value, high.value), high.value)
            others.value = select(finite, others.value, 1)

        _each_pixel(spec, a, image, visit)
        for is_alpha, k in np.ndindex(2, 3):
            ends = [found[bool(is_alpha), lanes][k].value for lanes in widths]
            lanes = [end.shuffled([lane]) for end in ends for lane in range(end.lanes)]
            best = functools.reduce(maximum if k else minimum, lanes)
            Pointer.at(a.values, F64)[8 * image + 4 * is_alpha + k] = best.to(F64)


decode_kernel, finish_kernel, range_kernel = (
    Kernel(trace, ColorArguments) for trace in (decode, finish, find_range)
)


def color_arguments(
    job: Job,
    source: Array,
    target: Array,
    values: Array | None = None,
    bounds: tuple[Array, ...] = (),
) -> ColorArguments:
    """For packed arrays (N, H, W, C) of one shape."""
    assert source.shape == target.shape and all(one.strides == source.strides for one in bounds)
    count, height, width, channels = source.shape
    low, high = map(address_of, bounds) if bounds else (0, 0)
    return ColorArguments(
        count=count,
        height=height,
        width=width,
        channels=channels,
        marker=job.options.nodata or 0,
        values=0 if values is None else address_of(values),
        source=Images.of(source),
        target=Images.of(target),
        low=low,
        high=high,
    )
