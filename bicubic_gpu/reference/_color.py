"""Between stored values and the values that are filtered."""

from typing import Any

import numpy as np

from .._sampling.checks import Array
from .._sampling.images import level_range
from .._sampling.jobs import Job, in_fixed_point


def to_levels(values: Array, dtype: np.dtype[Any]) -> Array:
    return values if dtype.kind == "f" else np.clip(np.floor(values + 0.5), *level_range(dtype))


def _white(job: Job) -> float:
    return 1.0 if job.image.dtype.kind == "f" else level_range(job.image.dtype)[1]


def decode(stored: Array, job: Job) -> Array:
    pixels = stored.astype(np.float64)
    colors = pixels[..., : job.image.channels - job.options.alpha]
    if job.options.linear_light:
        v = colors / _white(job)
        colors[...] = np.where(v <= 0.04045, v / 12.92, ((v + 0.055) / 1.055) ** 2.4)
    if job.options.alpha:
        colors *= pixels[..., -1:]
        if in_fixed_point(job):
            colors[...] = np.floor(colors / 255 + 0.5)
    return pixels


def encode(filtered: Array, job: Job) -> Array:
    pixels = filtered.copy()
    colors, alpha = pixels[..., : job.image.channels - job.options.alpha], pixels[..., -1:]
    if job.options.alpha and in_fixed_point(job):
        colors[...] = np.where(alpha == 0, colors, np.minimum(255 * colors // alpha, 255))
    elif job.options.alpha:
        invisible = alpha <= (0 if job.image.dtype.kind == "f" else 0.499)
        colors[...] = np.where(invisible, 0, colors / alpha)
    if job.options.linear_light:
        curve = 1.055 * colors ** (1 / 2.4) - 0.055
        colors[...] = np.where(colors <= 0.04045 / 12.92, colors * 12.92, curve) * _white(job)
    return pixels
