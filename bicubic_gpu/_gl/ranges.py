"""The range of a plane's finite values, found by a shader."""

import functools

import numpy as np

from .._sampling.checks import Array
from .._sampling.tiles import Limits, Rect, bisect
from .context import Context, groups_for
from .device import Device
from .planes import DevicePlane, Format, HostPlane, Plane
from .recipes import Recipe

_STRIP_ROWS = 64


class RangeMeter:
    """A target that keeps only each channel's least and greatest value."""

    def __init__(self, format: Format, size: tuple[int, int]) -> None:
        self.format, self.size = format, size
        self.low: Array = np.full(format.channels, np.inf)
        self.high: Array = np.full(format.channels, -np.inf)
        self.all_finite = True

    def receive(self, context: Context, tile: DevicePlane, rect: Rect) -> None:
        self.scan(tile, Rect.of_size(rect.size), context)

    def scan(self, plane: Plane, window: Rect, context: Context) -> None:
        real = np.promote_types(self.format.dtype, np.float32)
        quads, strips = groups_for(len(window.x), 4), groups_for(len(window.y), _STRIP_ROWS)
        nbytes = quads * strips * 12 * real.itemsize
        layout = plane.bind(context, window)
        ranges = context.scratch_buffer("ranges", nbytes)
        ranges.bind_to_storage_buffer(0)
        recipe = Recipe(self.format.dtype, real, self.format.channels)
        last = len(window.x) - 1, len(window.y) - 1
        context.dispatch(
            "range.comp",
            recipe.defines(self.format, self.format, True),
            {"source_layout": layout, "source_last": last, "strip_rows": _STRIP_ROWS},
            (groups_for(quads), strips),
        )
        with context.mapped(ranges, nbytes) as raw:
            found = raw.view(real).reshape(-1, 3, 4)[..., : self.format.channels]
            self.low = np.minimum(self.low, found[:, 0].min(axis=0))
            self.high = np.maximum(self.high, found[:, 1].max(axis=0))
            self.all_finite &= not found[:, 2].any()


def all_finite(device: Device, limits: Limits, plane: Plane) -> bool:
    if isinstance(plane, HostPlane):
        return plane.all_finite()
    return measure(device, limits, plane).all_finite


def measure(device: Device, limits: Limits, plane: Plane) -> RangeMeter:
    meter = RangeMeter(plane.format, plane.size)
    cut = functools.partial(plane.format.axis_to_cut, limits=limits)
    for window in bisect(Rect.of_size(plane.size), cut):
        device.call(functools.partial(meter.scan, plane, window))
    return meter
