"""Rotations, warps and maps: each output is a sum over the taps around its own position."""

import itertools
from dataclasses import replace

import numpy as np

from .._sampling.checks import Array
from .._sampling.jobs import MAX_FOOTPRINT, MIN_FOOTPRINT, PointJob, halving_job, top_level
from .._sampling.kernels import NEAR_DISTANCE
from .._sampling.options import Options
from ._formulas import kernel_weight, stand_in
from ._grid import resample_grid
from ._planes import Plane, spline_coefficients


def locate(job: PointJob) -> tuple[Array, Array]:
    """Each output's source position (H, W, 2), NaN if it has none, and Jacobian (H, W, 2, 2)."""
    if job.matrix is None:
        position = np.stack(job.maps, axis=-1).astype(np.float64)
        jacobian = np.broadcast_to(np.eye(2), (*position.shape, 2))
    else:
        y, x = np.indices(job.size[::-1])
        projected = np.stack([x, y, np.ones_like(x)], axis=-1) @ job.matrix.T
        w = np.where(projected[..., 2:] > 1e-30, projected[..., 2:], np.nan)
        position = projected[..., :2] / w
        jacobian = (job.matrix[:2, :2] - position[..., None] * job.matrix[2, :2]) / w[..., None]
    return np.where(np.isfinite(position).all(axis=-1, keepdims=True), position, np.nan), jacobian


def resample_points(plane: Plane, fill: Plane, job: PointJob) -> Plane:
    position, jacobian = locate(job)
    size = np.array(job.image.size)
    exists = ~np.isnan(position[..., 0])
    if job.options.boundary == "renormalize":
        exists &= (np.abs(position - (size - 1) / 2) <= size / 2).all(axis=-1)
    longest = np.zeros(exists.shape)
    if job.options.antialias:
        longest[exists] = np.linalg.norm(jacobian[exists], 2, axis=(1, 2))
    wide = longest > MIN_FOOTPRINT
    levels = np.clip(np.frexp(longest / MAX_FOOTPRINT)[1], 0, top_level(job.image))
    result = [np.tile(part, (*exists.shape, 1)) for part in fill if part is not None]

    def put(chosen: Array, sums: Plane) -> None:
        for part, values in zip(result, sums, strict=False):
            part[chosen] = values

    put(exists & ~wide, _patch(plane, fill, position[exists & ~wide], job.options))
    for level in range(levels.max() + 1):
        height, width = plane.value.shape[:2]
        scale, chosen = np.array([width, height]) / size, wide & (levels == level)
        stretch = _stretch(scale[:, None] * jacobian[chosen])
        places = (position[chosen] + 0.5) * scale - 0.5
        put(chosen, _sum_taps(plane, fill, places, stretch, job.options.without_spline()))
        if level < levels.max():
            halving = halving_job(replace(job.image, width=width, height=height), job.options)
            plane = resample_grid(plane, fill, halving)
    return Plane(*result)


def _stretch(jacobian: Array) -> Array:
    """sqrt(J . J^T), with its axes held between one pixel and the longest footprint."""
    turn, axes, _ = np.linalg.svd(jacobian)
    return np.asarray(turn * np.clip(axes, 1, MAX_FOOTPRINT)[:, None, :] @ turn.swapaxes(1, 2))


def _patch(plane: Plane, fill: Plane, position: Array, options: Options) -> Plane:
    unstretched = np.broadcast_to(np.eye(2), (len(position), 2, 2))
    if options.kernel != "spline":
        places = np.floor(position + 0.5) if options.kernel == "nearest" else position
        return _sum_taps(plane, fill, places, unstretched, options)
    size = np.array(plane.value.shape[1::-1])
    for _ in "yx":
        plane, margin, boundary = spline_coefficients(plane, options.boundary, fill)
        plane = plane.transposed()
    coverage = np.ones(len(position))
    if options.boundary == "natural-fill":
        coverage = np.clip(np.minimum(position + 1, size - position), 0, 1).prod(axis=1)
    evaluation = replace(options, boundary=boundary)
    return _sum_taps(plane, fill, position + margin, unstretched, evaluation, coverage)


def _sum_taps(
    plane: Plane,
    fill: Plane,
    position: Array,
    stretch: Array,
    options: Options,
    coverage: Array | float = 1.0,
) -> Plane:
    """The kernel, stretched by one matrix a point, summed over the plane at each position."""
    height, width, channels = plane.value.shape
    position = np.clip(position, -1e15, 1e15)
    base, unstretch = np.floor(position).astype(np.int64), np.linalg.inv(stretch)
    value, total = np.zeros((len(position), channels)), np.zeros(len(position))
    low, high = np.full_like(value, np.inf), np.full_like(value, -np.inf)

    def add(term: Array, weight: Array) -> None:
        value[weight != 0] += (weight[:, None] * term)[weight != 0]

    def bound(near: Array, least: Array | None, greatest: Array | None) -> None:
        if least is not None and greatest is not None:
            np.fmin(low, least, out=low, where=near[:, None])
            np.fmax(high, greatest, out=high, where=near[:, None])

    reach = int(np.ceil(2 * np.abs(stretch).sum(axis=1).max(initial=1)))
    for step in itertools.product(range(1 - reach, reach + 1), repeat=2):
        distance = np.einsum("nij,nj->ni", unstretch, base - position + step)
        weight = kernel_weight(distance, options).prod(axis=1)
        near = (np.abs(distance) < NEAR_DISTANCE).all(axis=1) & (np.asarray(coverage) > 0)
        x = stand_in(base[:, 0] + step[0], width, options.boundary)
        y = stand_in(base[:, 1] + step[1], height, options.boundary)
        outside = x.outside | y.outside
        if options.boundary == "constant":
            add(fill.value, weight * outside * coverage)
            bound(near & outside, fill.low, fill.high)
            total += weight * outside
        weight = weight * ~outside
        total += weight
        for (row, down), (column, across) in itertools.product(
            ((y.at, 1 + y.beyond), (y.inner, -y.beyond)),
            ((x.at, 1 + x.beyond), (x.inner, -x.beyond)),
        ):
            if down.any() and across.any():
                add(plane.value[row, column], weight * down * across * coverage)
        if plane.low is not None and plane.high is not None:
            bound(near & ~outside, plane.low[y.at, x.at], plane.high[y.at, x.at])
    value /= np.where(total != 0, total, 1)[:, None]
    uncovered = np.broadcast_to(1 - coverage, total.shape)
    add(fill.value, uncovered)
    bound(uncovered > 0, fill.low, fill.high)
    return Plane(value) if plane.low is None else Plane(value, low, high)
