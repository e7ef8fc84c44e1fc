"""Traced conversions between stored colours and filtered ones: sRGB's curve, and alpha."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..._sampling.images import invisible_alpha, white_of
from .tracing import (
    F32,
    F64,
    I32,
    I64,
    U8,
    DType,
    Pointer,
    Value,
    clamp,
    concatenated,
    constant,
    maximum,
    minimum,
    select,
)

_KNEE, _TOE_SLOPE, _LIFT = 0.04045, 12.92, 0.055


class Colors(NamedTuple):
    dtype: DType  # the image's
    alpha: bool
    linear_light: bool

    def linear(self, samples: Pointer, found: Value) -> Value:
        """Of the colours `found`, which were loaded from `samples`."""
        if samples.dtype != U8:
            return self.linear_values(found)
        table = Pointer.to_constants("srgb_to_linear", _linear_bytes())
        return concatenated([table[samples[k].to(I64)] for k in range(found.lanes)])

    def linear_values(self, found: Value) -> Value:
        return _to_linear(found / white_of(self.dtype))

    def encoded(self, color: Value, alpha: Value | None) -> Value:
        if alpha is not None and color.dtype.kind == "i":
            quotient = ((255 * color).to(F32) / maximum(alpha, 1).to(F32)).to(
                I32
            )  # exact, for bytes
            color = select(alpha.equals(0), color, minimum(quotient, 255))
        elif alpha is not None:
            color = select(alpha <= invisible_alpha(self.dtype), 0, color / alpha)
        if not self.linear_light:
            return color
        return _to_srgb(color) * white_of(self.dtype)

    def stored(self, color: Value, alpha: Value | None) -> Value:
        """The same, but only as exact as rounding to the image's type needs."""
        if not (self.linear_light and self.dtype == U8):
            return self.encoded(color, alpha)
        return _to_srgb_levels(self._replace(linear_light=False).encoded(color, alpha))


def premultiplied(color: Value, alpha: Value) -> Value:
    if color.dtype.kind == "f":
        return color * alpha
    product = color * alpha + 128  # Pillow's rounded division by 255
    return ((product >> 8) + product) >> 8


def alpha_lanes(pixels: Value, channels: int, place: int) -> tuple[Value, Value]:
    """For a vector of whole pixels: each lane's alpha, and whether the lane is that alpha."""
    lanes = range(pixels.lanes)
    is_alpha = constant([k % channels for k in lanes], I32).equals(place)
    return pixels.shuffled([k - k % channels + place for k in lanes]), is_alpha


def divided_by_alpha(run: list[Value], dtype: DType) -> list[Value]:
    """As many vectors of whole pixels as a pixel has channels, with one division for them all."""
    n, lanes = len(run), range(run[0].lanes)
    alphas = concatenated(run).shuffled([k % n * len(lanes) + k - k % n + n - 1 for k in lanes])
    factors = select(alphas <= invisible_alpha(dtype), 0, 1 / alphas)
    return [one * factors.shuffled([k - k % n + j for k in lanes]) for j, one in enumerate(run)]


def _linear_bytes() -> np.ndarray:
    encoded = np.arange(256) / 255
    curve = ((encoded + _LIFT) / (1 + _LIFT)) ** 2.4
    return np.where(encoded <= _KNEE, encoded / _TOE_SLOPE, curve).astype(F32)


def _to_srgb_levels(light: Value) -> Value:
    """To 0.0005 of a byte's level, up to white, by a polynomial in the fourth root."""
    knee = _KNEE / _TOE_SLOPE
    fit = Chebyshev.interpolate(
        lambda root: 255 * ((1 + _LIFT) * root ** (4 / 2.4) - _LIFT), 6, (knee**0.25, 1)
    )
    root = clamp(light, knee, 1).call("sqrt").call("sqrt")
    *lower, highest = map(float, fit.convert(kind=Polynomial).coef)
    curve = constant(highest, light.dtype)
    for coefficient in reversed(lower):
        curve = curve * root + coefficient
    return select(light <= knee, light * (255 * _TOE_SLOPE), curve)


def _root(value: Value, degree: int) -> Value:
    """Newton's method, from a guess that divides the exponent in the bits. pow() has no vectors."""
    one = 0x3F800000
    guess = ((value.to(F32).bits_as(I32) - one).to(F32) * (1 / degree)).to(I32) + one
    root = guess.bits_as(F32).to(value.dtype)
    for _ in range(5 if value.dtype == F64 else 3):
        power = functools.reduce(Value.__mul__, [root] * (degree - 1))
        root = root + (value / power - root) * (1 / degree)
    return root


def _to_linear(encoded: Value) -> Value:
    base = (encoded + _LIFT) * (1 / (1 + _LIFT))
    square = base * base
    curve = square * _root(clamp(square, 1e-3, 1e38), 5)
    return select(encoded <= _KNEE, encoded * (1 / _TOE_SLOPE), curve)


def _to_srgb(light: Value) -> Value:
    root = _root(clamp(light, 1e-3, 1e38), 3)
    curve = (1 + _LIFT) * root * root.call("sqrt").call("sqrt") - _LIFT
    return select(
        light <= _KNEE / _TOE_SLOPE, light * _TOE_SLOPE, select(light < np.inf, curve, light)
    )
