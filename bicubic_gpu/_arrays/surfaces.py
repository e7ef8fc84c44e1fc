"""The calls on a surface: points in and arrays out, whichever engine evaluates it."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._sampling import checks
from .._sampling.checks import Array
from .._sampling.docstrings import documented
from .._sampling.knots import HERMITE, HIGHEST_DERIVATIVE
from .._sampling.surfaces import Nodes
from .images import result_array

_ORDERS: dict[str, Any] = {
    "dx": "int, default 0: The order of the derivative along x, up to 3.",
    "dy": "int, default 0: Likewise along y.",
}


class Evaluator(Protocol):
    def evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        """Fill `result` (rows, columns, channels). x is a row; y is a row like it, or a column."""


class SurfaceCalls:
    def __init__(self, nodes: Nodes, evaluator: Evaluator) -> None:
        self._held: Evaluator | None = evaluator
        self._x, self._y = nodes.x, nodes.y
        self._channels, self._channel_shape = nodes.f.shape[2], nodes.channel_shape
        self._dtype = nodes.result_type

    def __repr__(self) -> str:
        shape = len(self._y.places), len(self._x.places), *self._channel_shape
        return (
            f"<Surface through {shape} values, {'closed' if self._held is None else self._dtype}>"
        )

    def _evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        held = self._held
        if held is None:
            raise ValueError("this Surface has been closed, and its memory freed")
        held.evaluate(x, y, dx, dy, result)

    @documented(
        xq="array_like: The points' x.",
        yq="array_like: Their y, which broadcasts with it.",
        **_ORDERS,
    )
    def __call__(self, xq: ArrayLike, yq: ArrayLike, dx: int = 0, dy: int = 0) -> Array:
        """Evaluate at scattered points.

        Returns
        -------
        array
            With the points' shape, and then any channels. It is NaN off the grid.

        Examples
        --------
        >>> surface = gpu.surface([[0.0, 1.0], [2.0, 3.0]])
        >>> surface([0.5, 9], 0)
        array([0.5, nan])
        """
        x, y = self._x.place("xq", xq), self._y.place("yq", yq)
        try:
            x, y = np.broadcast_arrays(x, y)
        except ValueError:
            raise ValueError(
                f"xq and yq must broadcast to one shape; got {x.shape} and {y.shape}"
            ) from None
        values = self._values(x.reshape(1, -1), y.reshape(1, -1), dx, dy)
        return values.reshape(x.shape + self._channel_shape)[()]

    @documented(xs="array_like: 1-D.", ys="array_like: 1-D.", **_ORDERS)
    def grid(self, xs: ArrayLike, ys: ArrayLike, dx: int = 0, dy: int = 0) -> Array:
        """Evaluate at every pair of xs and ys.

        Returns
        -------
        array
            (len(ys), len(xs)), and then any channels.

        Examples
        --------
        >>> surface = gpu.surface([[0.0, 1.0], [2.0, 3.0]])
        >>> surface.grid([0, 0.5], [0.5], dy=1)
        array([[2., 2.]])
        """
        x, y = self._x.place("xs", xs), self._y.place("ys", ys)
        if x.ndim != 1 or y.ndim != 1:
            raise ValueError(f"xs and ys must be 1-D; got shapes {x.shape} and {y.shape}")
        values = self._values(x[None, :], y[:, None], dx, dy)
        return values.reshape(len(y), len(x), *self._channel_shape)

    @documented(row="int: Of the cell's first node.", column="int: Likewise.")
    def coefficients(self, row: int, column: int) -> Array:
        """Give one cell's polynomial.

        Returns
        -------
        array
            (4, 4), where [i, j] multiplies s**i * t**j. s runs from 0 to 1 along x.

        Examples
        --------
        >>> surface = gpu.surface([[0.0, 1.0], [2.0, 3.0]])
        >>> surface.coefficients(0, 0)[:2, :2]
        array([[0., 2.],
               [1., 0.]])
        """
        row = checks.whole("row", row, 0, len(self._y.places) - 2)
        column = checks.whole("column", column, 0, len(self._x.places) - 2)
        x, y = self._x.places[column : column + 2], self._y.places[row : row + 2]
        corners = np.empty((2, 2, 2, 2, self._channels))  # [dx, dy, end of y, end of x]
        for dx, dy in np.ndindex(2, 2):
            self._evaluate(x[None, :], y[:, None], dx, dy, corners[dx, dy])
            corners[dx, dy] *= (x[1] - x[0]) ** dx * (y[1] - y[0]) ** dy
        conditions = corners.transpose(0, 3, 1, 2, 4).reshape(4, 4, -1)
        polynomial: Array = np.einsum("ik,klc,jl->ijc", HERMITE, conditions, HERMITE)
        return polynomial.reshape(4, 4, *self._channel_shape)

    def _values(self, x: Array, y: Array, dx: object, dy: object) -> Array:
        along_x = checks.whole("dx", dx, 0, HIGHEST_DERIVATIVE)
        along_y = checks.whole("dy", dy, 0, HIGHEST_DERIVATIVE)
        result = result_array((y.shape[0], x.shape[1], self._channels), self._dtype, None)
        if result.size:
            self._evaluate(x, y, along_x, along_y, result)
        return result
