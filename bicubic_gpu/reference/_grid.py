"""Resizes and shifts: one axis, then the other, an output row at a time."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._sampling.axes import Axis
from .._sampling.checks import Array
from .._sampling.jobs import GridJob
from .._sampling.kernels import NEAR_DISTANCE
from .._sampling.options import Options
from ._color import to_levels
from ._formulas import kernel_weight, stand_in
from ._planes import Plane, spline_coefficients

_FILL = -1  # the index of the row of `fill` that is put under the image


class _Row(NamedTuple):
    """What one output row is made of."""

    sources: Array
    weights: Array
    near: Array  # the sources that bound it


def resample_grid(plane: Plane, fill: Plane, job: GridJob) -> Plane:
    for name in "xy" if job.first_axis == "x" else "yx":
        if name == "x":
            plane = _resample_rows(plane.transposed(), fill, job, job.x).transposed()
        else:
            plane = _resample_rows(plane, fill, job, job.y)
    return plane


def _resample_rows(plane: Plane, fill: Plane, job: GridJob, axis: Axis) -> Plane:
    options, n, margin = job.options_along(axis), axis.source_length, 0
    bases, fractions = axis.positions()
    coverage = np.ones(axis.length)
    if options.boundary == "natural-fill":
        coverage = np.clip(np.minimum(bases + 1 + fractions, n - bases - fractions), 0, 1)
    elif options.boundary == "renormalize" and job.fills_outside:
        coverage *= np.abs(bases + fractions - (n - 1) / 2) <= n / 2
    if options.kernel == "spline":
        plane, margin, boundary = spline_coefficients(plane, options.boundary, fill)
        options = replace(options, boundary=boundary)
    rows = [
        _row(base + margin, fraction, covered, n + 2 * margin, axis.stretch, options)
        for base, fraction, covered in zip(bases, fractions, coverage, strict=True)
    ]
    if job.rounding in ("pillow", "torch"):
        rows = _in_fixed_point(rows, job.rounding)

    value, *bounds = (
        np.concatenate([part, np.broadcast_to(filler, part[:1].shape)])
        for part, filler in zip(plane, fill, strict=True)
        if part is not None and filler is not None
    )
    result = np.empty((len(rows), *value.shape[1:]))
    for i, row in enumerate(rows):
        result[i] = np.einsum("k,kwc->wc", row.weights, value[row.sources])
    if job.rounding:
        result = to_levels(result, job.image.dtype)
    if not bounds:
        return Plane(result)
    low = np.array([np.fmin.reduce(bounds[0][row.near]) for row in rows])
    return Plane(result, low, np.array([np.fmax.reduce(bounds[1][row.near]) for row in rows]))


def _row(
    base: int, fraction: float, coverage: float, n: int, stretch: float, options: Options
) -> _Row:
    if coverage == 0:
        return _Row(np.array([_FILL]), np.ones(1), np.array([_FILL]))
    if options.kernel == "nearest":
        base, fraction = base + (fraction >= 0.5), 0
    steps = np.arange(-math.ceil(2 * stretch), math.ceil(2 * stretch) + 1)
    distance = (steps - fraction) / stretch
    weights, near = kernel_weight(distance, options), np.abs(distance) < NEAR_DISTANCE
    at, inner, beyond, outside = stand_in(base + steps, n, options.boundary)
    if options.boundary == "renormalize":
        weights = weights * ~outside if weights[~outside].any() else 1.0 * near
    else:
        at = np.where(outside, _FILL, at)
    if stretch > 1 or options.boundary == "renormalize":
        weights = weights / weights.sum()

    # A sample that stands in more than once gets the sum of its weights.
    sources, slot = np.unique([*at, *inner, _FILL], return_inverse=True)
    shares = [*(coverage * weights * (1 + beyond)), *(-coverage * weights * beyond), 1 - coverage]
    summed = np.bincount(slot, shares)
    bounding = np.append(at[near], _FILL) if coverage < 1 else at[near]
    return _Row(sources[summed != 0], summed[summed != 0], bounding)


def _in_fixed_point(rows: list[_Row], library: str) -> list[_Row]:
    """Such weights times bytes are exact in float64, so the sums are those of integer code."""
    largest = max(row.weights[row.sources != _FILL].max(initial=0) for row in rows)
    fitting = [bits for bits in range(1, 23) if largest * 2**bits + 0.5 < 2**15]  # in an int16
    one = 2 ** (22 if library == "pillow" else max(fitting, default=1))
    return [
        row._replace(weights=np.sign(row.weights) * np.floor(np.abs(row.weights) * one + 0.5) / one)
        for row in rows
    ]
