"""An axis as a table: for each output, a first source index and a row of float64 weights.

The boundary rule is folded into the table, so the shaders know nothing of it. Only `wrap` keeps
indices outside the image; the upload resolves those.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .axes import Axis
from .checks import Array
from .kernels import NEAR_DISTANCE, kernel_matrix, weights_at
from .options import Options


@dataclass(frozen=True, eq=False)
class Taps:
    start: Array  # (outputs,)
    weights: Array  # (outputs, taps)
    near: Array  # (outputs, taps): the samples whose range bounds `antiring`
    fill_weight: Array  # (outputs,)
    fill_near: Array  # (outputs,)
    rounds: bool = False  # to whole levels, after this pass
    shift: int = 0  # fractional bits of fixed-point weights

    @property
    def length(self) -> int:
        return len(self.start)

    @property
    def count(self) -> int:
        return int(self.weights.shape[1])

    @functools.cached_property
    def blends_fill(self) -> bool:
        return bool(self.fill_weight.any() or self.fill_near.any())

    def window(self, outputs: range) -> range:
        """The source indices that these outputs read."""
        start = self.start[outputs.start : outputs.stop]
        return range(int(start.min()), int(start.max()) + self.count)


def axis_taps(axis: Axis, options: Options, fills_outside: bool = False) -> Taps:
    base, fraction = axis.positions()
    length, boundary = axis.source_length, options.boundary
    coverage = np.ones(axis.length)
    if boundary == "renormalize" and fills_outside:
        coverage *= np.abs(base + fraction - (length - 1) / 2) <= length / 2
    if options.kernel == "nearest":
        base, fraction = base + (fraction >= 0.5), np.zeros_like(fraction)
    index, weights, near = kernel_taps(base, fraction, axis.stretch, options)
    if boundary == "renormalize":
        weights *= (index >= 0) & (index < length)
        total = weights.sum(axis=1, keepdims=True)
        weights = np.where(total != 0, weights / np.where(total != 0, total, 1), near)
        weights /= np.where(total != 0, 1, near.sum(axis=1, keepdims=True))
    return faded(fold(index, weights, near, length, boundary), coverage)


def kernel_taps(
    base: Array, fraction: Array, stretch: float, options: Options
) -> tuple[Array, Array, Array]:
    """Indices, weights and nearness of each output's taps, before any boundary rule."""
    reach = math.ceil(2 * stretch)
    steps = np.arange(1 - reach, reach + 1)
    offsets = (steps - fraction[:, None]) / stretch
    weights = weights_at(kernel_matrix(options.kernel, options.a), offsets)
    if stretch > 1:
        weights /= weights.sum(axis=1, keepdims=True)
    near = np.abs(offsets) < NEAR_DISTANCE
    used = np.flatnonzero(weights.any(axis=0) | near.any(axis=0))
    kept = slice(used[0], used[-1] + 1)
    return base[:, None] + steps[kept], weights[:, kept], near[:, kept]


def period(length: int, boundary: str) -> int:
    return {"wrap": length, "symmetric": 2 * length, "reflect": max(2 * length - 2, 1)}[boundary]


def fold_index(index: Array, length: int, boundary: str) -> Array:
    """The sample that stands for each index; the nearest one, where the rule copies none."""
    if boundary in ("symmetric", "reflect"):
        phase = index % period(length, boundary)
        mirrored = period(length, boundary) - phase - (boundary == "symmetric")
        return np.where(phase < length, phase, mirrored)
    return index % length if boundary == "wrap" else np.clip(index, 0, length - 1)


def fold(index: Array, weights: Array, near: Array, length: int, boundary: str) -> Taps:
    outputs = len(index)
    fill_weight, fill_near = np.zeros(outputs), np.zeros(outputs, bool)
    if boundary == "wrap":
        return Taps(index[:, 0], weights, near, fill_weight, fill_near)
    folded = fold_index(index, length, boundary)
    if boundary == "constant":
        outside = folded != index
        fill_weight, fill_near = (weights * outside).sum(axis=1), (near & outside).any(axis=1)
        weights, near = weights * ~outside, near & ~outside
    elif boundary == "extrapolate" and length > 1:
        lean = np.abs(index - folded) * weights
        inner = folded + np.sign(folded - index)
        folded, weights = np.hstack([folded, inner]), np.hstack([weights + lean, -lean])
        near = np.hstack([near, np.zeros_like(near)])
    return gathered(folded, weights, near, length, fill_weight, fill_near)


def gathered(
    index: Array, weights: Array, near: Array, length: int, fill_weight: Array, fill_near: Array
) -> Taps:
    """Taps in any order, repeats included, summed into one run of samples an output."""
    first = index.min(axis=1)
    count = int((index.max(axis=1) - first).max()) + 1
    start = np.minimum(first, length - count)
    cell = (index - start[:, None] + count * np.arange(len(index))[:, None]).ravel()

    def summed(values: Array) -> Array:
        return np.bincount(cell, values.ravel(), len(index) * count).reshape(-1, count)

    return Taps(start, summed(weights), summed(near) > 0, fill_weight, fill_near)


def faded(taps: Taps, coverage: Array) -> Taps:
    """Each output blended with `fill`, keeping `coverage` of itself."""
    if (coverage == 1).all():
        return taps
    return replace(
        taps,
        weights=taps.weights * coverage[:, None],
        near=taps.near & (coverage[:, None] > 0),
        fill_weight=taps.fill_weight * coverage + (1 - coverage),
        fill_near=taps.fill_near | (coverage < 1),
    )


def rounded(taps: Taps, rounding: str | None) -> Taps:
    """The table of a pass that ends on whole levels, in the library's fixed point if it has one."""
    if rounding in (None, "levels"):
        return replace(taps, rounds=rounding is not None)
    shift = 22
    if rounding == "torch":  # as many bits as leave the largest weight in an int16
        while shift > 1 and int(0.5 + taps.weights.max() * 2**shift) >= 2**15:
            shift -= 1

    def fixed(weights: Array) -> Array:
        return np.asarray(np.trunc(weights * 2**shift + np.copysign(0.5, weights)))

    weights, fill_weight = fixed(taps.weights), fixed(taps.fill_weight)
    return replace(taps, weights=weights, fill_weight=fill_weight, rounds=True, shift=shift)


def split(taps: Taps, most: int) -> list[Taps]:
    """A table too long for one pass, as passes of at most `most` taps each.

    The first sums runs of each output's taps; the rest add those partial sums up. That bounds a
    shader's loop and its window, and keeps float32 sums accurate.
    """
    if taps.count <= most:
        return [taps]
    runs = math.ceil(taps.count / most)
    count = math.ceil(taps.count / runs)
    # The last run is moved back to end with the taps; what it overlaps gets no weight.
    offsets = np.minimum(np.arange(runs) * count, taps.count - count)
    tap = offsets[:, None] + np.arange(count)
    own = tap >= np.arange(runs)[:, None] * count
    partial_sums = Taps(
        start=(taps.start[:, None] + offsets).ravel(),
        weights=(taps.weights[:, tap] * own).reshape(-1, count),
        near=(taps.near[:, tap] & own).reshape(-1, count),
        fill_weight=np.zeros(taps.length * runs),
        fill_near=np.zeros(taps.length * runs, bool),
    )
    ones = np.ones((taps.length, runs))
    total = replace(taps, start=np.arange(taps.length) * runs, weights=ones, near=ones > 0)
    return [partial_sums, *split(total, most)]
