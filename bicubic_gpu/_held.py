"""Images that stay on the GPU between calls."""

import functools
from typing import Any, NoReturn, Self

import numpy as np

from ._gl.context import Context
from ._gl.device import Device
from ._gl.planes import DevicePlane, Format, HostPlane, channel_groups, host_planes
from ._sampling.checks import Array
from ._sampling.images import ImageInfo, as_batch, result_array
from ._sampling.tiles import Rect


class GPUImage:
    """An image in GPU memory, made by `BicubicGPU.upload`.

    Every resampling call takes one and returns one. Its memory is freed when it is dropped or
    closed.
    """

    def __init__(self, device: Device, info: ImageInfo, shape: tuple[int, ...]) -> None:
        self._device, self._info, self._shape = device, info, shape
        self._groups = channel_groups(info.channels, with_last=True)
        formats = [Format.storing(info.dtype, len(group)) for group in self._groups]
        self._held: list[list[DevicePlane]] | None = [
            [DevicePlane.allocate(device, format, info.size) for format in formats]
            for _ in range(shape[0] if len(shape) == 4 else 1)
        ]

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._info.dtype

    def numpy(self) -> Array:
        """Copy the image to a new array."""
        result = result_array(self._shape, self.dtype, None)
        whole = Rect.of_size(self._info.size)
        for host, plane in self._pairs(result):
            self._device.call(functools.partial(host.receive, tile=plane, rect=whole))
        return result

    def close(self) -> None:
        """Free the GPU memory now."""
        self._held = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a GPUImage cannot be viewed as an array without a copy")
        return np.asarray(self.numpy(), dtype)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a GPUImage cannot be pickled or copied; use its .numpy()")

    def __repr__(self) -> str:
        place = "closed" if self._held is None else f"on {self._device.name}"
        return f"<GPUImage {self._shape} {self.dtype} {place}>"

    @property
    def _planes(self) -> list[list[DevicePlane]]:
        """Each image's planes. A call that holds them is safe from a `close` on another thread."""
        held = self._held
        if held is None:
            raise ValueError("this GPUImage has been closed, and its memory freed")
        return held

    def _pairs(self, array: Array) -> list[tuple[HostPlane, DevicePlane]]:
        return [
            pair
            for image, planes in zip(as_batch(array), self._planes, strict=True)
            for pair in zip(host_planes(image, self._groups), planes, strict=True)
        ]

    def _write(self, array: Array) -> None:
        def write_rows(plane: DevicePlane, host: HostPlane, rows: range, _: Context) -> None:
            plane.write_rows(host, rows)

        rows = range(self._info.height)
        for host, plane in self._pairs(array):
            row_bytes = plane.format.nbytes((self._info.width, 1))
            band = max(self._device.limits.buffer_bytes // row_bytes, 1)
            for top in rows[::band]:
                self._device.call(
                    functools.partial(write_rows, plane, host, rows[top : top + band])
                )
