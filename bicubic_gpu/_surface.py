"""Bicubic surfaces that stay on the GPU."""

from typing import NoReturn, Self

from ._gl.device import Device
from ._gl.surfaces import DeviceSurface
from ._sampling.checks import Array
from ._sampling.surfaces import Nodes, SurfaceCalls
from ._sampling.tiles import Limits


class Surface(SurfaceCalls):
    """A surface through gridded values, made by `BicubicGPU.surface`.

    It is evaluated in doubles. Results are float32 if the values were float32 or float16, and
    float64 otherwise. Its GPU memory is freed when it is dropped or closed.
    """

    def __init__(self, device: Device, limits: Limits, nodes: Nodes) -> None:
        super().__init__(nodes)
        self._held: DeviceSurface | None = DeviceSurface(device, limits, nodes)

    def close(self) -> None:
        """Free the GPU memory now."""
        self._held = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Surface cannot be pickled or copied; build it again from its values")

    def _evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        held = self._held
        if held is None:
            raise ValueError("this Surface has been closed, and its memory freed")
        held.evaluate(x, y, dx, dy, result)
