"""One image through one job: decode, filter, encode, deal with halos, round."""

import numpy as np

from .._sampling.checks import Array
from .._sampling.jobs import GridJob, Job, PointJob, in_fixed_point
from ._color import decode, encode, to_levels
from ._grid import resample_grid
from ._planes import Plane
from ._points import locate, resample_points


@np.errstate(all="ignore")  # NaN and infinity are data here
def resample(image: Array, job: Job) -> Array:
    def plane_of(stored: Array) -> Plane:
        bounds = [stored.astype(np.float64)] * 2 if job.options.overshoot == "antiring" else []
        return Plane(decode(stored, job), *bounds)

    fill = np.array(job.options.fill)
    fill = np.floor(fill + 0.5) if in_fixed_point(job) else fill
    if isinstance(job, GridJob):
        sums = resample_grid(plane_of(image), plane_of(fill), job)
    else:
        sums = resample_points(plane_of(image), plane_of(fill), job)
    pixels = encode(sums.value, job)
    if sums.low is not None and sums.high is not None:
        pixels = np.clip(pixels, sums.low, sums.high)
    elif job.options.overshoot != "keep":
        placed = np.ones(pixels.shape[:2], bool)
        if isinstance(job, PointJob) and not job.shows_fill:  # there, `fill` stays what it is
            placed = ~np.isnan(locate(job)[0][..., 0])
        inputs = image.reshape(-1, job.image.channels)
        low, high = _range(np.vstack([inputs, fill]) if job.shows_fill else inputs, job)
        if job.options.overshoot == "normalize":
            pixels[placed] = _normalized(pixels[placed], low, high, job)
        pixels[placed] = np.clip(pixels[placed], low, high)
    return to_levels(pixels, job.image.dtype).astype(job.image.dtype)


def _range(pixels: Array, job: Job) -> tuple[Array, Array]:
    """Of the finite values, for each channel: the colours share one range; alpha has its own."""
    low, high = np.zeros((2, job.image.channels))
    colors = job.image.channels - job.options.alpha
    for part in slice(colors), slice(colors, None):
        finite = pixels[:, part][np.isfinite(pixels[:, part])]
        if finite.size:
            low[part], high[part] = finite.min(), finite.max()
    return low, high


def _normalized(pixels: Array, low: Array, high: Array, job: Job) -> Array:
    measured = pixels.copy()
    if job.options.alpha:  # a halo counts as much as it is visible
        inside = np.clip(pixels, low, high)
        opacity = np.clip(pixels[:, -1:] / max(high[-1], 1e-30), 0, 1)
        measured[:, :-1] = (inside + (pixels - inside) * opacity)[:, :-1]
    least, greatest = _range(measured, job)
    new_least, new_greatest = np.clip(least, low, high), np.clip(greatest, low, high)
    gain = np.where(greatest > least, (new_greatest - new_least) / (greatest - least), 1)
    return np.asarray(new_least + (pixels - least) * gain)
