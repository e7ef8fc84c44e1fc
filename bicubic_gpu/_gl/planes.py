"""Planes: one image's pixels, four channels at most, in host or device memory."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._sampling.checks import Array, all_finite
from .._sampling.memory import copy_rows, release_mapped_pages
from .._sampling.plans import in_doubles
from .._sampling.tiles import Limits, Rect, padded, quads_in, roomier_axis, wrapped_runs
from .context import TEXEL_BYTES, Buffer, Context
from .device import Device

Layout = tuple[int, int]  # in texels: where a window starts, and the step from row to row


@dataclass(frozen=True)
class Format:
    dtype: np.dtype[Any]
    channels: int
    is_sums: bool = False  # decoded and unrounded, on the way between steps
    layers: int = 1  # rows for each row of pixels

    @classmethod
    def storing(cls, dtype: np.dtype[Any], channels: int) -> "Format":
        dtype = dtype.newbyteorder("=")
        return cls(np.dtype(np.float64) if in_doubles(dtype) else dtype, channels)

    @property
    def pixel_bytes(self) -> int:
        return self.dtype.itemsize * self.channels

    def texels(self, width: int) -> int:
        return padded(width) * self.pixel_bytes // TEXEL_BYTES

    def nbytes(self, size: tuple[int, int]) -> int:
        return self.texels(size[0]) * TEXEL_BYTES * size[1] * self.layers

    def axis_to_cut(self, rect: Rect, limits: Limits) -> str | None:
        """None if `rect` fits in a texture and a buffer, and its tap table in a texture."""
        if max(self.texels(len(rect.x)), quads_in(len(rect.x))) > limits.texture_size:
            return "x"
        if len(rect.y) * self.layers > limits.texture_size:
            return "y"
        return roomier_axis(rect) if self.nbytes(rect.size) > limits.buffer_bytes else None


class Target(Protocol):
    """Where a job's tiles go."""

    format: Format
    size: tuple[int, int]

    def receive(self, context: Context, tile: "DevicePlane", rect: Rect) -> None: ...


class Plane(Target, Protocol):
    def bind(self, context: Context, window: Rect) -> Layout:
        """Make `window`, which may wrap around the plane, the next shader's source."""


def _runs(plane: Plane, window: Rect) -> list[tuple[int, int, Rect]]:
    """The parts of a window: where each starts in it, and where it lies in the plane's rows."""
    layers = plane.format.layers
    rows = range(window.y.start * layers, window.y.stop * layers)
    return [
        (left, top, Rect(x, y))
        for top, y in wrapped_runs(rows, plane.size[1] * layers)
        for left, x in wrapped_runs(window.x, plane.size[0])
    ]


class HostPlane:
    def __init__(self, array: Array, format: Format, channels: tuple[int, ...] = ()) -> None:
        self.array, self.format = array, format
        self.size = array.shape[1], array.shape[0] // format.layers
        first, last = (channels[0], channels[-1]) if channels else (0, format.channels - 1)
        adjacent = last - first + 1 == format.channels
        self._channels = slice(first, last + 1) if adjacent else list(channels)

    def samples(self, window: Rect, width: int) -> Array:
        """The window in the device's dtype, contiguous, with rows padded to `width`."""
        runs = _runs(self, window)
        if len(runs) == 1 and width == len(window.x):
            part = self.array[(*runs[0][2].slices, self._channels)]
            return np.ascontiguousarray(part, self.format.dtype)
        shape = len(window.y) * self.format.layers, width, self.format.channels
        staged = np.empty(shape, self.format.dtype)
        staged[:, len(window.x) :] = 0
        for left, top, run in runs:
            part = self.array[(*run.slices, self._channels)]
            staged[top : top + len(run.y), left : left + len(run.x)] = part
        return staged

    def all_finite(self) -> bool:
        band = max(2**24 // self.array[0].nbytes, 1)
        for top in range(0, len(self.array), band):
            if not all_finite(self.array[top : top + band]):
                return False
            release_mapped_pages(self.array)
        return True

    def texels(self, window: Rect) -> Array:
        width = len(window.x)
        whole_texels = width * self.format.pixel_bytes % TEXEL_BYTES == 0
        samples = self.samples(window, width if whole_texels else padded(width))
        return samples.reshape(len(samples), -1).view(np.uint32).reshape(len(samples), -1, 4)

    def bind(self, context: Context, window: Rect) -> Layout:
        texels = self.texels(window)
        if (buffer := context.shared.buffer_over(texels)) is None:
            buffer = context.scratch_buffer("source", texels.nbytes)
            buffer.write(texels)
        release_mapped_pages(self.array)
        return context.bind_source(buffer, range(texels.nbytes)), texels.shape[1]

    def shared(self, context: Context, rect: Rect) -> "DevicePlane | None":
        """A tile's place in the array, if a shader can write straight into it."""
        ((_, _, run),) = _runs(self, rect)
        part = self.array[run.slices]
        row_shape = padded(len(rect.x)), self.format.channels
        same_layout = part.dtype == self.format.dtype and part.shape[1:] == row_shape
        buffer = context.shared.buffer_over(part) if same_layout else None
        return buffer and DevicePlane(buffer, self.format, rect.size, is_shared=True)

    def receive(self, context: Context, tile: "DevicePlane", rect: Rect) -> None:
        if not tile.is_shared:
            self._read_back(context, tile, rect)
        release_mapped_pages(self.array)

    def _read_back(self, context: Context, tile: "DevicePlane", rect: Rect) -> None:
        ((_, _, run),) = _runs(self, rect)
        with context.mapped(tile.buffer, self.format.nbytes(rect.size)) as raw:
            rows = raw.view(self.format.dtype).reshape(len(run.y), -1, self.format.channels)
            if isinstance(self._channels, slice):
                copy_rows(self.array[(*run.slices, self._channels)], rows[:, : len(run.x)])
            else:
                self.array[(*run.slices, self._channels)] = rows[:, : len(run.x)]


class DevicePlane:
    """Rows of raw samples in a buffer, as the shaders write them."""

    def __init__(
        self, buffer: Buffer, format: Format, size: tuple[int, int], is_shared: bool = False
    ) -> None:
        self.buffer, self.format, self.size, self.is_shared = buffer, format, size, is_shared
        self._row_bytes = format.texels(size[0]) * TEXEL_BYTES

    @classmethod
    def allocate(cls, device: Device, format: Format, size: tuple[int, int]) -> "DevicePlane":
        """A plane that frees its buffer when it is dropped."""

        def make(context: Context) -> DevicePlane:
            plane = cls(context.new_buffer(format.nbytes(size)), format, size)
            device.release_with(plane, plane.buffer)
            return plane

        return device.call(make)

    @classmethod
    def scratch(
        cls, context: Context, role: str, format: Format, size: tuple[int, int]
    ) -> "DevicePlane":
        return cls(context.scratch_buffer(role, format.nbytes(size)), format, size)

    def write_rows(self, source: HostPlane, rows: range) -> None:
        samples = source.samples(Rect(range(self.size[0]), rows), padded(self.size[0]))
        self.buffer.write(samples, offset=rows.start * self._row_bytes)

    def bind(self, context: Context, window: Rect) -> Layout:
        runs = _runs(self, window)
        (x, y), pixel = runs[0][2], self.format.pixel_bytes
        span = range(y.start * self._row_bytes + x.start * pixel, y.stop * self._row_bytes)
        if len(runs) == 1 and span.start % TEXEL_BYTES == 0 and len(span) <= context.source_bytes:
            return context.bind_source(self.buffer, span), self._row_bytes // TEXEL_BYTES
        staged = DevicePlane.scratch(context, "source", self.format, window.size)
        staged.buffer.clear(self.format.nbytes(window.size))  # stale padding could be NaN
        for left, top, run in runs:
            staged._copy(context, left, top, self, run)
        return staged.bind(context, Rect.of_size(window.size))

    def receive(self, context: Context, tile: "DevicePlane", rect: Rect) -> None:
        if tile is not self:
            ((_, _, run),) = _runs(self, rect)
            self._copy(context, run.x.start, run.y.start, tile, Rect.of_size(run.size))

    def _copy(self, context: Context, left: int, top: int, other: "DevicePlane", run: Rect) -> None:
        pixel = self.format.pixel_bytes
        read = run.y.start * other._row_bytes + run.x.start * pixel
        write = top * self._row_bytes + left * pixel
        rows, nbytes = len(run.y), len(run.x) * pixel
        if left + len(run.x) == self.size[0] and run.x.stop == other.size[0]:
            nbytes = min(self._row_bytes - left * pixel, other._row_bytes - run.x.start * pixel)
        if len(run.x) == self.size[0] == other.size[0]:
            rows, nbytes = 1, rows * self._row_bytes
        for row in range(rows):
            offsets = read + row * other._row_bytes, write + row * self._row_bytes
            context.gl.copy_buffer(self.buffer, other.buffer, nbytes, *offsets)


def tile_plane(context: Context, target: Target, rect: Rect) -> DevicePlane:
    """The plane that a tile's last shader writes: the target itself, where it can be."""
    if isinstance(target, DevicePlane) and rect.size == target.size:
        return target
    if isinstance(target, HostPlane) and (shared := target.shared(context, rect)):
        return shared
    return DevicePlane.scratch(context, "target", target.format, rect.size)


def plane_between(device: Device, limits: Limits, format: Format, size: tuple[int, int]) -> Plane:
    """Room for a whole image between two stages. A large one waits in host memory."""
    if format.nbytes(size) <= 2 * limits.buffer_bytes:
        return DevicePlane.allocate(device, format, size)
    shape = size[1] * format.layers, size[0], format.channels
    return HostPlane(np.empty(shape, format.dtype), format)


def channel_groups(channels: int, with_last: bool) -> list[tuple[int, ...]]:
    """The channels of each plane. Premultiplying needs the last one, alpha, in all of them."""
    if with_last and channels > 4:
        last = channels - 1
        return [(*range(first, min(first + 3, last)), last) for first in range(0, last, 3)]
    return [tuple(range(first, min(first + 4, channels))) for first in range(0, channels, 4)]


def host_planes(image: Array, groups: list[tuple[int, ...]]) -> list[HostPlane]:
    return [HostPlane(image, Format.storing(image.dtype, len(group)), group) for group in groups]
